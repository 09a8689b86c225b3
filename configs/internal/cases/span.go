package cases

import (
	"slices"
	"time"
)

// maxHours is the most that a study may have.
const maxHours = 100_000

// pick returns the stretch of some rising times that lies within a span.
func (r *reading) pick(times []time.Time, span Span) (first, count int) {
	day := func(at int) string { return times[at].Format(time.DateOnly) }
	end := len(times)
	for _, asked := range []string{span.From, span.To} {
		if asked != "" && (asked < day(0) || asked > day(end-1)) {
			r.fail("its time series run from %s to %s, and do not hold %s; pick days within those", day(0), day(end-1), asked)
			return 0, 0
		}
	}
	first = slices.IndexFunc(times, func(t time.Time) bool { return t.Format(time.DateOnly) >= span.From })
	for span.To != "" && end > 0 && day(end-1) > span.To {
		end--
	}
	if first < 0 || end <= first {
		r.fail("no hour of its time series lies from %s to %s; write the earlier day first", span.From, span.To)
		return 0, 0
	}
	return first, r.limitHours(end-first, span)
}

func (r *reading) limitHours(count int, span Span) int {
	if span.Hours > 0 && span.To == "" {
		count = min(count, span.Hours)
	}
	if count > maxHours {
		r.fail("its time series have %d hours, past the limit of %d; pick days with network.from and network.to", count, maxHours)
		return 0
	}
	return count
}
