package piecewise

import (
	"cmp"
	"iter"
	"math"
	"slices"
)

// Span is a function of one variable on an interval: Value + Slope·(t − At) + ½ Curvature·(t − At)².
type Span struct {
	From, To                    float64
	At, Value, Slope, Curvature float64

	// Error is how far the function may be from that, where it is smooth but not quadratic. It is twice the
	// larger error measured at the span's ends.
	Error  float64
	Curved bool
}

// ValueAt evaluates the span's quadratic.
func (s *Span) ValueAt(t float64) float64 {
	return s.Value + (t-s.At)*(s.Slope+s.Curvature*(t-s.At)/2)
}

// SlopeAt evaluates the quadratic's derivative.
func (s *Span) SlopeAt(t float64) float64 { return s.Slope + s.Curvature*(t-s.At) }

// Peak returns the span's highest point. Where the span is level within noise, that is the point nearest prefer.
func (s *Span) Peak(prefer, noise float64) Peak {
	best := min(max(prefer, s.From), s.To)
	for _, end := range []float64{s.From, s.To} {
		if s.ValueAt(end) > s.ValueAt(best)+noise {
			best = end
		}
	}
	width := s.To - s.From
	if s.Curvature*width*width < -noise {
		best = min(max(s.At-s.Slope/s.Curvature, s.From), s.To)
	}
	return Peak{Vector{best}, s.ValueAt(best) + s.Error, Vector{s.SlopeAt(best)}, Vector{s.From + width/2}, s.Curved}
}

const (
	// A curved span is at most curvedShare of the interval traced.
	curvedShare = 1.0 / 3
	// An interval where the function has no value is probed down to voidShare of the interval traced.
	voidShare = 1.0 / 64
	// Probes fall off-centre, so as to miss the round numbers where kinks lie.
	offCentre       = 0.4472135954999579
	maxSpansPerTerm = 200_000
)

// Trace returns a function of one variable over an interval, as spans in order. It reports whether they cover
// all of the interval, slivers aside.
func Trace(f Function, from, to float64) (spans []Span, whole bool, err error) {
	byTerm, missed := make([][]Span, f.Terms()), make([]bool, f.Terms())
	err = f.Each(func(term int, oracle Oracle) error {
		t := tracer{oracle: oracle, length: to - from}
		err := t.fill(from, to)
		byTerm[term], missed[term] = t.spans, t.missed
		return err
	})
	if err != nil {
		return nil, false, err
	}
	return addSpans(byTerm), !slices.Contains(missed, true), nil
}

type tracer struct {
	oracle Oracle
	length float64
	spans  []Span
	missed bool
}

// fill appends the spans of an interval, in order. Gaps that are too narrow to matter go to their neighbours.
func (t *tracer) fill(from, to float64) error {
	if len(t.spans) > maxSpansPerTerm {
		t.missed = true
		return nil
	}
	at := from + offCentre*(to-from)
	piece, err := t.oracle(Vector{at})
	if err != nil {
		return err
	}
	span := Span{From: at, To: at}
	if piece == nil {
		if t.missed = true; to-from < voidShare*t.length {
			return nil
		}
	} else if span, err = t.spanOf(piece, at, from, to); err != nil {
		return err
	}
	if span.To-span.From <= hairline && to-from < sliver && piece != nil {
		span.From, span.To = from, to
	}
	if span.From-from <= hairline {
		span.From = from
	} else if err := t.fill(from, span.From); err != nil {
		return err
	}
	if to-span.To <= hairline {
		span.To = to
	}
	if span.To > span.From && piece != nil {
		t.spans = append(t.spans, span)
	}
	if span.To < to {
		return t.fill(span.To, to)
	}
	return nil
}

func (t *tracer) spanOf(piece *Piece, at, from, to float64) (Span, error) {
	span := Span{from, to, at, piece.Value, piece.Slope[0], piece.Hessian[0][0], 0, piece.Curved}
	for _, margin := range piece.Margins {
		if slope := margin.Slope[0]; slope > 0 {
			span.From = max(span.From, at-margin.Value/slope)
		} else if slope < 0 {
			span.To = min(span.To, at-margin.Value/slope)
		}
	}
	if !piece.Curved {
		return span, nil
	}
	if reach := curvedShare * t.length; span.To-span.From > reach {
		span.From, span.To = max(span.From, at-reach*offCentre), min(span.To, at+reach*(1-offCentre))
	}
	for _, end := range []float64{span.From, span.To} {
		end += math.Copysign(min(hairline, math.Abs(at-end)), at-end)
		there, err := t.oracle(Vector{end})
		if err != nil {
			return span, err
		}
		if there != nil {
			span.Error = max(span.Error, 2*math.Abs(there.Value-span.ValueAt(end)))
		}
	}
	return span, nil
}

// addSpans returns the sum of several functions, where all of them have a value. It adds in pairs, which keeps
// the work at n·log(terms) and the rounding small.
func addSpans(terms [][]Span) []Span {
	if len(terms) <= 1 {
		return slices.Concat(terms...)
	}
	a, b := addSpans(terms[:len(terms)/2]), addSpans(terms[len(terms)/2:])
	sum := make([]Span, 0, len(a)+len(b))
	for x, y := range Overlaps(a, b) {
		from, to := max(x.From, y.From), min(x.To, y.To)
		at := (from + to) / 2
		sum = append(sum, Span{
			from, to, at, x.ValueAt(at) + y.ValueAt(at), x.SlopeAt(at) + y.SlopeAt(at), x.Curvature + y.Curvature,
			x.Error + y.Error, x.Curved || y.Curved,
		})
	}
	return sum
}

// Overlaps yields, in order, each pair of spans from two ordered lists that share more than rounding.
func Overlaps(a, b []Span) iter.Seq2[*Span, *Span] {
	return func(yield func(x, y *Span) bool) {
		for len(a) > 0 && len(b) > 0 {
			x, y := &a[0], &b[0]
			if min(x.To, y.To)-max(x.From, y.From) > hairline/100 && !yield(x, y) {
				return
			}
			if x.To < y.To {
				a = a[1:]
			} else {
				b = b[1:]
			}
		}
	}
}

// size returns the spans' magnitude near their highest point, which sets the scale of rounding in comparing them.
func size(spans []Span) float64 {
	best := slices.MaxFunc(spans, func(a, b Span) int { return cmp.Compare(a.Value, b.Value) })
	return math.Abs(best.Value) + math.Abs(best.Slope)*(best.To-best.From)
}

// Shares of a function's size.
const (
	valueNoise = 1e-11
	// curvedError is the error down to which curved spans that may hold the maximum are traced again.
	curvedError = 1e-7
)

// Peaks returns the peaks of a function of one variable over an interval, highest first, and whether the whole
// interval was covered. Among peaks as high as the highest, the one nearest prefer comes first.
func Peaks(f Function, from, to, prefer float64) (peaks []Peak, whole bool, err error) {
	spans, whole, err := Trace(f, from, to)
	if err != nil || len(spans) == 0 {
		return nil, false, err
	}
	const maxRefinements = 400
	for refinements := 0; ; refinements++ {
		top, isDoubtful := highestSpan(spans)
		if !isDoubtful {
			break
		}
		finer, covered, err := Trace(f, spans[top].From, spans[top].To)
		if err != nil {
			return nil, false, err
		}
		if len(finer) == 0 || refinements == maxRefinements {
			whole = false
			break
		}
		spans, whole = slices.Replace(spans, top, top+1, finer...), whole && covered
	}
	noise := valueNoise * size(spans)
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

// highestSpan returns the span with the highest upper estimate, and whether its error is large enough to matter.
func highestSpan(spans []Span) (top int, isDoubtful bool) {
	highest := math.Inf(-1)
	for i := range spans {
		if value := spans[i].Peak(spans[i].At, 0).Value; value > highest {
			top, highest = i, value
		}
	}
	return top, spans[top].Error > curvedError*size(spans) && spans[top].To-spans[top].From > 10*hairline
}
