package engine

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/internal/solver/piecewise"
)

// priceLine is one expected price at a bus, as the probe's only lever, or its group, runs through a range.
type priceLine struct {
	*priceProbe
	agents.Range
	ctx        context.Context
	bus        int
	isRealTime bool
}

func (l *priceLine) Terms() int { return l.focus.Terms() }

func (l *priceLine) bid(share float64) float64 { return l.Lo*(1-share) + l.Hi*share }

func (l *priceLine) Each(visit func(term int, oracle piecewise.Oracle) error) error {
	return l.focus.Each(func(term int, probe *clearing.Probe) error {
		dayAhead, realTime := make([]piecewise.Affine, l.buses), make([]piecewise.Affine, l.buses)
		direction, values := [][]float64{l.direction(0, l.Hi-l.Lo)}, make([]float64, len(l.values))
		return visit(term, func(t piecewise.Vector) (*piecewise.Piece, error) {
			dayAhead[l.bus], realTime[l.bus] = piecewise.Affine{}, piecewise.Affine{}
			if values[0] = l.bid(t[0]); l.weights != nil {
				floats.AddScaledTo(values, l.values, l.bid(t[0]), l.weights)
			}
			piece, err := probe.Prices(values, direction, []float64{1}, l.period, dayAhead, realTime)
			if clearing.CannotClear(err) {
				return nil, nil
			} else if err != nil {
				return nil, err
			}
			if piece.Affine = dayAhead[l.bus]; l.isRealTime {
				piece.Affine = realTime[l.bus]
			}
			return piece, l.ctx.Err()
		})
	})
}

// spans traces the line. A curved one is traced again in short stretches.
func (l *priceLine) spans() (spans []piecewise.Span, isCurved bool, err error) {
	spans, _, err = piecewise.Trace(l, 0, 1)
	if isCurved = slices.ContainsFunc(spans, func(s piecewise.Span) bool { return s.Curved }); isCurved {
		spans = nil
		for i := 0.0; i < stretches && err == nil; i++ {
			var more []piecewise.Span
			more, _, err = piecewise.Trace(l, i/stretches, (i+1)/stretches)
			spans = append(spans, more...)
		}
	}
	return spans, isCurved, err
}

// stretches is how many parts a curved line is cut into.
const stretches = 40

// pieces returns both prices' exact pieces.
func (l *priceLine) pieces() (curve []CurvePiece, isCurved bool, err error) {
	dayAhead, isCurved, err := l.spans()
	if err != nil {
		return nil, false, err
	}
	l.isRealTime = true
	realTime, _, err := l.spans()
	for x, y := range piecewise.Overlaps(dayAhead, realTime) {
		from, to := max(x.From, y.From), min(x.To, y.To)
		curve = extended(curve, CurvePiece{
			From: l.bid(from), To: l.bid(to), Slope: unsignedZero((x.Slope - y.Slope) / (l.Hi - l.Lo)),
			DayAhead: [2]float64{x.ValueAt(from), x.ValueAt(to)}, RealTime: [2]float64{y.ValueAt(from), y.ValueAt(to)},
		})
	}
	return curve, isCurved, err
}

// chords joins the prices at evenly spaced bids, and reports whether any of them lies on a curved piece.
func (l *priceLine) chords() (curve []CurvePiece, isCurved bool, err error) {
	var last *prices
	for i := 0.0; i <= stretches; i++ {
		from, to := l.bid((i-1)/stretches), l.bid(i/stretches)
		next, err := l.at([]int{0}, to-l.start, 0)
		if clearing.CannotClear(err) {
			last = nil
			continue
		} else if err = errors.Join(err, l.ctx.Err()); err != nil {
			return nil, false, err
		}
		if last != nil {
			curve = extended(curve, CurvePiece{
				From: from, To: to, Slope: unsignedZero((next.spread(l.bus).Value - last.spread(l.bus).Value) / (to - from)),
				DayAhead: [2]float64{last.dayAhead[l.bus].Value, next.dayAhead[l.bus].Value},
				RealTime: [2]float64{last.realTime[l.bus].Value, next.realTime[l.bus].Value},
			})
		}
		last, isCurved = next, isCurved || next.isCurved
	}
	return curve, isCurved, nil
}

func extended(curve []CurvePiece, next CurvePiece) []CurvePiece {
	if n := len(curve); n > 0 && curve[n-1].leadsStraightTo(&next) {
		last := &curve[n-1]
		last.To, last.DayAhead[1], last.RealTime[1] = next.To, next.DayAhead[1], next.RealTime[1]
		return curve
	}
	return append(curve, next)
}

// trace fills in the curve of both prices at a bus. It has gaps where the market cannot clear. Where pieces are not
// exact and clearings are costly, tracing would take many minutes, so it is made of chords.
func (p *priceProbe) trace(ctx context.Context, summary *SensitivitySummary, bus int, r agents.Range) (err error) {
	line := &priceLine{priceProbe: p, Range: r, ctx: ctx, bus: bus}
	if p.isCostly {
		summary.Curve, summary.IsCurved, err = line.chords()
	}
	if err == nil && !summary.IsCurved {
		summary.Curve, summary.IsCurved, err = line.pieces()
	}
	for i := range summary.Curve {
		c := &summary.Curve[i]
		c.Spread = [2]float64{c.DayAhead[0] - c.RealTime[0], c.DayAhead[1] - c.RealTime[1]}
		c.Diverges = summary.isOneVirtualBid() && c.Slope > leastSlope && (c.To > 0 && c.Spread[1] > leastSpread || c.From < 0 && c.Spread[0] < -leastSpread)
		if i > 0 {
			summary.Breakpoints = append(summary.Breakpoints, c.From)
		}
	}
	return err
}

// leadsStraightTo reports whether both prices go on into the next piece with no jump or bend.
func (c *CurvePiece) leadsStraightTo(next *CurvePiece) bool {
	share := (c.To - c.From) / (next.To - c.From)
	for _, pair := range [][2][2]float64{{c.DayAhead, next.DayAhead}, {c.RealTime, next.RealTime}} {
		onChord := pair[0][0]*(1-share) + pair[1][1]*share
		if max(math.Abs(pair[0][1]-onChord), math.Abs(pair[1][0]-onChord)) > collinearTolerance*(1+math.Abs(onChord)) {
			return false
		}
	}
	return next.From-c.To <= 100*collinearTolerance*(next.To-c.From)
}
