package gas

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Tolerances are shares of the day's mean price and of its whole volume.
const (
	tolerance      = 1e-8  // on each balance and each arc's condition, in the answer
	lastSmoothing  = 1e-12 // the smoothing falls from 1 to this
	smoothingRatio = 0.2
	newtonSteps    = 50   // at each smoothing
	longestStep    = 2.0  // in the log of a price
	shortestStep   = 1e-9 // as a share of Newton's
)

// system is the equilibrium as equations. The unknowns are one number for each zone's price, and then each
// arc's flow. With margin = p_to − (1 + share)·p_from − cost,
//
//	supply + injection + inflow − outflow − demand = 0      at each zone but a hub
//	flow = clip(flow + margin, 0, capacity)                 on each arc
//
// Newton's method follows a smoothed clip as the smoothing μ falls. Terms of size μ on the diagonal settle
// ties between routes and the prices of idle junctions.
type system struct {
	*Market
	money, volume float64 // the units of the unknowns
	responds      []bool  // by zone: its unknown is the log of price over observed price, and not the price
	smoothing     float64
}

// Solve finds the day's equilibrium, and checks it against the conditions that define it.
func (m *Market) Solve() (*Equilibrium, error) {
	if err := m.validate(); err != nil {
		return nil, err
	}
	if len(m.Zones) == 0 {
		return &Equilibrium{}, nil
	}
	s := newSystem(m)
	x := make([]float64, len(m.Zones)+len(m.Arcs))
	for s.smoothing = 1; s.smoothing > lastSmoothing; s.smoothing *= smoothingRatio {
		s.newton(x)
	}
	return s.conclude(x)
}

func newSystem(m *Market) *system {
	s, priced := &system{Market: m}, 0.0
	for _, zone := range m.Zones {
		demand, _ := quantity(zone.Demand, 0)
		supply, _ := quantity(zone.Supply, 0)
		s.volume += demand + supply + math.Abs(zone.Injection)
		if s.responds = append(s.responds, zone.responds()); zone.responds() || zone.Hub {
			s.money, priced = s.money+math.Abs(zone.Price), priced+1
		}
	}
	s.money, s.volume = cmp.Or(s.money/max(1, priced), 1), cmp.Or(s.volume, 1)
	return s
}

// price returns a zone's price in units of money, and its derivative by the zone's unknown.
func (s *system) price(zone int, x []float64) (price, slope float64) {
	price = s.Zones[zone].Price / s.money
	switch {
	case s.Zones[zone].Hub:
		return price, 0
	case s.responds[zone]:
		price *= math.Exp(x[zone])
		return price, price
	}
	return 1 + x[zone], 1
}

func (s *system) margin(arc *Arc, x []float64) (margin, byFrom, byTo float64) {
	from, fromSlope := s.price(arc.From, x)
	to, toSlope := s.price(arc.To, x)
	return to - (1+arc.Share)*from - arc.Cost/s.money, -(1 + arc.Share) * fromSlope, toSlope
}

// ramp is max(0, z) with its corner rounded, and its derivative.
func (s *system) ramp(z float64) (value, slope float64) {
	if math.IsInf(z, -1) {
		return 0, 0
	}
	root := math.Hypot(z, 2*s.smoothing)
	if value = (z + root) / 2; z < 0 {
		value = 2 * s.smoothing * s.smoothing / (root - z) // the same, without cancellation
	}
	return value, value / max(root, math.SmallestNonzeroFloat64)
}

// evaluate fills in the residuals, and the Jacobian if there is one. It returns the residuals' length.
func (s *system) evaluate(x, residual []float64, jacobian *mat.Dense) float64 {
	add := func(row, column int, value float64) {
		if jacobian != nil {
			jacobian.Set(row, column, jacobian.At(row, column)+value)
		}
	}
	for z, zone := range s.Zones {
		if zone.Hub {
			residual[z] = x[z]
			add(z, z, 1)
			continue
		}
		demand, demandSlope := quantity(zone.Demand, x[z])
		supply, supplySlope := quantity(zone.Supply, x[z])
		residual[z] = (supply-demand+zone.Injection)/s.volume + s.smoothing*x[z]
		add(z, z, (supplySlope-demandSlope)/s.volume+s.smoothing)
	}
	for a := range s.Arcs {
		arc, row := &s.Arcs[a], len(s.Zones)+a
		for end, zone := range []int{arc.From, arc.To} {
			if sign := float64(2*end - 1); !s.Zones[zone].Hub {
				residual[zone] += sign * x[row]
				add(zone, row, sign)
			}
		}
		margin, byFrom, byTo := s.margin(arc, x)
		wish := (1-s.smoothing)*x[row] + margin
		above, aboveSlope := s.ramp(wish)
		over, overSlope := s.ramp(wish - arc.Capacity/s.volume)
		residual[row] = x[row] - (above - over)
		slope := aboveSlope - overSlope
		add(row, row, 1-slope*(1-s.smoothing))
		add(row, arc.From, -slope*byFrom)
		add(row, arc.To, -slope*byTo)
	}
	return mat.Norm(mat.NewVecDense(len(residual), residual), 2)
}

// newton moves x towards the root at the present smoothing, as far as damped steps get.
func (s *system) newton(x []float64) {
	n := len(x)
	jacobian, residual, trial := mat.NewDense(n, n, nil), make([]float64, n), make([]float64, n)
	var step mat.VecDense
	var lu mat.LU
	for range newtonSteps {
		jacobian.Zero()
		before := s.evaluate(x, residual, jacobian)
		if before < s.smoothing/100 {
			return
		}
		// Ties make the Jacobian ill conditioned by design. The line search judges the step.
		lu.Factorize(jacobian)
		if err := lu.SolveVecTo(&step, false, mat.NewVecDense(n, residual)); err != nil && !errors.As(err, new(mat.Condition)) || step.IsEmpty() {
			return
		}
		length := 1.0
		for z, isLog := range s.responds {
			if isLog {
				length = min(length, longestStep/math.Abs(step.AtVec(z)))
			}
		}
		for ; ; length /= 2 {
			if !(length >= shortestStep) {
				return
			}
			for i := range x {
				trial[i] = x[i] - length*step.AtVec(i)
			}
			if s.evaluate(trial, residual, nil) < (1-1e-4*length)*before {
				break
			}
		}
		copy(x, trial)
	}
}

// conclude puts flows that are all but at a bound on it, and checks the conditions with no smoothing.
func (s *system) conclude(x []float64) (*Equilibrium, error) {
	const atBound = tolerance / 100
	flows := make([]float64, len(s.Arcs))
	for a, arc := range s.Arcs {
		switch flow := x[len(s.Zones)+a]; {
		case flow < atBound:
		case flow > arc.Capacity/s.volume-atBound:
			flows[a] = arc.Capacity
		default:
			flows[a] = flow * s.volume
		}
		x[len(s.Zones)+a] = flows[a] / s.volume
	}
	residual := make([]float64, len(x))
	s.smoothing = 0
	s.evaluate(x, residual, nil)
	if err := s.check(x, residual); err != nil {
		return nil, err
	}

	e := &Equilibrium{Flow: flows}
	isPinned := s.pinned(flows)
	for z, zone := range s.Zones {
		price, _ := s.price(z, x)
		if price *= s.money; zone.Hub {
			price = zone.Price
		} else if !isPinned[z] {
			price = math.NaN()
		}
		demand, _ := quantity(zone.Demand, x[z])
		supply, _ := quantity(zone.Supply, x[z])
		if zone.Hub {
			bought := zone.Injection + s.inflow(z, flows)
			demand, supply = max(bought, 0), max(-bought, 0)
		}
		e.Price, e.Withdrawal, e.Production = append(e.Price, price), append(e.Withdrawal, demand), append(e.Production, supply)
		consumers, producers := 0.0, 0.0
		if s.responds[z] {
			consumers, producers = 0-area(zone.Demand, zone.Price, x[z]), area(zone.Supply, zone.Price, x[z])
		}
		e.ConsumerChange, e.ProducerChange = append(e.ConsumerChange, consumers), append(e.ProducerChange, producers)
	}
	for a, arc := range s.Arcs {
		rent := 0.0
		if flows[a] == arc.Capacity {
			rent = max(0, e.Price[arc.To]-(1+arc.Share)*e.Price[arc.From]-arc.Cost)
		}
		e.Rent = append(e.Rent, rent)
	}
	return e, nil
}

func (s *system) inflow(zone int, flows []float64) (net float64) {
	for a, arc := range s.Arcs {
		switch zone {
		case arc.To:
			net += flows[a]
		case arc.From:
			net -= flows[a]
		}
	}
	return net
}

// check names the zones at which a condition fails. Demand that no gas can reach balances ever better as its
// price runs away, so a balance must also be small beside the zone's own trade.
func (s *system) check(x, residual []float64) error {
	fails := make([]bool, len(s.Zones))
	for z, zone := range s.Zones {
		demand, _ := quantity(zone.Demand, x[z])
		supply, _ := quantity(zone.Supply, x[z])
		excess := math.Abs(residual[z])
		fails[z] = !(excess <= tolerance) || s.responds[z] && excess*s.volume >= (demand+supply)/2
	}
	if !slices.Contains(fails, true) {
		for a, arc := range s.Arcs {
			if !(math.Abs(residual[len(s.Zones)+a]) <= tolerance) {
				fails[arc.From], fails[arc.To] = true, true
			}
		}
	}
	var names []string
	for z, zone := range s.Zones {
		if fails[z] {
			names = append(names, zone.Name)
		}
	}
	if names != nil {
		return &UnbalancedError{names}
	}
	return nil
}

// pinned marks the zones whose price follows from a curve or a hub, through arcs that are neither empty nor full.
func (s *system) pinned(flows []float64) []bool {
	isPinned := slices.Clone(s.responds)
	for z, zone := range s.Zones {
		isPinned[z] = isPinned[z] || zone.Hub
	}
	for spread := true; spread; {
		spread = false
		for a, arc := range s.Arcs {
			if flows[a] > 0 && flows[a] < arc.Capacity && isPinned[arc.From] != isPinned[arc.To] {
				isPinned[arc.From], isPinned[arc.To], spread = true, true, true
			}
		}
	}
	return isPinned
}
