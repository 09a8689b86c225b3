package piecewise

import (
	"cmp"
	"math"
	"slices"
)

// size returns the spans' magnitude near their highest point, which sets the scale of rounding in comparing them.
func size(spans []Span) float64 {
	best := slices.MaxFunc(spans, func(a, b Span) int { return cmp.Compare(a.Value, b.Value) })
	return math.Abs(best.Value) + math.Abs(best.Slope)*(best.To-best.From)
}

// LeastSize is the size below which a function's rounding no longer shrinks with it, since a value near zero is a
// difference of larger ones.
const LeastSize = 100

// Shares of a function's size.
const (
	valueNoise = 1e-11
	// curvedError is the error down to which curved spans that may hold the maximum are traced again.
	curvedError = 1e-7
)

// Peaks returns the peaks of a function of one variable over an interval, highest first, and whether the whole
// interval was covered. Among peaks as high as the highest, the one nearest prefer comes first.
func Peaks(f Function, from, to, prefer float64) (peaks []Peak, whole bool, err error) {
	spans, spikes, whole, err := trace(f, from, to, curvedShare*(to-from))
	if err != nil || len(spans) == 0 {
		return nil, false, err
	}
	const maxRefinements = 400
	for refinements := 0; ; refinements++ {
		first, end := doubtfulRun(spans)
		if first == end {
			break
		}
		left, right := spans[first].From, spans[end-1].To
		finer, more, covered, err := trace(f, left, right, curvedShare*min(spans[first].stride, 2*(right-left)))
		if err != nil {
			return nil, false, err
		}
		if len(finer) == 0 || refinements == maxRefinements {
			whole = false
			break
		}
		spans, spikes, whole = slices.Replace(spans, first, end, finer...), append(spikes, more...), whole && covered
	}
	noise, peaks := valueNoise*(size(spans)+LeastSize), spikes
	for i := range spans {
		peaks = append(peaks, spans[i].Peak(prefer, noise))
	}
	slices.SortStableFunc(peaks, func(a, b Peak) int { return cmp.Compare(b.Value, a.Value) })
	level := 1
	for level < len(peaks) && peaks[level].Value >= peaks[0].Value-noise && !peaks[0].Curved {
		level++
	}
	slices.SortStableFunc(peaks[:level], func(a, b Peak) int {
		return cmp.Compare(math.Abs(a.Point[0]-prefer), math.Abs(b.Point[0]-prefer))
	})
	return peaks, whole, nil
}

// doubtfulRun returns the spans around the highest upper estimate that may hold the maximum and whose errors are
// large enough to matter. It is empty if that estimate is good.
func doubtfulRun(spans []Span) (first, end int) {
	upper := func(i int) float64 { return spans[i].Peak(spans[i].At, 0).Value }
	top, assured := 0, math.Inf(-1)
	for i, highest := 0, math.Inf(-1); i < len(spans); i++ {
		value := upper(i)
		if assured = max(assured, value-2*spans[i].Error); value > highest {
			top, highest = i, value
		}
	}
	tolerance := curvedError*size(spans) + valueNoise*LeastSize
	isDoubtful := func(i int) bool {
		return i >= 0 && i < len(spans) && spans[i].Error > tolerance && upper(i) >= assured && spans[i].stride >= spans[top].stride
	}
	if !isDoubtful(top) {
		return 0, 0
	}
	for first = top; isDoubtful(first-1) && spans[top].From-spans[first-1].From < spans[top].stride; {
		first--
	}
	for end = top + 1; isDoubtful(end) && spans[end].To-spans[top].To < spans[top].stride; {
		end++
	}
	return first, end
}
