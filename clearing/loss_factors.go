package clearing

import (
	"math"

	"dartlab/internal/numeric"
	"dartlab/internal/parallel"
	"dartlab/internal/solver/dispatch"
)

// Loss factors are those of the dispatch that they bring about when all offers are at cost. Plain iteration flips between
// flat offers, since held factors leave out that losses are curved. So each step pays for moving, by the curvature that the
// step before has shown (a proximal gradient method, with the step of Barzilai and Borwein). At rest that cost is zero.
const (
	// lossTolerance is the change in a price, as a share of the prices, that counts as none.
	lossTolerance = 2e-11
	// The search keeps its best step once it has taken maxLossSteps, or maxIdleLossSteps that are no better.
	maxLossSteps, maxIdleLossSteps = 400, 40
)

// findLossFactors returns each state's factors. They are worked out in a fixed number of parts, whatever the workers.
func findLossFactors(m *Market, workers int) ([]lossFactors, error) {
	nodal := *m
	nodal.Zonal, nodal.PayAsBid, nodal.RedispatchAtCost, nodal.BinaryCommitment, nodal.Losses = nil, false, false, false, false
	p := newPlan(&nodal)
	if err := p.read(&nodal, nil); err != nil {
		return nil, err
	}
	all, buses := make([]lossFactors, len(m.StateProbabilities())), len(m.Network.Buses())
	for state := range all {
		all[state] = lossFactors{newLosses(m.Periods*buses, m.Periods*m.Network.Islands()), make([]float64, m.Periods*len(m.Generators))}
	}
	windows, together := p.windows(m), 1
	if p.rolls {
		together = windows
	}
	jobs := len(all) * windows / together
	parts := min(jobs, maxWorkers)
	err := parallel.Do(workers, parts, func(part int) error {
		search := lossSearch{worker: newWorker(&nodal, &p, nodal.rule())}
		for i := part * jobs / parts * together; i < (part+1)*jobs/parts*together; i++ {
			if err := search.settle(&all[i/windows], i%windows*p.step, i/windows); err != nil {
				return err
			}
		}
		return nil
	})
	return all, err
}

func newLosses(nodes, islands int) dispatch.Losses {
	return dispatch.Losses{Delivery: make([]float64, nodes), Share: make([]float64, nodes), Constant: make([]float64, islands)}
}

// lossSearch finds the factors of one window after another.
type lossSearch struct {
	*worker
	offered       []dispatch.Variable
	x, flows      []float64 // of the last step
	curvature     []float64 // by hour: $/MWh for each MW moved
	moved, larger []float64 // by hour: the sum of the squares of the last step's moves, and the largest
}

func (l *lossSearch) settle(to *lossFactors, first, state int) error {
	l.enter(first, state)
	s := l.dayAhead
	s.book.Losses = dispatch.Losses{}
	if err := l.clearer.clearDayAhead(s, nobody); err != nil {
		return err
	}
	l.offered, l.curvature = append(l.offered[:0], s.book.Variables...), zeroed(l.curvature, l.hours)
	l.x, l.flows = zeroed(l.x, len(l.offered)), zeroed(l.flows, l.hours*s.grid.lines)
	l.measureStep()
	s.book.Losses = newLosses(len(s.grid.islandOf), s.grid.islands)
	least := math.Inf(1)
	for step, idle := 0, 0; step < maxLossSteps && idle < maxIdleLossSteps && least > lossTolerance; step, idle = step+1, idle+1 {
		if s.award.Unserved != nil && numeric.IsFinite(min(s.book.Cap, -s.book.Floor)) {
			l.offerCuts()
		}
		l.pose()
		if err := l.clearer.clear(s); err != nil {
			return err
		}
		if change := l.measureStep(); change < least {
			least, idle = change, 0
			l.keep(to)
		}
	}
	return nil
}

// offerCuts makes shortage and surplus variables of the book's own, so that moving them has a cost too.
func (l *lossSearch) offerCuts() {
	b, award := &l.dayAhead.book, l.dayAhead.award
	add := func(most, now []float64, weight, price float64) {
		for node, mw := range most {
			if mw > 0 && numeric.IsFinite(price) {
				l.offered, l.x = append(l.offered, dispatch.Variable{Shift: weight * price, Hi: mw, At: [2]dispatch.Injection{{Bus: node, Weight: weight}}}), append(l.x, now[node])
			}
		}
	}
	add(b.Demand, award.Unserved, 1, b.Cap)
	add(b.Supply, award.Spilled, -1, b.Floor)
	b.Variables, b.Cap, b.Floor = append(b.Variables[:0], l.offered...), math.Inf(1), math.Inf(-1)
}

// pose writes the factors at the last step's flows, and the cost of moving from its dispatch.
func (l *lossSearch) pose() {
	s := l.dayAhead
	for hour := range l.hours {
		linearise(lossesIn(&s.book.Losses, s.grid.one, hour, hour+1), s.grid.one, inHour(l.flows, hour, s.grid.lines))
	}
	for j, offer := range l.offered {
		if offer.At[0].Weight != 0 {
			curvature := l.curvature[offer.At[0].Bus/s.grid.buses]
			s.book.Variables[j].Steepen, s.book.Variables[j].Shift = offer.Steepen+curvature, offer.Shift-curvature*l.x[j]
		}
	}
}

// measureStep takes in the award, and returns by how much it is from rest, as a share of the prices.
func (l *lossSearch) measureStep() (change float64) {
	const fastestFall, leastCurvature, leastPrice = 10, 1e-7, 1e-3
	s, lines := l.dayAhead, l.market.Network.Lines()
	l.moved, l.larger = zeroed(l.moved, l.hours), zeroed(l.larger, l.hours)
	for j, x := range s.award.X {
		if at := l.offered[j].At[0]; at.Weight != 0 {
			hour, move := at.Bus/s.grid.buses, x-l.x[j]
			l.moved[hour], l.larger[hour] = l.moved[hour]+move*move, max(l.larger[hour], math.Abs(move))
		}
		l.x[j] = x
	}
	for hour := range l.hours {
		price, lost, factorChange, last := leastPrice, 0.0, 0.0, inHour(l.flows, hour, s.grid.lines)
		prices := inHour(s.award.Price, hour, s.grid.buses)
		for _, own := range prices {
			price += math.Abs(own) / float64(s.grid.buses)
		}
		for line, flow := range s.flows(hour) {
			perSquare, move := math.Abs(lines[line].Loss(1)), flow-last[line]
			atEnds := math.Abs(prices[lines[line].From]) + math.Abs(prices[lines[line].To]) + leastPrice
			lost, factorChange, last[line] = lost+atEnds*perSquare*move*move, max(factorChange, 2*perSquare*math.Abs(move)), flow
		}
		change = max(change, factorChange, l.curvature[hour]*l.larger[hour]/price)
		if l.moved[hour] > 0 {
			l.curvature[hour] = max(min(lost/l.moved[hour], price), l.curvature[hour]/fastestFall, leastCurvature*price)
		}
	}
	return change
}

// keep stores the factors and outputs of the hours that the window keeps.
func (l *lossSearch) keep(to *lossFactors) {
	s, count := l.dayAhead, len(l.market.Generators)
	into := lossesIn(&to.Losses, s.grid.one, l.first, l.first+l.kept)
	copy(into.Delivery, s.book.Losses.Delivery)
	copy(into.Share, s.book.Losses.Share)
	copy(into.Constant, s.book.Losses.Constant)
	for i, of := range s.generators[:l.kept*count] {
		to.outputs[l.first*count+i] = s.uncutMW(&of).Value
	}
	l.handOver(s)
}
