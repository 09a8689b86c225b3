package agents

import (
	"math"
	"math/rand/v2"

	"dartlab/clearing"
)

// Space is the set of bids that an agent may make: a box, cut by its collateral.
type Space struct {
	Decisions  []Decision
	Collateral float64 // $; +Inf for none
}

// Decision is one number that an agent chooses.
type Decision struct {
	Name  string // such as "markup:gen5" or "virtual:49", with "@hour" added if there are several periods
	Unit  string // "MW", "$/MWh" or "share"
	Lever clearing.Lever
	Range
	Start float64

	IncReference, DecReference float64 // $ of collateral for each unit above and below zero
}

// Start returns the opening bid.
func (s *Space) Start() []float64 {
	bid := make([]float64, len(s.Decisions))
	for d, decision := range s.Decisions {
		bid[d] = decision.Start
	}
	return bid
}

// Posted returns the collateral that a bid needs, in $.
func (s *Space) Posted(bid []float64) float64 {
	posted := 0.0
	for d := range s.Decisions {
		posted += s.Decisions[d].reference(bid[d]) * math.Abs(bid[d])
	}
	return posted
}

func (d *Decision) reference(value float64) float64 {
	if value < 0 {
		return d.DecReference
	}
	return d.IncReference
}

// Contains reports whether a bid lies in the space, rounding aside.
func (s *Space) Contains(bid []float64) bool {
	if len(bid) != len(s.Decisions) {
		return false
	}
	for d := range s.Decisions {
		r := s.Decisions[d].Range
		if slack := rangeTolerance * (r.Hi - r.Lo); !(bid[d] >= r.Lo-slack && bid[d] <= r.Hi+slack) {
			return false
		}
	}
	return s.Collateral > math.MaxFloat64 || s.Posted(bid) <= s.Collateral*(1+rangeTolerance)
}

// Project moves a bid to the nearest point of the space.
func (s *Space) Project(bid []float64) {
	// The nearest point shrinks each position towards zero by one multiple of its reference price.
	shrunk := func(d int, multiple float64) float64 {
		decision := &s.Decisions[d]
		size := max(0, math.Abs(bid[d])-multiple*decision.reference(bid[d]))
		return min(max(math.Copysign(size, bid[d]), decision.Lo), decision.Hi)
	}
	fits := func(multiple float64) bool {
		posted := 0.0
		for d := range bid {
			posted += s.Decisions[d].reference(bid[d]) * math.Abs(shrunk(d, multiple))
		}
		return posted <= s.Collateral
	}
	low, high := 0.0, 0.0
	if !fits(0) {
		for d, value := range bid {
			if reference := s.Decisions[d].reference(value); reference > 0 {
				high = max(high, 2*math.Abs(value)/reference)
			}
		}
		for middle := high / 2; middle > low && middle < high; middle = (low + high) / 2 {
			if fits(middle) {
				high = middle
			} else {
				low = middle
			}
		}
	}
	for d := range bid {
		bid[d] = shrunk(d, high) + 0 // adding zero turns −0 into 0
	}
}

// Draw fills bid uniformly at random from the space. Where collateral leaves too little of the box for
// that, it scales a draw from the box down to fit.
func (s *Space) Draw(bid []float64, random *rand.Rand) {
	const tries = 100
	for range tries {
		for d := range s.Decisions {
			decision := &s.Decisions[d]
			bid[d] = decision.Lo + random.Float64()*(decision.Hi-decision.Lo)
		}
		if s.Collateral > math.MaxFloat64 || s.Posted(bid) <= s.Collateral {
			return
		}
	}
	// In n dimensions, the distance of a uniform point from the centre is distributed as u^(1/n).
	scale := s.Collateral / s.Posted(bid) * math.Pow(random.Float64(), 1/float64(len(bid)))
	for d := range bid {
		if s.Decisions[d].reference(bid[d]) > 0 {
			bid[d] *= scale
		}
	}
}
