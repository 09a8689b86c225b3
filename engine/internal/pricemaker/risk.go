package pricemaker

import (
	"cmp"
	"context"
	"math"
	"slices"

	"dartlab/clearing"
	"dartlab/internal/milp"
	"dartlab/internal/parallel"
)

// Risk asks for the most of (1 − Weight)·(expected profit) + Weight·CVaR, where CVaR is the mean profit of the day in
// the worst 1 − Confidence of outcomes. An outcome is a day-ahead state and a real-time scenario.
type Risk struct {
	Weight, Confidence float64
	Frontier           []float64 // more weights to solve for
}

// RiskPoint is what the bids for one weight really earn.
type RiskPoint struct {
	Weight, Expected, CVaR, Objective float64
	Proof                             Proof
}

// CVaR joins the hours, so the search generates columns. A column is one hour's bids, with its profit in each outcome.
// A linear program mixes each hour's columns, and its duals weigh the outcomes; each hour then maximises its weighted
// profit on its own. The sum of those maxima bounds the objective, whatever the weights.

// hedge is that search.
type hedge struct {
	*Problem
	confidence float64
	chances    []float64 // by outcome: states, and within each the scenarios
	hours      []*gamble
	columns    [][]bidColumn // by hour
}

type bidColumn struct {
	orders  []order
	profits []float64 // by outcome
	posted  float64
}

// RiskAverse returns the best bids for the weight, and a point for it and for each weight of the frontier, in order.
func (p *Problem) RiskAverse(ctx context.Context, risk Risk) (*Answer, []RiskPoint, error) {
	weights := slices.Compact(slices.Sorted(slices.Values(append([]float64{risk.Weight}, risk.Frontier...))))
	h, err := p.newHedge(ctx, risk.Confidence)
	if err != nil {
		return nil, nil, err
	}
	mixes, points := make([]*mix, len(weights)), make([]RiskPoint, len(weights))
	for k, weight := range weights {
		mixes[k] = h.generate(ctx, weight)
	}
	chosen := slices.Index(weights, risk.Weight)
	for turn := 0; turn < len(weights) && p.Solver != nil && !p.hasRamps(); turn++ {
		k := (chosen + turn) % len(weights) // the chosen weight gets the time first
		if points[k].Proof, err = h.prove(ctx, mixes[k]); err != nil {
			return nil, nil, err
		}
	}
	if ctx.Err() != nil {
		return nil, nil, ctx.Err()
	}
	options, err := h.realiseAll(weights)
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
	answer.Model = func(ctx context.Context) *milp.Model { return h.model(ctx, risk.Weight) }
	return answer, points, nil
}

func (p *Problem) newHedge(ctx context.Context, confidence float64) (*hedge, error) {
	h := &hedge{Problem: p, confidence: confidence, hours: make([]*gamble, len(p.books)), columns: make([][]bidColumn, len(p.books))}
	for _, state := range p.market.StateProbabilities() {
		for _, scenario := range p.market.ScenarioProbabilities() {
			h.chances = append(h.chances, state*scenario)
		}
	}
	if _, err := p.realProfits(); err != nil {
		return nil, err
	}
	return h, parallel.Do(p.Workers, len(h.hours), func(t int) error {
		g := p.newGamble(p.books[t][0].legs, p.collateral())
		for _, b := range p.books[t] {
			g.addMarket(ctx, b.merged().clone())
		}
		h.hours[t] = g
		h.addColumn(t, g.allowed(p.books[t][0].idle()))
		return ctx.Err()
	})
}

func (h *hedge) addColumn(t int, orders []order) {
	if slices.ContainsFunc(h.columns[t], func(c bidColumn) bool { return slices.Equal(c.orders, orders) }) {
		return
	}
	next := bidColumn{orders: orders, posted: h.books[t][0].posted(orders)}
	for _, m := range h.hours[t].markets {
		solution := m.clear(orders)
		if solution == nil {
			return
		}
		for scenario := range h.market.ScenarioProbabilities() {
			profit := m.profit(solution.X, solution.Price)
			for i := range m.legs {
				profit += solution.X[i] * (m.legs[i].cost - h.legCost(&h.books[t][0].legs[i], scenario))
			}
			next.profits = append(next.profits, profit)
		}
	}
	h.columns[t] = append(h.columns[t], next)
}

// weigh makes an hour's gamble maximise its weighted profit, less the price of its collateral. It returns each state's
// weight. Real-time prices move no clearing, so each state's legs cost their weighted mean.
func (h *hedge) weigh(t int, m *mix) []float64 {
	g, scenarios := h.hours[t], len(h.market.ScenarioProbabilities())
	byState := make([]float64, len(g.markets))
	for state, market := range g.markets {
		weights := m.weights[state*scenarios:][:scenarios]
		byState[state] = sum(weights)
		for i := 0; i < len(market.legs) && byState[state] > 0; i++ {
			market.legs[i].cost = 0
			for scenario, weight := range weights {
				market.legs[i].cost += weight / byState[state] * h.legCost(&g.legs[i], scenario)
			}
		}
	}
	g.score = func(profits []float64, posted float64) float64 { return dot(byState, profits) - m.surcharge*posted }
	return byState
}

// price adds each hour's best column at a mix's weights, and returns the bound that they would give if they were the
// best there is.
func (h *hedge) price(ctx context.Context, m *mix, climbs, kicks int) float64 {
	values := make([]float64, len(h.hours))
	_ = parallel.Do(h.Workers, len(h.hours), func(t int) error { // it cannot fail
		h.weigh(t, m)
		best := h.hours[t].search(ctx, h.startsFor(t), climbs, kicks)
		values[t] = best.value
		h.addColumn(t, best.orders)
		return nil
	})
	return sum(values) + m.worthOfCollateral
}

func (h *hedge) startsFor(t int) [][]order {
	starts := slices.Clip(h.hours[t].starts)
	for _, c := range h.columns[t] {
		starts = append(starts, c.orders)
	}
	return starts
}

// generate adds columns for one weight until they stop gaining, and returns the mix with the lowest bound. A wider
// search comes first, and confirms the end.
func (h *hedge) generate(ctx context.Context, weight float64) (best *mix) {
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
func (h *hedge) boundAt(m *mix) float64 {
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
func (h *hedge) prove(ctx context.Context, m *mix) (Proof, error) {
	proofs := make([]Proof, len(h.hours))
	err := parallel.Do(h.Workers, len(h.hours), func(t int) (err error) {
		g, byState := h.hours[t], h.weigh(t, m)
		best := g.search(ctx, h.startsFor(t), 0, 0)
		var target aim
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
func (h *hedge) realiseAll(weights []float64) ([]realBids, error) {
	standing, err := h.realise()
	if err != nil {
		return nil, err
	}
	options := []realBids{standing}
	for _, weight := range weights {
		for t, k := range h.choose(weight) {
			h.write(h.hours[t].legs, h.columns[t][k].orders)
		}
		if next, err := h.realise(); err == nil {
			options = append(options, next)
		}
	}
	return options, nil
}

func (h *hedge) realise() (realBids, error) {
	profits, scenarios := make([]float64, len(h.chances)), len(h.market.ScenarioProbabilities())
	err := h.session.Scenarios(h.bids, func(s *clearing.Scenario) error {
		profits[s.State*scenarios+s.Scenario] += s.Portfolios[h.firm].Profit
		return nil
	})
	return realBids{h.portfolio(), dot(h.chances, profits), h.cvar(profits, nil)}, err
}

// model returns the whole day as one MILP, without ramps. No profit is sure in any one state, so its price limits are
// assumed.
func (h *hedge) model(ctx context.Context, weight float64) *milp.Model {
	return h.inDollars(func(model *milp.Model) (gain milp.Expr) {
		totals, scenarios := make([]milp.Expr, len(h.chances)), len(h.market.ScenarioProbabilities())
		var posted milp.Expr
		for _, states := range h.books {
			var books []*book
			var limits []*priceLimits
			for _, b := range states {
				books = append(books, b.merged().inUnits())
				limits = append(limits, books[len(books)-1].limitsFor(ctx, math.Inf(-1)))
			}
			s := h.addSharedBids(model, books, limits)
			posted.AddExpr(1, s.posted)
			for outcome := range totals {
				totals[outcome].AddExpr(1, s.profits[outcome/scenarios])
				for i, l := range states[0].legs {
					totals[outcome].AddExpr((l.cost-h.legCost(&l, outcome%scenarios))/h.unit, s.clearings[outcome/scenarios].cleared[i])
				}
			}
		}
		model.AtMost("collateral", posted, h.collateral())
		threshold := model.Continuous("value_at_risk", math.Inf(-1), math.Inf(1)).Times(1)
		gain.AddExpr(weight, threshold)
		for outcome, total := range totals {
			shortfall := model.Continuous("shortfall", 0, math.Inf(1))
			model.AtLeast("tail", total.Plus(1, shortfall.Times(1)).Plus(-1, threshold), 0)
			gain.AddExpr((1-weight)*h.chances[outcome], total)
			gain.Add(-weight*h.chances[outcome]/(1-h.confidence), shortfall)
		}
		return gain
	})
}
