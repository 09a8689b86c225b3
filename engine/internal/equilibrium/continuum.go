package equilibrium

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/engine/internal/game"
)

// In shares of each decision's range.
const (
	sameEquilibrium = 2e-4 // points nearer than this are one
	nudge           = 0.03 // how far a lone equilibrium is pushed, to see whether play comes back
	endPrecision    = 5e-4 // of the ends of a continuum
)

// Equilibrium is one equilibrium, or one continuum of them.
type Equilibrium struct {
	*Candidate
	Starts   int        // how many led to it
	From, To game.Point // the ends of a segment of equilibria; nil for a single point
}

// listEquilibria groups the equilibria among the candidates. Two belong to one continuum if the points between them
// are equilibria too. Where the budget does not reach to test that, they are listed apart.
func (s *search) listEquilibria(candidates []*Candidate) ([]Equilibrium, error) {
	isNone := func(c *Candidate) bool { return !c.IsEquilibrium }
	found := slices.DeleteFunc(candidates, isNone)
	isAlone := !slices.ContainsFunc(found, func(c *Candidate) bool { return s.apart(c.Point(), found[0].Point()) > sameEquilibrium })
	starts := len(found)
	if isAlone && len(s.players) > 1 && s.settings.Starts != 1 && !s.settings.CertifyOnly && s.mayGoOn() {
		s.settings.StartsGiven = false
		nudged, _, err := s.fromOthers(s.perturbations(found[0].Point()), found[0], s.extraShare(otherStartsShare/2))
		if err != nil {
			return nil, err
		}
		found = append(found, slices.DeleteFunc(nudged, isNone)...)
	}
	defer s.begin(s.extraShare(otherStartsShare / 2))()
	var groups [][]*Candidate
	var list []Equilibrium
	for i, c := range found {
		g, err := s.groupOf(groups, c)
		if err != nil {
			return nil, err
		}
		if g == len(groups) {
			groups, list = append(groups, nil), append(list, Equilibrium{Candidate: c})
		}
		if groups[g] = append(groups[g], c); i < starts {
			list[g].Starts++
		}
	}
	for g, group := range groups {
		var err error
		if list[g].From, list[g].To, err = s.continuumOf(group); err != nil {
			return nil, err
		}
	}
	return list, nil
}

// perturbations returns a point pushed both ways along a direction in which players take turns to go up and down.
func (s *search) perturbations(point game.Point) (starts []game.Point) {
	for _, side := range []float64{nudge, -nudge} {
		pushed := game.Clone(point)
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

func (s *search) groupOf(groups [][]*Candidate, end *Candidate) (int, error) {
	for g, group := range groups {
		if slices.ContainsFunc(group, func(known *Candidate) bool { return s.apart(known.Point(), end.Point()) <= sameEquilibrium }) {
			return g, nil
		}
	}
	for g, group := range groups {
		joined := true
		for _, share := range []float64{0.5, 0.23, 0.81} {
			var err error
			if joined, err = s.holdsBetween(group[0].Point(), end.Point(), share); err != nil {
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

func (s *search) between(a, b game.Point, share float64) []float64 {
	shares := s.flatten(a)
	floats.Scale(1-share, shares)
	floats.AddScaled(shares, share, s.flatten(b))
	return shares
}

// holdsBetween reports whether a + share·(b − a) is allowed, and an equilibrium.
func (s *search) holdsBetween(a, b game.Point, share float64) (bool, error) {
	shares := s.between(a, b, share)
	point := s.unflatten(shares)
	if floats.Distance(shares, s.flatten(point), math.Inf(1)) > revisited || s.isSpent() {
		return false, nil
	}
	c, err := s.certifyUpTo(point, certificateShare/2, 1)
	if isMarketFailure(err) || s.endsPhase(err) {
		return false, nil
	}
	return err == nil && c.IsEquilibrium, err
}

// continuumOf extends the line through a group's two furthest points for as long as it holds equilibria. It
// returns nil for a single point.
func (s *search) continuumOf(group []*Candidate) (from, to game.Point, err error) {
	var a, b game.Point
	length := sameEquilibrium
	for i, one := range group {
		for _, other := range group[:i] {
			if apart := s.apart(one.Point(), other.Point()); apart > length {
				a, b, length = other.Point(), one.Point(), apart
			}
		}
	}
	if a == nil {
		return nil, nil, nil
	}
	if from, err = s.endOfLine(b, a, length); err == nil {
		to, err = s.endOfLine(a, b, length)
	}
	return from, to, err
}

// endOfLine returns the last equilibrium on the way from a through b, by growing steps and then by bisection.
func (s *search) endOfLine(a, b game.Point, length float64) (game.Point, error) {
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
