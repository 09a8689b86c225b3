package pricemaker

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/clearing"
	"dartlab/engine/internal/respond/cvar"
	"dartlab/internal/parallel"
	"dartlab/internal/solver/milp"
)

// Risk asks for the most of (1 − Weight)·(expected profit) + Weight·CVaR, where CVaR is the mean profit of the day in
// the worst 1 − Confidence of outcomes. An outcome is a day-ahead state and a real-time scenario.
type Risk struct {
	Weight, Confidence float64
	Frontier           []float64 // more weights to solve for
}

// Weights returns the weight and those of the frontier, in order and without repeats.
func (r Risk) Weights() []float64 {
	return slices.Compact(slices.Sorted(slices.Values(append([]float64{r.Weight}, r.Frontier...))))
}

// RiskPoint is what the bids for one weight really earn.
type RiskPoint struct {
	Weight, Expected, CVaR, Objective float64
	Proof                             Proof
}

// CVaR joins the hours, so the search generates columns. A column is one hour's bids, with its profit in each outcome.
// A linear program mixes each hour's columns, and its duals weigh the outcomes; each hour then maximises its weighted
// profit on its own. The sum of those maxima bounds the objective, whatever the weights.

// cvarSearch is that search.
type cvarSearch struct {
	*Problem
	*cvar.Measure
	hours   []*stochasticHour
	columns [][]bidColumn // by hour
}

type bidColumn struct {
	orders  []order
	profits []float64 // by outcome
	posted  float64
}

// RiskAverse returns the best bids for the weight, and a point for it and for each weight of the frontier, in order.
func (p *Problem) RiskAverse(ctx context.Context, risk Risk) (*Answer, []RiskPoint, error) {
	weights := risk.Weights()
	h, err := p.newCVaRSearch(ctx, risk.Confidence)
	if err != nil {
		return nil, nil, err
	}
	mixes, points := make([]*mix, len(weights)), make([]RiskPoint, len(weights))
	for k, weight := range weights {
		mixes[k] = h.generate(ctx, weight)
	}
	if p.Solver != nil {
		p.startClock()
	}
	chosen := slices.Index(weights, risk.Weight)
	for turn := 0; turn < len(weights) && p.Solver != nil && !p.hasRamps(); turn++ {
		k := (chosen + turn) % len(weights) // the chosen weight gets the time first
		if points[k].Proof, err = h.prove(ctx, mixes[k]); err != nil {
			return nil, nil, err
		}
	}
	picks := make([][]int, len(weights))
	for k, weight := range weights {
		picks[k] = h.polish(ctx, weight, h.choose(weight), nil)
	}
	if p.hasRamps() {
		h.followRamps(ctx, weights, picks)
	} else if p.Solver != nil {
		if picks[chosen], points[chosen].Proof, err = h.proveWhole(ctx, risk.Weight, picks[chosen], points[chosen].Proof); err != nil {
			return nil, nil, err
		}
	}
	if ctx.Err() != nil {
		return nil, nil, ctx.Err()
	}
	options, err := h.realiseAll(picks)
	if err != nil {
		return nil, nil, err
	}
	var answer *Answer
	for k, weight := range weights {
		best := slices.MaxFunc(options, func(a, b realBids) int {
			return cmp.Or(cmp.Compare(a.objective(weight), b.objective(weight)), cmp.Compare(a.objective(0.5), b.objective(0.5)))
		})
		p.bids[p.firm] = best.portfolio
		next := p.newAnswer(best.expected, best.objective(weight), points[k].Proof)
		if points[k] = (RiskPoint{weight, best.expected, best.cvar, next.Objective, next.Proof}); k == chosen {
			answer = next
		}
	}
	answer.Model = func(ctx context.Context) *milp.Model {
		return h.inDollars(func(model *milp.Model) milp.Expr {
			gain, _ := h.wholeProgram(ctx, risk.Weight, h.objectiveOf(risk.Weight, picks[chosen]), new([]*sharedBids)).build(model)
			return gain
		})
	}
	return answer, points, nil
}

func (p *Problem) newCVaRSearch(ctx context.Context, confidence float64) (*cvarSearch, error) {
	h := &cvarSearch{Problem: p, Measure: cvar.NewMeasure(p.market, confidence), hours: make([]*stochasticHour, len(p.books)), columns: make([][]bidColumn, len(p.books))}
	if _, err := p.realProfits(); err != nil {
		return nil, err
	}
	return h, parallel.Do(p.Workers, len(h.hours), func(t int) error {
		g := p.newStochasticHour(p.books[t][0].legs, p.collateral())
		for _, b := range p.books[t] {
			g.addMarket(ctx, b.merged().clone(), effort{probes: 12, cells: 12, allFaces: true})
		}
		h.hours[t] = g
		if h.addColumn(t, g.allowed(p.books[t][0].idle())) < 0 && h.addColumn(t, g.allowed(p.standing(p.books[t][0]))) < 0 {
			return fmt.Errorf("hour %d: the market does not clear on the bids that the search starts from", t+1)
		}
		return ctx.Err()
	})
}

// addColumn returns the position of the orders' column, or −1 if some state cannot clear.
func (h *cvarSearch) addColumn(t int, orders []order) int {
	if k := slices.IndexFunc(h.columns[t], func(c bidColumn) bool { return slices.Equal(c.orders, orders) }); k >= 0 {
		return k
	}
	profits := h.appendProfits(nil, t, orders)
	if profits == nil {
		return -1
	}
	h.columns[t] = append(h.columns[t], bidColumn{orders, profits, h.books[t][0].posted(orders)})
	return len(h.columns[t]) - 1
}

// appendProfits appends what orders earn in each outcome. It returns nil if some state cannot clear.
func (h *cvarSearch) appendProfits(profits []float64, t int, orders []order) []float64 {
	for _, m := range h.hours[t].markets {
		solution := m.clear(orders)
		if solution == nil {
			return nil
		}
		weighted := m.profit(solution.X, solution.Price)
		for scenario := range h.market.ScenarioProbabilities() {
			profit := weighted
			for i := range m.legs {
				if m.legs[i].kind == virtualLeg {
					profit += solution.X[i] * (m.legs[i].cost - h.legCost(&m.legs[i], scenario))
				}
			}
			profits = append(profits, profit)
		}
	}
	return profits
}

// weigh makes an hour maximise its weighted profit, less the price of its collateral. It returns each state's
// weight. Real-time prices move no clearing, so each state's legs cost their weighted mean.
func (h *cvarSearch) weigh(t int, m *mix) []float64 {
	g, scenarios := h.hours[t], len(h.market.ScenarioProbabilities())
	byState := make([]float64, len(g.markets))
	for state, market := range g.markets {
		weights := m.weights[state*scenarios:][:scenarios]
		byState[state] = floats.Sum(weights)
		if byState[state] > 0 {
			h.weighScenarios(market.legs, weights)
		}
	}
	g.score = func(profits []float64, posted float64) float64 { return dot(byState, profits) - m.surcharge*posted }
	return byState
}

// weighScenarios makes each leg cost its mean at some weights by scenario.
func (p *Problem) weighScenarios(legs []leg, weights []float64) {
	total := floats.Sum(weights)
	for i := range legs {
		cost := 0.0
		for scenario, weight := range weights {
			cost += weight / total * p.legCost(&legs[i], scenario)
		}
		legs[i].cost = cost
	}
}

// price adds each hour's best column at a mix's weights, and returns the bound that they would give if they were the
// best there is.
func (h *cvarSearch) price(ctx context.Context, m *mix, climbs, kicks int) float64 {
	values := make([]float64, len(h.hours))
	_ = parallel.Do(h.Workers, len(h.hours), func(t int) error { // it cannot fail
		h.weigh(t, m)
		best := h.hours[t].search(ctx, h.startsFor(t), climbs, kicks)
		values[t] = best.value
		h.addColumn(t, best.orders)
		return nil
	})
	return floats.Sum(values) + m.worthOfCollateral
}

func (h *cvarSearch) startsFor(t int) [][]order {
	starts := slices.Clip(h.hours[t].starts)
	for _, c := range h.columns[t] {
		starts = append(starts, c.orders)
	}
	return starts
}

// generate adds columns for one weight until they stop gaining, and returns the mix with the lowest bound. A wider
// search comes first, and confirms the end.
func (h *cvarSearch) generate(ctx context.Context, weight float64) (best *mix) {
	const rounds, widerSearches, settled = 20, 2, 2e-5
	const climbs, kicks = 3, 6
	isWide, widened := true, 0
	for round := 0; round < rounds && ctx.Err() == nil; round++ {
		m := h.master(weight)
		if best != nil {
			best.bound = h.boundAt(best) // new columns may have raised it
		}
		if isWide {
			m.bound, widened = h.price(ctx, m, climbs, kicks), widened+1
		} else {
			m.bound = h.price(ctx, m, 1, 0)
		}
		if best == nil || m.bound < best.bound {
			best = m
		}
		if isWide = best.bound-m.value <= settled*math.Abs(m.value); isWide && widened == widerSearches {
			break
		}
	}
	return best
}

// boundAt returns what the known columns earn at a mix's weights, with each hour on its own.
func (h *cvarSearch) boundAt(m *mix) float64 {
	total := m.worthOfCollateral
	for _, columns := range h.columns {
		best := math.Inf(-1)
		for _, c := range columns {
			best = max(best, dot(m.weights, c.profits)-m.surcharge*c.posted)
		}
		total += best
	}
	return total
}

// prove bounds each hour's weighted profit.
func (h *cvarSearch) prove(ctx context.Context, m *mix) (Proof, error) {
	proofs := make([]Proof, len(h.hours))
	err := parallel.Do(h.Workers, len(h.hours), func(t int) (err error) {
		g, byState := h.hours[t], h.weigh(t, m)
		best := g.search(ctx, h.startsFor(t), 0, 0)
		var target masterProblem
		var weights, ceilings []float64
		for state, weight := range byState {
			if b := g.markets[state].inUnits(); weight > 0 {
				target.books, weights, ceilings = append(target.books, b), append(weights, weight), append(ceilings, b.ceiling())
			}
		}
		for k, weight := range weights { // to match the best bids, a state must make up what the others cannot
			others := dot(weights[:k], ceilings) + dot(weights[k+1:], ceilings[k+1:])
			target.floors = append(target.floors, (best.value/h.unit-others)/weight)
		}
		target.gain = func(_ *milp.Model, s *sharedBids) (gain milp.Expr) {
			for k, profit := range s.profits {
				gain.AddExpr(weights[k], profit)
			}
			return gain.Plus(-m.surcharge/h.unit, s.posted)
		}
		proofs[t], best, err = g.prove(ctx, target, best, h.share(t, len(h.hours), parallel.Workers(h.Workers)))
		h.addColumn(t, best.orders)
		return err
	})
	proof := sumProofs(proofs)
	proof.Bound += m.worthOfCollateral
	return proof, err
}

// realBids is a day's bids, and what the real market pays them.
type realBids struct {
	portfolio      clearing.Portfolio
	expected, cvar float64
}

func (r realBids) objective(weight float64) float64 { return (1-weight)*r.expected + weight*r.cvar }

// realiseAll clears the standing bids and each weight's choice of columns. Ramps may keep a choice from clearing.
func (h *cvarSearch) realiseAll(picks [][]int) ([]realBids, error) {
	standing, err := h.realise()
	if err != nil {
		return nil, err
	}
	options := []realBids{standing}
	for _, pick := range picks {
		h.writePicks(pick)
		if next, err := h.realise(); err == nil {
			options = append(options, next)
		}
	}
	return options, nil
}

func (h *cvarSearch) realise() (realBids, error) {
	profits, err := h.profitsByOutcome()
	return realBids{h.portfolio(), h.Expected(profits), h.CVaR(profits)}, err
}

// profitsByOutcome clears the standing bids in the real market.
func (p *Problem) profitsByOutcome() ([]float64, error) {
	scenarios := len(p.market.ScenarioProbabilities())
	profits := make([]float64, len(p.market.StateProbabilities())*scenarios)
	return profits, p.session.Scenarios(p.bids, func(s *clearing.Scenario) error {
		profits[s.State*scenarios+s.Scenario] += s.Portfolios[p.firm].Profit
		return nil
	})
}
