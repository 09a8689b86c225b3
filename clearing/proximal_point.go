package clearing

import (
	"errors"
	"math"

	"dartlab/internal/solver/dispatch"
)

// With flat curves, the map from expected to mean real-time prices jumps, and plain iteration cycles. The solution
// lies on a jump: a follower is indifferent, or a real-time price has a range, and only some of the choices are
// borne out. The proximal point method finds those.
//
// At penalty σ, a follower pays σ·price/MW for each MW that it strays from a centre, and real-time demand gives
// σ·MW/price for each $/MWh that a price strays from its own; price and MW are the market's scales. That map is
// continuous. Its fixed point becomes the next centres, and once those stay put the softening costs and gives
// nothing, so the solution is that of the true market.

const (
	// penalty falls from firstPenalty to workingPenalty. At the end it drops to lastPenalty, which leaves the
	// solution where it is and brings its derivatives near the true ones.
	firstPenalty, workingPenalty, lastPenalty = 1.0, 0.05, 1e-4
	// Where the search gets stuck, penalty rises again, up to this. Enough of it makes the map a contraction.
	maxPenalty = 100

	// proximalTolerance is the pull of a centre that counts as none, as a share of the market's scales.
	proximalTolerance = 1e-8
	maxProximalSteps  = 200
)

type proximalPoint struct {
	penalty float64 // zero while the true markets are cleared

	// Day-ahead MW by slot, and real-time prices by scenario and watched node.
	generatorCentres, loadCentres, virtualCentres []float64
	priceCentres, lastPrices                      []float64
}

// penalised returns a follower's curve, pulled towards a centre. The slot that it belongs to is the last of slots,
// and side is −1 for a variable that takes away from that slot's MW.
func (l *worker) penalised(c curve, centres []float64, slots []slot, side float64) *curve {
	if l.penalty > 0 {
		c.steepen = fixed(l.penalty * l.priceScale / l.mwScale)
		c.shift.Value -= c.steepen.Value * max(side*centres[len(slots)-1], c.lo.Value)
	}
	return &c
}

// addProximalDemand adds the real-time demand that gives way.
func (l *worker) addProximalDemand(s *stage) {
	for i := 0; i < len(l.nodes) && l.penalty > 0; i++ {
		elastic := curve{
			shift: fixed(l.priceCentres[l.scenario*len(l.nodes)+i]), steepen: fixed(l.priceScale / l.mwScale / l.penalty),
			lo: fixed(math.Inf(-1)), hi: fixed(math.Inf(1)),
		}
		s.variable(&elastic, [2]dispatch.Injection{{Bus: l.nodes[i], Weight: 1}})
	}
}

// notePrices keeps the prices of the scenario just cleared, for the next centres.
func (l *worker) notePrices() {
	for i := 0; i < len(l.nodes) && l.penalty > 0; i++ {
		l.lastPrices[l.scenario*len(l.nodes)+i] = l.realTime.award.Price[l.nodes[i]]
	}
}

// setCentres centres quantities at the last day-ahead award, and prices at the expected ones.
func (l *worker) setCentres() {
	count := len(l.nodes) * len(l.market.ScenarioProbabilities())
	l.priceCentres, l.lastPrices = zeroed(l.priceCentres, count), zeroed(l.lastPrices, count)
	for i := range l.lastPrices {
		l.lastPrices[i] = l.expected[l.nodes[i%len(l.nodes)]].Value
	}
	s := l.dayAhead
	l.generatorCentres, l.loadCentres = zeroed(l.generatorCentres, len(s.generators)), zeroed(l.loadCentres, len(s.loads))
	l.virtualCentres = zeroed(l.virtualCentres, len(s.virtuals))
	l.moveCentres(1)
}

// eachCentre visits each centre with its value in the last solution, and its scale.
func (l *worker) eachCentre(visit func(centre *float64, now, scale float64)) {
	each := func(centres []float64, slots []slot) {
		for i := range slots {
			visit(&centres[i], l.dayAhead.plainMW(&slots[i]), l.mwScale)
		}
	}
	each(l.generatorCentres, l.dayAhead.generators)
	each(l.loadCentres, l.dayAhead.loads)
	each(l.virtualCentres, l.dayAhead.virtuals)
	for i, price := range l.lastPrices {
		visit(&l.priceCentres[i], price, l.priceScale)
	}
}

// moveCentres moves them that many times the way to the last solution.
func (l *worker) moveCentres(relaxation float64) {
	l.eachCentre(func(centre *float64, now, _ float64) { *centre = now + (relaxation-1)*(now-*centre) })
}

// largestStep returns the furthest that the last solution is from a centre, as a share of its scale.
func (l *worker) largestStep() (furthest float64) {
	l.eachCentre(func(centre *float64, now, scale float64) { furthest = max(furthest, math.Abs(now-*centre)/scale) })
	return furthest
}

// iterateProximal moves the centres until they stay put. Each fixed point on the way is found only as closely as the last
// move makes worthwhile.
func (l *worker) iterateProximal(penalty float64) error {
	const closeness, steady = 0.03, 1e-3
	l.penalty, l.jacobian = penalty, nil
	moved, relaxation := 0.1, 1.0
	for range maxProximalSteps {
		if err := l.converge(max(closeness*moved, proximalTolerance)); errors.Is(err, ErrUnsettled) && l.penalty < maxPenalty {
			l.penalty, l.jacobian = 4*l.penalty, nil
			continue
		} else if err != nil {
			return err
		}
		before := moved
		if moved = l.largestStep(); l.penalty*moved <= proximalTolerance && l.residual <= proximalTolerance*l.priceScale {
			return l.lowerPenalty()
		}
		// Across a level stretch the centres drift at a steady pace, however long it is.
		if relaxation *= 2; math.Abs(moved-before) > steady*moved {
			relaxation = 1
		}
		if l.moveCentres(relaxation); l.penalty > workingPenalty {
			l.penalty, l.jacobian = max(l.penalty/2, workingPenalty), nil
		}
	}
	return ErrUnsettled
}

// lowerPenalty drops to lastPenalty if derivatives may be wanted, and goes back if the solution is lost there.
func (l *worker) lowerPenalty() error {
	const lastPenaltyTolerance = 1e-6
	if l.focused == nobody {
		return nil
	}
	penalty, solution := l.penalty, append([]differential(nil), l.expected...)
	l.penalty, l.jacobian = lastPenalty, nil
	if err := l.converge(lastPenaltyTolerance); !errors.Is(err, ErrUnsettled) {
		return err
	}
	l.penalty, l.jacobian = penalty, nil
	copy(l.expected, solution)
	return l.clearBothMarkets()
}
