package clearing

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"dartlab/internal/numeric"
	"dartlab/internal/solver/dispatch"
	"dartlab/internal/solver/milp"
)

const (
	// commitmentTime bounds one call of the solver.
	commitmentTime = 5 * time.Minute
	// The solvers take no quadratic costs, so while they choose the commitment a sloped curve is slopeSteps steps.
	slopeSteps = 32
	// overloadMW is the flow beyond a limit, in MW, at which a line is added to the solver's model.
	overloadMW = 1e-5
)

func (c *checker) solver() {
	c.require(c.market.Solver == "" || c.market.Solver == "none" || slices.Contains(milp.Names(), c.market.Solver),
		"solver", "is %q; choose from %q", c.market.Solver, milp.Names())
}

// commitmentModel is a stage's book as a MILP. Lines enter it only once they are overloaded.
type commitmentModel struct {
	milp.Model
	*stage
	x         []milp.Expr     // by variable of the book
	injection []milp.Expr     // by node
	steps     int             // of all curves
	hasLine   map[[2]int]bool // by step and line
}

// chooseCommitment returns each unit's commitment in each hour, 0 or 1, from a MILP solver.
func (c *clearer) chooseCommitment(s *stage) ([]float64, error) {
	if len(s.commitments) == 0 {
		return nil, nil
	}
	solver, err := milp.Find(c.market.Solver)
	if solver == nil {
		return nil, errors.Join(err, &InvalidError{"market", "", "commitment", `"binary" needs a MILP solver; install glpsol, cbc or lp_solve, or write "fractional"`})
	}
	// The fractional clearing shows whether the market can clear at all, and which lines are likely to bind.
	relaxed, err := s.auction.Clear(&s.book)
	if err != nil {
		return nil, err
	}
	model := newCommitmentModel(s, relaxed)
	switches := c.addSwitches(model)
	s.ownWork += workPerMILP + workPerStep*int64(model.steps)
	for {
		solution, err := solveCommitment(solver, &model.Model)
		switch {
		case err != nil:
			return nil, err
		case solution.Status == milp.Infeasible:
			return nil, &dispatch.Infeasible{Limits: []int{0}}
		case solution.Status != milp.Optimal:
			return nil, fmt.Errorf("%s did not prove a commitment optimal (%s); try another --solver, or fractional commitment", solver.Name, solution.Status)
		case model.addOverloadedLines(solution.X):
			continue
		}
		shares := make([]float64, len(switches))
		for i, unit := range s.commitments {
			if unit.size > 0 {
				shares[i] = math.Round(solution.X[switches[i]]) + 0
			}
		}
		return shares, nil
	}
}

func newCommitmentModel(s *stage, relaxed *dispatch.Award) *commitmentModel {
	book := &s.book
	m := &commitmentModel{stage: s, injection: make([]milp.Expr, len(book.Fixed)), hasLine: map[[2]int]bool{}}
	reach := 1.0 // MW: no variable is taken to move further than this from its fractional award
	for node, mw := range book.Fixed {
		m.injection[node].Constant, reach = mw, max(reach, math.Abs(mw))
		m.addCut(node, 1, book.Demand[node], book.Cap)
		m.addCut(node, -1, book.Supply[node], book.Floor)
	}
	for _, c := range s.commitments {
		reach = max(reach, c.size)
	}
	for j := range book.Variables {
		m.x = append(m.x, m.addCurve(&book.Variables[j], relaxed.X[j], 2*reach))
		for _, at := range book.Variables[j].At {
			m.injection[at.Bus].AddExpr(at.Weight, m.x[j])
		}
	}
	balances := make([]milp.Expr, s.grid.islands)
	for node, island := range s.grid.islandOf {
		balances[island].AddExpr(entryOr(book.Losses.Delivery, node, 1), m.injection[node])
	}
	for island, balance := range balances {
		m.Equal("balance", balance, entryOr(book.Losses.Constant, island, 0))
	}
	for _, limit := range book.Limits {
		var sum milp.Expr
		for _, term := range limit.Terms {
			sum.AddExpr(term.Weight, m.x[term.Variable])
		}
		m.Between("limit", limit.Lo, sum, limit.Hi)
	}
	for line, price := range relaxed.LinePrice {
		if rows := len(relaxed.LinePrice) / s.grid.hours; price != 0 {
			m.addLine(line/rows, line%rows)
		}
	}
	return m
}

func entryOr(list []float64, i int, otherwise float64) float64 {
	if len(list) == 0 {
		return otherwise
	}
	return list[i]
}

func (m *commitmentModel) addCut(node int, weight, priceTaking, price float64) {
	if priceTaking > 0 && numeric.IsFinite(price) {
		cut := m.Continuous("cut", 0, priceTaking)
		m.injection[node].Add(weight, cut)
		m.Objective.Add(weight*price, cut)
	}
}

// addCurve returns a variable of the book as a sum of blocks. Without a bound, it stays within reach of near.
func (m *commitmentModel) addCurve(v *dispatch.Variable, near, reach float64) milp.Expr {
	lo, hi := v.Lo, v.Hi
	if math.IsInf(lo, 0) {
		lo = near - reach
	}
	if math.IsInf(hi, 0) {
		hi = near + reach
	}
	curve, x := Curve{segments: v.Curve}, milp.Constant(lo)
	block := func(from, to float64) {
		part, middle := m.Continuous("x", 0, to-from), (from+to)/2
		x.Add(1, part)
		m.steps++
		m.Objective.Add(v.Scale*curve.Price(middle)+v.Shift+v.Steepen*middle, part)
	}
	if steps, isStaircase := curve.Steps(lo, hi); isStaircase && v.Steepen == 0 {
		for _, step := range steps {
			block(lo, lo+step.MW)
			lo += step.MW
		}
		return x
	}
	for step := 0.0; step < slopeSteps && hi > lo; step++ {
		block(lo+(hi-lo)*step/slopeSteps, lo+(hi-lo)*(step+1)/slopeSteps)
	}
	return x
}

// limits returns a step's limits by line, with those after outages that are watched.
func (m *commitmentModel) limits(step int) []float64 {
	own := m.grid.one.limits
	if len(m.book.LineLimits) > 0 {
		own = inHour(m.book.LineLimits, step, m.grid.lines)
	}
	if m.grid.secured == nil {
		return own
	}
	rows, _ := m.grid.secured.Lines()
	limits := make([]float64, rows)
	copy(limits, own)
	m.grid.secured.RateWatched(limits)
	return limits
}

func (m *commitmentModel) addLine(step, line int) {
	limits := m.limits(step)
	loop := make([]float64, len(limits))
	m.grid.network.Flows(loop, make([]float64, m.grid.buses))
	flow := milp.Constant(loop[line])
	for bus, factor := range m.shiftFactors(step, line) {
		if math.Abs(factor) > leastShiftFactor {
			flow.AddExpr(factor, m.injection[step*m.grid.buses+bus])
		}
	}
	m.Between("line", -limits[line], flow, limits[line])
	m.hasLine[[2]int{step, line}] = true
}

func (m *commitmentModel) addOverloadedLines(x []float64) (added bool) {
	injection, flows := make([]float64, m.grid.buses), make([]float64, m.grid.lines)
	for step := range m.grid.hours {
		for bus, sum := range inHour(m.injection, step, m.grid.buses) {
			injection[bus] = sum.At(x)
		}
		if m.hasLosses() {
			dispatch.Withdraw(injection, inHour(m.book.Losses.Share, step, m.grid.buses), m.grid.one.islandOf, make([]float64, m.grid.islands/m.grid.hours))
		}
		if m.grid.secured != nil {
			m.grid.one.Flows(flows, injection)
			added = m.grid.secured.Watch(flows, m.limits(step), -overloadMW) || added
		}
		limits := m.limits(step)
		flows = zeroed(flows, len(limits))
		m.grid.network.Flows(flows, injection)
		for line, flow := range flows {
			if math.Abs(flow) > limits[line]+overloadMW && !m.hasLine[[2]int{step, line}] {
				m.addLine(step, line)
				added = true
			}
		}
	}
	return added
}

// addSwitches makes each commitment binary, with its minimum times. A unit may switch in the first hour of the first
// window. In real time, the day-ahead commitment overrules a time off that an earlier window began.
func (c *clearer) addSwitches(m *commitmentModel) []milp.Var {
	count, switches := len(c.market.Generators), make([]milp.Var, len(m.commitments))
	for i, unit := range m.commitments {
		if unit.size > 0 {
			switches[i] = m.Binary("on")
			m.Equal("commit", m.x[unit.variable].Plus(-unit.size, switches[i].Times(1)), 0)
		}
	}
	for i, unit := range m.commitments {
		if unit.size == 0 {
			continue
		}
		rules, start := c.market.Generators[i%count].Commitment, c.start(m.stage, i%count)
		wasOn := math.Round(start.share.Value)
		before := milp.Constant(wasOn)
		if hour := i / count; wasOn == 1 && hour < rules.MinUp-start.held || wasOn == 0 && hour < rules.MinDown-start.held && !c.isScheduledBy(m.stage, hour, i%count) {
			m.Equal("held", switches[i].Times(1), wasOn)
		}
		if i >= count {
			before = switches[i-count].Times(1)
		}
		rise := switches[i].Times(1).Plus(-1, before)
		for later, hours := i+count, 1; later < len(switches) && hours < max(rules.MinUp, rules.MinDown); later, hours = later+count, hours+1 {
			if hours < rules.MinUp {
				m.AtLeast("up", switches[later].Times(1).Plus(-1, rise), 0)
			}
			if hours < rules.MinDown {
				m.AtMost("down", switches[later].Times(1).Plus(-1, rise), 1)
			}
		}
	}
	return switches
}

// isScheduledBy reports whether a real-time stage must have had a unit on by some hour.
func (c *clearer) isScheduledBy(s *stage, hour, g int) bool {
	for ; hour >= 0 && s.kind == realTimeStage; hour-- {
		if c.committed(c.dayAhead, hour, g).Value > 0.5 {
			return true
		}
	}
	return false
}
