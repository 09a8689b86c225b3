package engine

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// In shares of each decision's range.
const (
	sameEquilibrium = 2e-4 // points nearer than this are one
	nudge           = 0.03 // how far a lone equilibrium is pushed, to see whether play comes back
	endPrecision    = 5e-4 // of the ends of a continuum
)

// listEquilibria groups the equilibria among the endings. Two belong to one continuum if the points between them
// are equilibria too.
func (s *search) listEquilibria(ends []*ending) ([]EquilibriumSummary, error) {
	found := slices.DeleteFunc(slices.Clone(ends), func(end *ending) bool { return !end.isEquilibrium })
	isAlone := !slices.ContainsFunc(found, func(end *ending) bool { return s.apart(end.point(), found[0].point()) > sameEquilibrium })
	starts := len(found)
	if isAlone && len(s.players) > 1 && s.settings.Starts != 1 {
		nudged, err := s.fromEachStart(s.nudges(found[0].point()), found[0])
		if err != nil {
			return nil, err
		}
		found = append(found, slices.DeleteFunc(nudged, func(end *ending) bool { return !end.isEquilibrium })...)
	}
	var groups [][]*ending
	var list []EquilibriumSummary
	for i, end := range found {
		g, err := s.groupOf(groups, end)
		if err != nil {
			return nil, err
		}
		if g == len(groups) {
			groups, list = append(groups, nil), append(list, s.describeEquilibrium(end))
		}
		if groups[g] = append(groups[g], end); i < starts {
			list[g].Starts++
		}
	}
	for g, group := range groups {
		var err error
		if list[g].Continuum, err = s.describeContinuum(group); err != nil {
			return nil, err
		}
	}
	return list, nil
}

// nudges returns a point pushed both ways along a direction in which players take turns to go up and down.
func (s *search) nudges(point [][]float64) (starts [][][]float64) {
	for _, side := range []float64{nudge, -nudge} {
		pushed := cloneDecisions(point)
		for _, agent := range s.players {
			for d, decision := range s.Spaces[agent].Decisions {
				pushed[agent][d] += side * (decision.Hi - decision.Lo)
			}
			s.Spaces[agent].Project(pushed[agent])
			side = -side
		}
		starts = append(starts, pushed)
	}
	return starts
}

func (s *search) groupOf(groups [][]*ending, end *ending) (int, error) {
	for g, group := range groups {
		if slices.ContainsFunc(group, func(known *ending) bool { return s.apart(known.point(), end.point()) <= sameEquilibrium }) {
			return g, nil
		}
	}
	for g, group := range groups {
		joined := true
		for _, share := range []float64{0.5, 0.23, 0.81} {
			var err error
			if joined, err = s.holdsBetween(group[0].point(), end.point(), share); err != nil {
				return 0, err
			} else if !joined {
				break
			}
		}
		if joined {
			return g, nil
		}
	}
	return len(groups), nil
}

func (s *search) between(a, b [][]float64, share float64) []float64 {
	shares := s.flatten(a)
	floats.Scale(1-share, shares)
	floats.AddScaled(shares, share, s.flatten(b))
	return shares
}

// holdsBetween reports whether a + share·(b − a) is allowed, and an equilibrium.
func (s *search) holdsBetween(a, b [][]float64, share float64) (bool, error) {
	shares := s.between(a, b, share)
	point := s.unflatten(shares)
	if floats.Distance(shares, s.flatten(point), math.Inf(1)) > revisited {
		return false, nil
	}
	end, err := s.judgeBy(point, s.thorough(), 1)
	if cannotClear(err) {
		return false, nil
	}
	return end.isEquilibrium, err
}

// describeContinuum extends the line through a group's two furthest points for as long as it holds equilibria. It
// returns nil for a single point.
func (s *search) describeContinuum(group []*ending) (*ContinuumSummary, error) {
	var a, b [][]float64
	length := sameEquilibrium
	for i, one := range group {
		for _, other := range group[:i] {
			if apart := s.apart(one.point(), other.point()); apart > length {
				a, b, length = other.point(), one.point(), apart
			}
		}
	}
	if a == nil {
		return nil, nil
	}
	from, err := s.endOfLine(b, a, length)
	if err != nil {
		return nil, err
	}
	to, err := s.endOfLine(a, b, length)
	return &ContinuumSummary{From: s.byName(from), To: s.byName(to)}, err
}

// endOfLine returns the last equilibrium on the way from a through b, by growing steps and then by bisection.
func (s *search) endOfLine(a, b [][]float64, length float64) ([][]float64, error) {
	holds, fails := 1.0, math.Inf(1)
	for step := endPrecision / length; (fails-holds)*length > endPrecision*1.01; step *= 8 {
		share := min(holds+step, (holds+fails)/2)
		isEquilibrium, err := s.holdsBetween(a, b, share)
		if err != nil {
			return nil, err
		}
		if isEquilibrium {
			holds = share
		} else {
			fails = share
		}
	}
	return s.unflatten(s.between(a, b, holds)), nil
}
