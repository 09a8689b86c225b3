package trace

import (
	"math"

	"dartlab/clearing"
	"dartlab/internal/solver/piecewise"
)

const (
	// A bid stands back from a cliff by leastShade of the range searched, or if that is not enough by up to mostShade.
	leastShade, mostShade = 4e-8, 5e-5
	// mostPeaks is how many peaks that real clearing does not bear out are tried before giving up the proof.
	mostPeaks = 12
)

// shortfall returns how far below a peak a cleared profit may be and still count as reaching it.
func shortfall(peak *piecewise.Peak) float64 {
	tolerance := 1e-9*math.Abs(peak.Value) + 1e-8 + mostShade/4*math.Sqrt(peak.Slope.Dot(peak.Slope))
	if peak.Curved {
		tolerance += 1e-6 * math.Abs(peak.Value)
	}
	return tolerance
}

// realise clears a bid at a peak. If the profit falls off a cliff there, it stands back into the peak's cell.
func (s *section) realise(peak *piecewise.Peak) (best answer, err error) {
	inward := peak.Inside.Plus(-1, peak.Point)
	depth := math.Sqrt(inward.Dot(inward))
	at := func(shade float64) (a answer) {
		a.point, a.bound = s.point(peak.Point.Plus(min(shade/max(depth, leastShade), 1), inward)), peak.Value
		if s.zeroTinyValues(a.point); err == nil {
			a.profit, err = s.profitAt(a.point)
		}
		a.isCurved = peak.Curved
		a.values, a.reached = s.valuesOf(a.point), a.profit >= peak.Value-shortfall(peak)
		return a
	}
	if best = at(0); depth == 0 || best.reached && at(-leastShade).reached {
		return best, err
	}
	for shade := leastShade; shade <= mostShade && err == nil; shade *= 6 {
		if shaded := at(shade); shaded.reached || shaded.profit > best.profit && !best.reached {
			if best, best.isShaded = shaded, true; best.reached {
				break
			}
		}
	}
	if best.isShaded && best.reached && s.effort.Tick > 0 && s.undercuts(peak) {
		best = at(s.effort.Tick / s.priceShare(inward.Times(1/depth)))
		best.isShaded, best.reached = true, true
	}
	return best, err
}

// zeroTinyValues makes a position of next to no MW none. Clearing cannot tell it from rounding, so its price is unsure.
func (p *problem) zeroTinyValues(point []float64) {
	for i := range p.axes {
		if a := &p.axes[i]; a.Lever.Kind == clearing.VirtualMW && a.Lo < 0 && a.Hi > 0 {
			if none := -a.Lo / a.width(); math.Abs(point[i]-none) < leastShade/4 {
				point[i] = none
			}
		}
	}
}

// priceShare returns how far a step in the section moves the price that it moves most.
func (s *section) priceShare(step piecewise.Vector) (most float64) {
	for i := range s.axes {
		move := 0.0
		for way, direction := range s.directions {
			move += step[way] * direction[i]
		}
		if s.axes[i].Lever.Kind.IsPrice() {
			most = max(most, math.Abs(move))
		}
	}
	return most
}

// undercuts reports whether standing back from a peak is a change of price.
func (s *section) undercuts(peak *piecewise.Peak) bool {
	return s.priceShare(peak.Inside.Plus(-1, peak.Point)) > 0
}

// bestOf clears peaks, highest first, until none that is left can beat what has been cleared. The answer is
// global if that is the highest peak, or as good.
func (s *section) bestOf(next func(floor float64) (peak piecewise.Peak, found, exact bool)) (answer, error) {
	best, top := answer{profit: math.Inf(-1)}, piecewise.Peak{}
	for tried := range mostPeaks {
		peak, found, exact := next(best.profit)
		if !found {
			break
		}
		candidate, err := s.realise(&peak)
		if err != nil {
			return best, err
		}
		if tried == 0 {
			top = peak
		}
		if candidate.profit > best.profit {
			best = candidate
		}
		if !exact {
			best.reached = false
			return best, nil
		}
		// A ticked price gives up some of its peak, so a lower peak may then be better.
		if candidate.reached && (s.effort.Tick == 0 || !candidate.isShaded) {
			break
		}
	}
	if best.global = best.values != nil && best.profit >= top.Value-shortfall(&top); best.global {
		best.bound = top.Value
	}
	return best, nil
}

// searchLine finds the best point on a line through a point that fits, within reach of it either way.
func (p *problem) searchLine(through, direction []float64, reach float64) (answer, error) {
	back, ahead := p.furthest(through, plus(direction, -2, direction), reach), p.furthest(through, direction, reach)
	length := back + ahead
	if length*distance(direction, make([]float64, len(direction))) < leastShade {
		profit, err := p.profitAt(through)
		return answer{values: p.valuesOf(through), point: through, profit: profit, bound: profit, global: true}, err
	}
	s := p.section(plus(through, -back, direction), plus(direction, length-1, direction))
	peaks, whole, err := piecewise.Peaks(s, 0, 1, back/length)
	if err != nil {
		return answer{}, err
	}
	if len(peaks) > 0 && peaks[0].Curved {
		if err := s.polish(&peaks[0]); err != nil {
			return answer{}, err
		}
	}
	best, err := s.bestOf(func(floor float64) (peak piecewise.Peak, found, exact bool) {
		if found = len(peaks) > 0 && peaks[0].Value > floor; found {
			peak, peaks = peaks[0], peaks[1:]
		}
		return peak, found, true
	})
	best.global = best.global && whole
	return best, err
}

// polish moves a curved peak to where the exact slope changes sign, if that is near and no lower.
func (s *section) polish(peak *piecewise.Peak) (err error) {
	const near, precision = 4e-3, 1e-13
	parts := make([]piecewise.Affine, s.Terms())
	at := func(t float64) (sum piecewise.Affine) {
		if err != nil {
			return sum
		}
		err = s.Each(func(term int, oracle piecewise.Oracle) error {
			piece, err := oracle(piecewise.Vector{t})
			if parts[term] = (piecewise.Affine{Value: math.Inf(-1)}); piece != nil {
				parts[term] = piece.Affine
			}
			return err
		})
		for _, part := range parts {
			sum = sum.Plus(1, part)
		}
		return sum
	}
	left, right := max(peak.Point[0]-near, 0), min(peak.Point[0]+near, 1)
	rise, fall := at(left).Slope[0], at(right).Slope[0]
	if !(rise > 0 && fall < 0) {
		return err
	}
	// Regula falsi, halving the slope at an end that stays put (the Illinois method).
	root, there, lastMoved := 0.0, piecewise.Affine{}, 0
	for step, before := 0, math.Inf(1); step < 60 && math.Abs(root-before) > precision; step++ {
		before, root = root, left+(right-left)*rise/(rise-fall)
		if there = at(root); there.Slope[0] > 0 {
			if left, rise = root, there.Slope[0]; lastMoved < 0 {
				fall /= 2
			}
			lastMoved = -1
		} else {
			if right, fall = root, there.Slope[0]; lastMoved > 0 {
				rise /= 2
			}
			lastMoved = 1
		}
	}
	if there.Value >= peak.Value-shortfall(peak) {
		peak.Point[0] = root
	}
	return err
}

// searchBox finds the best point of two or three axes. The answer is empty if the box cannot be covered.
func (p *problem) searchBox() (answer, error) {
	var units [][]float64
	for i := range p.axes {
		units = append(units, unitVector(len(p.axes), i))
	}
	s := p.section(make([]float64, len(p.axes)), units...)
	search, err := piecewise.NewSearch(s, len(p.axes), p.boundaries(), piecewise.Limits{Work: (p.workLimit - p.work()) / 3, Stop: func() bool { return p.stopped() != nil }})
	defer func() { p.ownWork.Add(search.Work) }()
	if err != nil {
		return answer{}, err
	}
	best, err := s.bestOf(search.Next)
	if best.values == nil {
		return answer{}, err
	}
	best.isPolished, best.global = best.reached && !best.isCurved, best.global && !search.Approximate
	return best, err
}

// boundaries returns the rows, and the collateral as one boundary for each choice of INC or DEC on each axis.
func (p *problem) boundaries() (boundaries []piecewise.Affine) {
	for _, r := range p.rows {
		wall := piecewise.Affine{Value: r.room}
		for i, weight := range r.weights {
			wall.Slope[i] = -weight
		}
		boundaries = append(boundaries, wall)
	}
	for sides := 0; sides < 1<<len(p.axes) && !math.IsInf(p.collateral, 1); sides++ {
		wall := piecewise.Affine{Value: p.collateral}
		for i := range p.axes {
			a := &p.axes[i]
			reference := a.IncReference * float64(len(a.members))
			if sides>>i&1 == 1 {
				reference = -a.DecReference * float64(len(a.members))
			}
			wall.Value, wall.Slope[i] = wall.Value-reference*a.Lo, -reference*a.width()
		}
		boundaries = append(boundaries, wall)
	}
	return boundaries
}
