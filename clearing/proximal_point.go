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
// continuous. Its fixed point becomes the next centres, and once those stay put the penalty costs and gives
// nothing, so the solution is that of the true market.

const (
	// The penalty falls from firstPenalty to workingPenalty. At the end it drops to lastPenalty, which leaves the
	// solution where it is and brings its derivatives near the true ones.
	firstPenalty, workingPenalty, lastPenalty = 1.0, 0.05, 1e-4
	// Where the search gets stuck, the penalty rises again, up to this. Enough of it makes the map a contraction.
	maxPenalty = 100

	// proximalTolerance is the pull of a centre that counts as none, as a share of the market's scales.
	proximalTolerance = 1e-8
)

// proximalPoint holds the penalty and its centres.
type proximalPoint struct {
	*window
	nodes               []int // whose expected price some follower bids on
	priceScale, mwScale float64

	penalty float64 // zero while the true markets are cleared

	// Day-ahead MW by slot, and real-time prices by scenario, interval and watched node.
	generatorCentres, loadCentres, virtualCentres, reserveCentres []float64
	priceCentres, lastPrices                                      []float64
}

// penalised returns a follower's curve, pulled towards the centre of its slot. side is −1 for a variable that takes
// away from that slot's MW.
func (p *proximalPoint) penalised(c curve, centres []float64, slot int, side float64) *curve {
	if p.penalty > 0 {
		c.steepen = fixed(p.penalty * p.priceScale / p.mwScale)
		c.shift.Value -= c.steepen.Value * max(side*centres[slot], c.lo.Value)
	}
	return &c
}

// addProximalDemand adds real-time demand that is elastic around each price's centre.
func (p *proximalPoint) addProximalDemand(s *stage) {
	p.eachPrice(func(entry, at int) {
		elastic := curve{
			shift: fixed(p.priceCentres[at]), steepen: fixed(p.priceScale / p.mwScale / p.penalty),
			lo: fixed(math.Inf(-1)), hi: fixed(math.Inf(1)),
		}
		if hour, k, isReserve := p.reserveAt(entry); isReserve {
			linear{s, &s.book.Limits[p.requirementOf(s, hour, k).limit]}.term(1, int32(s.variable(&elastic, [2]dispatch.Injection{})))
		} else {
			s.variable(&elastic, [2]dispatch.Injection{{Bus: p.realTimeNode(entry), Weight: 1}})
		}
	})
}

// eachPrice visits each watched entry in each interval of the scenario, with the place of its centre, if there is a penalty.
func (p *proximalPoint) eachPrice(visit func(entry, at int)) {
	if p.penalty == 0 {
		return
	}
	for p.interval = range p.intervals {
		for i, entry := range p.nodes {
			visit(entry, (p.scenario*p.intervals+p.interval)*len(p.nodes)+i)
		}
	}
}

// notePrices keeps the prices of the scenario just cleared, for the next centres.
func (p *proximalPoint) notePrices() {
	p.eachPrice(func(entry, at int) { p.lastPrices[at] = p.realisedPrice(entry).Value })
}

// setCentres centres quantities at the last day-ahead award, and prices at the expected ones.
func (p *proximalPoint) setCentres() {
	count := len(p.nodes) * p.intervals * len(p.market.ScenarioProbabilities())
	p.priceCentres, p.lastPrices = zeroed(p.priceCentres, count), zeroed(p.lastPrices, count)
	for i := range p.lastPrices {
		p.lastPrices[i] = p.expected[p.nodes[i%len(p.nodes)]].Value
	}
	s := p.dayAhead
	p.generatorCentres, p.loadCentres = zeroed(p.generatorCentres, len(s.generators)), zeroed(p.loadCentres, len(s.loads))
	p.virtualCentres, p.reserveCentres = zeroed(p.virtualCentres, len(s.virtuals)), zeroed(p.reserveCentres, len(s.held))
	p.moveCentres(1)
}

// eachCentre visits each centre with its value in the last solution, and its scale.
func (p *proximalPoint) eachCentre(visit func(centre *float64, now, scale float64)) {
	each := func(centres []float64, slots []slot) {
		for i := range slots {
			visit(&centres[i], p.dayAhead.plainMW(&slots[i]), p.mwScale)
		}
	}
	each(p.generatorCentres, p.dayAhead.generators)
	each(p.loadCentres, p.dayAhead.loads)
	each(p.virtualCentres, p.dayAhead.virtuals)
	for i, j := range p.dayAhead.held {
		if j != nobody {
			visit(&p.reserveCentres[i], p.dayAhead.award.X[j], p.mwScale)
		}
	}
	for i, price := range p.lastPrices {
		visit(&p.priceCentres[i], price, p.priceScale)
	}
}

// moveCentres sets centre += relaxation·(last solution − centre).
func (p *proximalPoint) moveCentres(relaxation float64) {
	p.eachCentre(func(centre *float64, now, _ float64) { *centre = now + (relaxation-1)*(now-*centre) })
}

// largestStep returns the furthest that the last solution is from a centre, as a share of its scale.
func (p *proximalPoint) largestStep() (furthest float64) {
	p.eachCentre(func(centre *float64, now, scale float64) { furthest = max(furthest, math.Abs(now-*centre)/scale) })
	return furthest
}

// proximalPace says how the centres move.
type proximalPace struct {
	penalty    float64 // to which it falls
	closeness  float64 // of each fixed point on the way, as a share of the last move
	relaxation float64 // the most
	steps      int
}

// The first pace is the quickest. But its rough fixed points can hide a steady drift, and its long moves can leap the solution
// again and again. The others solve closely, and cross a level stretch by a lower penalty. Half moves damp a slow
// spiral round the solution.
var proximalPaces = []proximalPace{
	{workingPenalty, 0.03, math.Inf(1), 200}, {5e-3, 1e-4, 1, 200}, {5e-4, 1e-4, 1, 200}, {5e-3, 1e-5, 64, 200}, {5e-5, 1e-4, 1, 200},
	{0.5, 1e-5, 1024, 200}, {workingPenalty, 1e-5, 8, 200}, {5e-6, 1e-4, 1, 400}, {5e-4, 1e-5, 0.5, 2000}, {5e-3, 1e-4, 1, 10000},
}

// iterateProximal moves the centres until they stay put, at one pace after another.
func (e *expectationSolver) iterateProximal(penalty float64) (err error) {
	for _, pace := range proximalPaces {
		if err = e.iterateAtPace(penalty, pace); !errors.Is(err, ErrUnsettled) {
			break
		}
		penalty = max(pace.penalty, workingPenalty)
	}
	return err
}

func (e *expectationSolver) iterateAtPace(penalty float64, pace proximalPace) error {
	const steady = 1e-3
	e.penalty, e.jacobian = penalty, nil
	moved, relaxation := 0.1, 1.0
	for range pace.steps {
		if err := e.converge(max(pace.closeness*moved, proximalTolerance)); errors.Is(err, ErrUnsettled) && e.penalty < maxPenalty {
			e.penalty, e.jacobian = 4*e.penalty, nil
			continue
		} else if err != nil {
			return err
		}
		before := moved
		if moved = e.largestStep(); e.penalty*moved <= proximalTolerance && e.residual <= proximalTolerance*e.priceScale {
			return e.lowerPenalty()
		}
		// Across a level stretch the centres drift at a steady pace, however long it is.
		if relaxation = min(2*relaxation, pace.relaxation); math.Abs(moved-before) > steady*moved {
			relaxation = min(1, pace.relaxation)
		}
		if e.moveCentres(relaxation); e.penalty > pace.penalty {
			e.penalty, e.jacobian = max(e.penalty/2, pace.penalty), nil
		}
	}
	return ErrUnsettled
}

// lowerPenalty drops to lastPenalty if derivatives may be wanted, and goes back if the solution is lost there.
func (e *expectationSolver) lowerPenalty() error {
	const lastPenaltyTolerance = 1e-6
	if e.focused == nobody {
		return nil
	}
	penalty, solution := e.penalty, append([]differential(nil), e.expected...)
	e.penalty, e.jacobian = lastPenalty, nil
	if err := e.converge(lastPenaltyTolerance); !errors.Is(err, ErrUnsettled) {
		return err
	}
	e.penalty, e.jacobian = penalty, nil
	copy(e.expected, solution)
	return e.clearBothMarkets()
}

func (p *proximalPoint) findScales(prices []float64) {
	p.priceScale, p.mwScale = 1e-3, 1e-3
	for _, price := range prices {
		p.priceScale += math.Abs(price) / float64(len(prices))
	}
	for i := range p.dayAhead.generators {
		p.mwScale += math.Abs(p.dayAhead.plainMW(&p.dayAhead.generators[i])) / float64(p.hours)
	}
}
