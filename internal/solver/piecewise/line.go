package piecewise

import (
	"iter"
	"math"
	"slices"
)

// Span is a function of one variable on an interval: Value + Slope·(t − At) + ½ Curvature·(t − At)².
type Span struct {
	From, To                    float64
	At, Value, Slope, Curvature float64

	// Error is how far the function may be from that, where it is smooth but not quadratic. It is twice the
	// largest error measured at the span's ends.
	Error  float64
	Curved bool

	stride float64 // the widest that a curved span was allowed to be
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
	// A curved span is at most curvedShare of the interval traced, and of any span that it refines.
	curvedShare = 1.0 / 3
	// An interval where the function has no value is probed down to voidShare of the interval traced.
	voidShare = 1.0 / 64
	// Probes fall off-centre, so as to miss the round numbers where kinks lie.
	offCentre = 0.4472135954999579
	// A trace gives up on a term after maxProbes pieces.
	maxProbes = 20_000
	// After maxPointPieces pieces that hold only at their own point, the line is taken to run along a kink. Such
	// pieces are then treated as curved, and their error is measured.
	maxPointPieces = 12
)

// Trace returns a function of one variable over an interval, as spans in order. It reports whether they cover
// all of the interval, slivers aside.
func Trace(f Function, from, to float64) (spans []Span, whole bool, err error) {
	spans, _, whole, err = trace(f, from, to, curvedShare*(to-from))
	return spans, whole, err
}

// trace also returns the points at which the function jumps and is higher than on either side.
func trace(f Function, from, to, stride float64) (spans []Span, spikes []Peak, whole bool, err error) {
	byTerm, jumps, missed := make([][]Span, f.Terms()), make([][]jump, f.Terms()), make([]bool, f.Terms())
	err = f.Each(func(term int, oracle Oracle) error {
		t := tracer{oracle: oracle, length: to - from, stride: stride}
		err := t.fill(from, to)
		if byTerm[term], missed[term] = t.spans, t.missed; err == nil {
			jumps[term], err = t.jumps()
		}
		return err
	})
	if err != nil {
		return nil, nil, false, err
	}
	spans = addSpans(byTerm)
	return spans, findSpikes(spans, slices.Concat(jumps...)), !slices.Contains(missed, true), nil
}

type tracer struct {
	oracle         Oracle
	length, stride float64
	spans          []Span
	missed         bool

	probes, pointPieces int
}

// fill appends the spans of an interval, in order. Gaps that are too narrow to matter go to their neighbours.
func (t *tracer) fill(from, to float64) error {
	if t.probes++; t.probes > maxProbes {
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
	span := Span{from, to, at, piece.Value, piece.Slope[0], piece.Hessian[0][0], 0, piece.Curved, t.stride}
	for _, margin := range piece.Margins {
		if slope := margin.Slope[0]; slope > 0 {
			span.From = max(span.From, at-margin.Value/slope)
		} else if slope < 0 {
			span.To = min(span.To, at-margin.Value/slope)
		}
	}
	if span.To-span.From <= hairline && to-from > sliver {
		if t.pointPieces++; t.pointPieces > maxPointPieces {
			span.From, span.To, span.Curved = from, to, true
		}
	}
	if !span.Curved {
		return span, nil
	}
	if span.To-span.From > t.stride {
		span.From, span.To = max(span.From, at-t.stride*offCentre), min(span.To, at+t.stride*(1-offCentre))
	}
	return span, t.fit(&span)
}

// fit takes a curved span's curvature from the value at its further end, and its error from the slope there and
// the value at the other.
func (t *tracer) fit(span *Span) error {
	inset := max(4*hairline, (span.To-span.From)/1000) // the ends are known only to first order
	ends := [2]float64{span.From + inset, span.To - inset}
	if span.At-span.From < span.To-span.At {
		ends[0], ends[1] = ends[1], ends[0]
	}
	for i := 0; i < len(ends) && span.To-span.From > 4*inset; i++ {
		there, err := t.oracle(Vector{ends[i]})
		if there == nil {
			return err
		}
		step, miss := ends[i]-span.At, there.Value-span.ValueAt(ends[i])
		if i == 0 {
			span.Curvature += 2 * miss / (step * step)
			miss = (there.Slope[0] - span.SlopeAt(ends[i])) * step / 2
		}
		span.Error = max(span.Error, 2*math.Abs(miss))
	}
	return nil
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
			x.Error + y.Error, x.Curved || y.Curved, x.stride,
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
