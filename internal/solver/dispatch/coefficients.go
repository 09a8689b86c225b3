package dispatch

import (
	"cmp"
	"slices"
)

// span is the variables from, …, to−1.
type span struct{ from, to int }

// joinSpans sorts spans, and joins those with no more than gap variables between them.
func joinSpans(spans []span, gap int) []span {
	slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.from, b.from) })
	joined := spans[:0]
	for _, next := range spans {
		if last := len(joined) - 1; last >= 0 && next.from <= joined[last].to+gap {
			joined[last].to = max(joined[last].to, next.to)
		} else {
			joined = append(joined, next)
		}
	}
	return joined
}

// run is the coefficients of consecutive variables.
type run struct {
	first  int
	values []float64
}

// coefficients is a row's weight on each variable, as runs in rising order. Most rows have only one.
type coefficients struct {
	run
	more []run
}

// lay makes the coefficients zeros over some spans, in the memory that they had.
func (a *coefficients) lay(spans []span) {
	a.values, a.more = a.values[:0], resized(a.more, max(len(spans)-1, 0))
	for i, s := range spans {
		r := &a.run
		if i > 0 {
			r = &a.more[i-1]
		}
		r.first, r.values = s.from, zeroed(r.values, s.to-s.from)
	}
}

// place returns where variable j's coefficient is kept, or nil if it is outside the runs.
func (a *coefficients) place(j int) *float64 {
	r := &a.run
	for low, high := 0, len(a.more); low < high; {
		if middle := (low + high) / 2; a.more[middle].first <= j {
			r, low = &a.more[middle], middle+1
		} else {
			high = middle
		}
	}
	if k := uint(j - r.first); k < uint(len(r.values)) {
		return &r.values[k]
	}
	return nil
}

func (a *coefficients) at(j int) float64 {
	if k := uint(j - a.first); k < uint(len(a.values)) {
		return a.values[k]
	}
	return a.beyond(j)
}

func (a *coefficients) beyond(j int) float64 {
	if len(a.more) > 0 {
		if place := a.place(j); place != nil {
			return *place
		}
	}
	return 0
}

func (a *coefficients) dot(x []float64) float64 {
	sum := dot(a.values, x[a.first:a.first+len(a.values)])
	for _, r := range a.more {
		sum += dot(r.values, x[r.first:r.first+len(r.values)])
	}
	return sum
}

// addTo adds factor times the coefficients to a sum by variable.
func (a *coefficients) addTo(sum []float64, factor float64) {
	addScaled(sum[a.first:a.first+len(a.values)], factor, a.values)
	for _, r := range a.more {
		addScaled(sum[r.first:r.first+len(r.values)], factor, r.values)
	}
}

func (a *coefficients) appendSpans(spans []span) []span {
	spans = append(spans, span{a.first, a.first + len(a.values)})
	for _, r := range a.more {
		spans = append(spans, span{r.first, r.first + len(r.values)})
	}
	return spans
}

// each visits the coefficients that are not zero.
func (a *coefficients) each(visit func(variable int, value float64)) {
	for i := -1; i < len(a.more); i++ {
		r := &a.run
		if i >= 0 {
			r = &a.more[i]
		}
		for k, value := range r.values {
			if value != 0 {
				visit(r.first+k, value)
			}
		}
	}
}
