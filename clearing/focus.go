package clearing

import (
	"slices"

	"dartlab/internal/parallel"
	"dartlab/internal/solver/piecewise"
)

// Piece is a function around a point: its value, slope and Hessian in the step along up to three directions,
// and the margins within which those are exact.
type Piece = piecewise.Piece

// Affine is a value with its rates along those directions.
type Affine = piecewise.Affine

// Focus is one portfolio's expected profit as a function of some of its levers, the other bids standing still.
// It covers the periods that those levers touch.
//
// That profit is a sum of terms, one for each state and scenario that clears on its own, and each term is
// piecewise quadratic. A focus uses its session's memory, and lasts until the session's next call.
type Focus struct {
	session   *Session
	portfolio int
	levers    []Lever
	rivals    []Chance
	terms     []term
	probes    []*Probe

	realTimeIsFixed bool // no lever moves real-time clearing, whose mean prices then settle the schedule
}

// term is a window in one state, with some or all of its scenarios.
type term struct {
	rivals      int // which of the others' possible bids
	first, last int // periods
	state       int
	from, end   int

	// If real-time clearing stands still, it is done once: these are its mean prices by node, and the
	// portfolio's expected real-time earnings before it buys back its day-ahead positions.
	meanPrices []differential
	earnings   float64
}

// Probe evaluates one term of a focus.
type Probe struct {
	focus  *Focus
	worker *worker
	term   *term
	rivals int // which of them the worker holds
	piece  Piece
}

// Chance is a set of bids that is made with some probability.
type Chance struct {
	Bids        Bids
	Probability float64
}

// Focus returns a portfolio's profit as a function of some of its levers. If any rivals are given, it is the
// expectation over their bids, which must have the shape of bids.
func (s *Session) Focus(bids Bids, portfolio int, levers []Lever, rivals ...Chance) (*Focus, error) {
	if len(rivals) == 0 {
		rivals = []Chance{{bids, 1}}
	}
	if err := s.prepare(bids); err != nil {
		return nil, err
	}
	m := s.market
	f := &Focus{session: s, portfolio: portfolio, levers: slices.Clone(levers), rivals: rivals, realTimeIsFixed: !s.plan.realTimeFollows() && s.rule.paysBusPrice() && !s.plan.rolls && len(m.Reserves) == 0}
	hours := s.plan.hours
	if s.plan.rolls { // a term is then all of the windows
		hours = m.Periods
	}
	touched := make([]bool, m.Periods/hours)
	for i, lever := range levers {
		f.levers[i].Portfolio = 0
		f.realTimeIsFixed = f.realTimeIsFixed && !lever.Kind.row().Moves.RealTime
		touched[lever.Period/hours] = true
		for window := 0; lever.HoldsInAllPeriods() && window < len(touched); window++ {
			touched[window] = true
		}
	}
	scenarios, together := len(m.ScenarioProbabilities()), 1
	if f.realTimeIsFixed || s.plan.hasFollowers || m.Forecast != nil {
		together = scenarios
	}
	for window, isTouched := range touched {
		for state := 0; isTouched && state < len(m.StateProbabilities()); state++ {
			for from := 0; from < scenarios; from += together {
				f.terms = append(f.terms, term{first: window * hours, last: (window+1)*hours - 1, state: state, from: from, end: from + together})
			}
		}
	}
	for i, count := 0, len(f.terms); i < count*(len(rivals)-1); i++ {
		f.terms = append(f.terms, f.terms[i])
		f.terms[count+i].rivals++
	}
	const clearingsPerTerm = 20 // a search visits a term many times
	for _, w := range s.workersFor(max(1, len(f.terms)), clearingsPerTerm) {
		own := bids[portfolio : portfolio+1]
		w.ownBids = append(w.ownBids[:0], rivals[0].Bids...)
		w.expectations.isWarm = false
		w.bids, w.ownBids[portfolio], w.focused = w.ownBids, own.Clone()[0], portfolio
		clear(w.leverRates[:])
		f.probes = append(f.probes, &Probe{focus: f, worker: w})
	}
	return f, nil
}

// Terms returns how many terms the profit has.
func (f *Focus) Terms() int { return len(f.terms) }

// Iterates reports whether each evaluation searches for the followers' expectations, which takes many clearings.
func (f *Focus) Iterates() bool {
	return f.session.plan.hasFollowers && f.session.plan.realTimeFollows() && f.session.market.Forecast == nil
}

// Each visits every term, several at once if the session has the workers. A probe is valid during its visit.
func (f *Focus) Each(visit func(term int, probe *Probe) error) error {
	share := func(i int) error {
		for term := i * len(f.terms) / len(f.probes); term < (i+1)*len(f.terms)/len(f.probes); term++ {
			f.probes[i].term = &f.terms[term]
			if err := visit(term, f.probes[i]); err != nil {
				return err
			}
		}
		return nil
	}
	if len(f.probes) == 1 {
		return share(0)
	}
	return parallel.Do(f.session.workers, len(f.probes), share)
}

// Profit returns the profit with the levers at these values.
func (f *Focus) Profit(values []float64) (float64, error) {
	parts := make([]float64, len(f.terms))
	err := f.Each(func(term int, probe *Probe) error {
		piece, err := probe.Profit(values, nil, nil)
		if err == nil {
			parts[term] = piece.Value
		}
		return err
	})
	sum := 0.0
	for _, part := range parts {
		sum += part
	}
	return sum, err
}

// setLevers puts the levers at these values, and has the worker follow the directions.
func (p *Probe) setLevers(values []float64, directions [][]float64, reach []float64) error {
	f, w := p.focus, p.worker
	own := w.bids[f.portfolio : f.portfolio+1]
	if p.rivals != p.term.rivals {
		kept := own[0]
		copy(w.bids, f.rivals[p.term.rivals].Bids)
		own[0], p.rivals = kept, p.term.rivals
	}
	for k := range directions {
		if w.leverRates[k] == nil { // most searches follow fewer directions than they may
			w.leverRates[k] = own.zero()
		}
	}
	for i, lever := range f.levers {
		own.Set(lever, values[i])
		for k, direction := range directions {
			w.leverRates[k].Set(lever, direction[i])
		}
	}
	w.directions = 0
	if f.realTimeIsFixed && p.term.meanPrices == nil {
		if err := p.clearRealTimeOnce(); err != nil {
			return err
		}
	}
	w.directions, w.margins.Reach = len(directions), reach
	w.margins.Reset()
	return nil
}

// clearWindow clears the day-ahead market of the term's window that starts at a period.
func (p *Probe) clearWindow(first int) error {
	w := p.worker
	if !p.focus.realTimeIsFixed {
		return w.clearState(first, p.term.state)
	}
	w.first, w.state, w.hasExpectations = p.term.first, p.term.state, true
	if w.plan.hasFollowers {
		w.expected = append(w.expected[:0], p.term.meanPrices...)
	}
	return w.clearer.clearDayAhead(w.dayAhead, nobody)
}

func (p *Probe) clearRealTimeOnce() error {
	w := p.worker
	w.first, w.state = p.term.first, p.term.state
	mean, earnings := make([]differential, len(w.dayAhead.grid.islandOf)), piecewise.Quadratic{}
	for scenario, probability := range w.market.ScenarioProbabilities() {
		if err := w.clearer.clearScenario(scenario); err != nil {
			return err
		}
		probability /= float64(w.intervals)
		for w.interval = range w.intervals {
			for node := range mean {
				mean[node].Value += probability * w.realTime.award.Price[w.realTimeNode(node)]
			}
			w.ledger.addReceipts(&earnings, probability, p.focus.portfolio, deliveryLeg)
			w.ledger.addSurplus(&earnings, probability, p.focus.portfolio)
		}
	}
	p.term.meanPrices, p.term.earnings = mean, earnings.Value
	return nil
}

func (p *Probe) stateProbability() float64 {
	return p.focus.rivals[p.term.rivals].Probability * p.worker.market.StateProbabilities()[p.term.state]
}

// finish fills in the piece's margins.
func (p *Probe) finish() *Piece {
	margins, directions := &p.worker.margins, p.worker.directions
	p.piece.Margins, p.piece.Curved = p.piece.Margins[:0], margins.Curved
	for i, value := range margins.Values {
		margin := fixed(value)
		copy(margin.Slope[:], margins.Rates[i*directions:(i+1)*directions])
		p.piece.Margins = append(p.piece.Margins, margin)
	}
	return &p.piece
}

// Profit returns the term's piece with the levers at these values. Each of up to three directions holds a rate
// for each lever, and has a reach: margins that no step within reach can cross are left out. The piece lasts
// until the probe's next call.
func (p *Probe) Profit(values []float64, directions [][]float64, reach []float64) (*Piece, error) {
	if err := p.setLevers(values, directions, reach); err != nil {
		return nil, err
	}
	p.piece.Quadratic = piecewise.Quadratic{}
	for first := p.term.first; first <= p.term.last; first += p.worker.plan.step {
		if err := p.addWindow(first); err != nil {
			return nil, err
		}
	}
	return p.finish(), nil
}

// addWindow adds the profit in the window that starts at a period to the piece.
func (p *Probe) addWindow(first int) error {
	if err := p.clearWindow(first); err != nil {
		return err
	}
	w, t, owner, sum := p.worker, p.term, p.focus.portfolio, &p.piece.Quadratic
	stateProbability, share := p.stateProbability(), 0.0
	for scenario := t.from; scenario < t.end; scenario++ {
		probability := stateProbability * w.market.ScenarioProbabilities()[scenario]
		if share += probability; p.focus.realTimeIsFixed {
			continue
		}
		if err := w.clearer.clearScenario(scenario); err != nil {
			return err
		}
		w.ledger.addRealTimeMoney(sum, probability, owner)
	}
	if p.focus.realTimeIsFixed {
		sum.Value += stateProbability * t.earnings
		buyBack := buyBackLeg(t.meanPrices)
		w.ledger.addReceipts(sum, stateProbability, owner, &buyBack)
	}
	w.ledger.addReceipts(sum, share, owner, dayAheadLeg)
	return w.ledger.addRightsAndFees(sum, share, owner)
}

// Prices is like Profit, but adds the term's share of the expected prices in one period, with their rates, to
// dayAhead and realTime, by bus. The piece has only margins.
func (p *Probe) Prices(values []float64, directions [][]float64, reach []float64, period int, dayAhead, realTime []Affine) (*Piece, error) {
	if err := p.setLevers(values, directions, reach); err != nil {
		return nil, err
	}
	w, t := p.worker, p.term
	for first := t.first; first <= max(t.first, min(t.last, period)); first += w.plan.step {
		if err := p.clearWindow(first); err != nil {
			return nil, err
		}
		hour := period - first
		isInside := hour >= 0 && hour < w.kept
		for scenario := t.from; scenario < t.end && (isInside || w.plan.rolls); scenario++ {
			if !p.focus.realTimeIsFixed {
				if err := w.clearer.clearScenario(scenario); err != nil {
					return nil, err
				}
			}
			if isInside {
				p.addPrices(dayAhead, realTime, hour, p.stateProbability()*w.market.ScenarioProbabilities()[scenario])
			}
		}
	}
	p.piece.Quadratic = piecewise.Quadratic{}
	return p.finish(), nil
}

func (p *Probe) addPrices(dayAhead, realTime []Affine, hour int, probability float64) {
	w := p.worker
	for bus := range dayAhead {
		dayAhead[bus] = dayAhead[bus].Plus(probability, w.dayAhead.price(w.node(hour, bus)))
		if p.focus.realTimeIsFixed {
			realTime[bus] = realTime[bus].Plus(probability, p.term.meanPrices[w.node(hour, bus)])
			continue
		}
		for w.interval = range w.intervals {
			realTime[bus] = realTime[bus].Plus(probability/float64(w.intervals), w.realTimePrice(hour, bus))
		}
	}
}
