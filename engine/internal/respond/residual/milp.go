package residual

import (
	"context"
	"math"
	"time"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/internal/solver/dispatch"
	"dartlab/internal/solver/milp"
)

// mostPieces is the size of the largest program that is worth a solver's time.
const mostPieces = 20_000

// BoundBySolver returns what no bid in a space gains more than, by a MILP on the clearing's optimality conditions that
// stops at a time limit. It assumes that no price is more than twice the highest of any offer, either way. The bound is
// +Inf unless the firm meets one clearing of one hour.
func (r *Responder) BoundBySolver(ctx context.Context, bids clearing.Bids, space *agents.Space, solver *milp.Solver, limit time.Duration) (float64, error) {
	r.workCounter.ctx = ctx
	deadline, f := time.Now().Add(limit), newFirm(r.market, bids, space)
	view, err := r.view(f)
	if err != nil || !view.isWhole {
		return math.Inf(1), err
	}
	only := view.dayAhead[0][0]
	s := newSearch(only.market, r.solverFor(f, only), only.standing, &r.workCounter)
	if s == nil {
		return math.Inf(1), nil
	}
	relaxed := s.root().relaxation
	for i := 0; i < len(relaxed.relations) && ctx.Err() == nil; i++ {
		relaxed.screen(i)
	}
	model := newConditions(relaxed)
	if _, integers, _ := model.Size(); integers > mostPieces {
		return math.Inf(1), nil
	}
	solution, err := solver.Solve(ctx, &model.Model, time.Until(deadline))
	if err != nil || solution.Status == milp.Infeasible || solution.Status == milp.Unbounded {
		return math.Inf(1), err
	}
	constant, err := r.constantProfit(f)
	if err != nil {
		return 0, err
	}
	t, err := r.newTrials(f)
	const solverTolerance = 1e-6
	return max(-solution.Bound, s.best.profit) + solverTolerance*s.turnover(s.best) + constant - t.before, err
}

// conditions is a MILP that minimises minus the firm's profit, over the outcomes that meet every relation.
type conditions struct {
	milp.Model
	*relaxation
	highest float64 // $/MWh: the assumed limit on prices
}

// lineLeverage is how many times the limit on prices a line's price may be.
const lineLeverage = 10

func newConditions(r *relaxation) *conditions {
	c := &conditions{Model: milp.Model{Name: "minus_profit"}, relaxation: r, highest: 1}
	var lines []*relation
	for i := range r.relations {
		relation := &r.relations[i]
		if c.highest = max(c.highest, 2*relation.curve[len(relation.curve)-2].price); relation.kind == ofLine && (len(relation.curve) == 2 || relation.open.last > relation.open.first+1) {
			lines = append(lines, relation)
		}
	}
	energy, balances := make([]milp.Expr, r.islands), make([]milp.Expr, r.islands)
	for island := range energy {
		energy[island] = c.Continuous("energy_price", math.Inf(-1), math.Inf(1)).Times(1)
	}
	net, base, netFlow := make([]float64, len(r.fixed)), make([]float64, len(r.flow)), make([]float64, len(r.flow))
	for bus, island := range r.islandOf {
		net[bus] = r.fixed[bus] - r.exposure[bus]
		balances[island].Constant += r.fixed[bus]
		c.Objective.AddExpr(net[bus], energy[island])
	}
	r.network.Flows(base, r.fixed)
	r.network.Flows(netFlow, net)
	linePrices, flows := make([]milp.Expr, len(lines)), make([]milp.Expr, len(lines))
	for k, line := range lines {
		var flow milp.Expr
		flow, linePrices[k] = c.pointOn(line, lineLeverage*c.highest)
		flows[k] = milp.Constant(base[line.index]).Plus(-1, flow)
		c.Objective.AddExpr(-netFlow[line.index], linePrices[k])
	}
	inject := func(at position, mw milp.Expr) (price milp.Expr) {
		for _, part := range at {
			balances[r.islandOf[part.Bus]].AddExpr(part.Weight, mw)
			price.AddExpr(part.Weight, energy[r.islandOf[part.Bus]])
		}
		for k, line := range lines {
			factor := at.of(r.shiftFactors(line.index))
			flows[k].AddExpr(factor, mw)
			price.AddExpr(-factor, linePrices[k])
		}
		return price
	}
	for j, rival := range r.rivals {
		mw, price := c.pointOn(&r.relations[j], c.highest)
		c.Between("price", 0, price.Plus(-1, inject(rival.at, mw)), 0)
	}
	var posted milp.Expr
	for u := range r.units {
		output := c.addUnit(u, inject)
		posted.AddExpr(r.units[u].posted, output)
	}
	if !math.IsInf(r.collateral, 1) {
		c.AtMost("collateral", posted, r.collateral)
	}
	for _, row := range append(balances, flows...) {
		c.Between("balance", 0, row, 0)
	}
	return c
}

func (c *conditions) addUnit(u int, inject func(position, milp.Expr) milp.Expr) milp.Expr {
	own := &c.units[u]
	output := milp.Constant(own.least())
	c.Objective.Constant += own.costOf(own.least())
	for _, s := range own.cost.appendSegments(make([]dispatch.Segment, 0, len(own.cost)), 0) {
		width, share := s.To-s.From, c.Continuous("output", 0, 1)
		output.Add(width, share)
		c.Objective.Add(width*(s.Intercept+s.Slope*s.From), share)
		c.addSquare(s.Slope*width*width/2, share)
	}
	price := inject(own.at, output)
	for side, sign := range []float64{1, -1} {
		if c.firstOfUnit[u] >= 0 {
			mw, offered := c.pointOn(&c.relations[c.firstOfUnit[u]+side], c.highest)
			c.Between("own_price", 0, offered.Plus(-1, price), 0)
			c.AtLeast("own_offer", milp.Expr{}.Plus(sign, output).Plus(-sign, mw), 0)
		}
	}
	return output
}

// pointOn returns a point on the open part of a relation's curve, within a limit on its price. Each piece is filled
// only once the one before it is full. For a rival or a line, price × MW is added to the objective.
func (c *conditions) pointOn(r *relation, limit float64) (mw, price milp.Expr) {
	var corners []vertex
	for _, v := range r.curve[r.open.first : r.open.last+1] {
		if math.Abs(v.price) > limit {
			v.price = math.Copysign(limit, v.price)
			v.mw, _ = r.curve.mwAt(v.price)
		}
		if len(corners) == 0 || v != corners[len(corners)-1] {
			corners = append(corners, v)
		}
	}
	mwVariable, priceVariable := c.Continuous("mw", corners[0].mw, corners[len(corners)-1].mw), c.Continuous("price", -limit, limit)
	mw, price = milp.Constant(corners[0].mw), milp.Constant(corners[0].price)
	if !r.isOwn() {
		c.Objective.Constant += corners[0].mw * corners[0].price
	}
	var before milp.Var
	for k, from := range corners[:len(corners)-1] {
		width, rise, share := corners[k+1].mw-from.mw, corners[k+1].price-from.price, c.Continuous("piece", 0, 1)
		mw.Add(width, share)
		price.Add(rise, share)
		if k > 0 {
			isReached := c.Binary("reached")
			c.AtMost("begun", share.Times(1).Plus(-1, isReached.Times(1)), 0)
			c.AtLeast("full", before.Times(1).Plus(-1, isReached.Times(1)), 0)
		}
		if before = share; !r.isOwn() {
			c.Objective.Add(from.mw*rise+from.price*width, share)
			c.addSquare(width*rise, share)
		}
	}
	c.Between("mw", 0, mw.Plus(-1, mwVariable.Times(1)), 0)
	c.Between("price", 0, price.Plus(-1, priceVariable.Times(1)), 0)
	return mwVariable.Times(1), priceVariable.Times(1)
}

// addSquare adds weight·share² to the objective, as tangents. They lie below it, so the bound holds.
func (c *conditions) addSquare(weight float64, share milp.Var) {
	const tangents = 32
	if weight <= 0 {
		return
	}
	square := c.Continuous("square", 0, 1)
	c.Objective.Add(weight, square)
	for k := 1.0; k <= tangents; k++ {
		at := k / tangents
		c.AtLeast("tangent", square.Times(1).Plus(-2*at, share.Times(1)), -at*at)
	}
}
