package clearing_test

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/internal/solver/milp"
	"dartlab/internal/testmarket"
)

// operatorLP is one window of one market as a plain LP in $, with bus angles, and a whole copy of the grid for each outage.
// It takes the loss factors as data.
type operatorLP struct {
	milp.Model
	*operatorCase
	first, hours, intervals int
	isRealTime              bool

	net                 [][]milp.Expr // by step and bus
	cost                []milp.Expr   // by hour
	output, on, level   [][]milp.Expr // by unit and step
	balances, required  []int
	up, down            [][]milp.Expr // by unit and step
	startMW, startShare []float64     // by unit; a store's MW is its energy
}

type operatorCase struct {
	m                         *clearing.Market
	offers                    [][]float64 // by unit and period
	delivery, share, constant []float64
}

func (b *operatorLP) at(table clearing.Table[float64], step int) float64 {
	if b.isRealTime && len(table) == b.m.Periods*b.intervals {
		return table.At(b.first*b.intervals+step, 0)
	}
	return table.At(b.period(step), 0)
}

func (b *operatorLP) period(step int) int { return b.first + step/b.intervals }

func (b *operatorLP) charge(step int, perHour float64, mw milp.Expr) {
	b.cost[step/b.intervals].AddExpr(perHour/float64(b.intervals), mw)
}

func (b *operatorLP) capacity(unit *clearing.Generator, step int) float64 {
	if b.isRealTime && unit.RealTimeCapacity != nil {
		return b.at(unit.RealTimeCapacity, step)
	}
	return unit.Capacity.At(0, 0)
}

func (b *operatorLP) addStore(g int) {
	unit, level := &b.m.Generators[g], milp.Constant(b.startMW[g])
	for step := range b.net {
		out, in := b.Continuous("out", 0, unit.Capacity.At(0, 0)).Times(1), b.Continuous("in", 0, unit.Storage.ChargeMW).Times(1)
		level = level.Plus(-1/float64(b.intervals), out).Plus(unit.Storage.Efficiency/float64(b.intervals), in)
		b.Between("level", 0, level, unit.Storage.Energy)
		b.charge(step, b.offers[g][b.period(step)], out)
		b.output[g], b.level[g] = append(b.output[g], out.Plus(-1, in)), append(b.level[g], level)
		b.AtMost("headroom", b.output[g][step].Plus(1, b.up[g][step]), unit.Capacity.At(0, 0))
		b.AtLeast("footroom", b.output[g][step].Plus(-1, b.down[g][step]), -unit.Storage.ChargeMW)
	}
	b.AtLeast("final", level, unit.Storage.Final)
}

func (b *operatorLP) addUnit(g int, scheduledOn []float64) {
	unit := &b.m.Generators[g]
	on, ramp := milp.Constant(b.startShare[g]), unit.Ramp.At(0, 0)/float64(b.intervals)
	wasAbove := milp.Constant(b.startMW[g] - unit.Minimum.At(0, 0)*b.startShare[g])
	for step := range b.net {
		wasOn := on
		if rules := unit.Commitment; rules != nil && step%b.intervals == 0 {
			on = b.Continuous("on", scheduledOn[step/b.intervals], 1).Times(1)
			started := b.Continuous("start", 0, 1).Times(1)
			b.AtLeast("start", started.Plus(-1, on).Plus(1, wasOn), 0)
			b.cost[step/b.intervals].AddExpr(1, milp.Expr{}.Plus(rules.StartUpCost, started).Plus(rules.NoLoadCost, on))
		}
		capacity, mw := b.capacity(unit, step), b.Continuous("mw", 0, math.Inf(1)).Times(1)
		above := mw.Plus(-min(unit.Minimum.At(0, 0), capacity), on)
		b.AtMost("headroom", mw.Plus(1, b.up[g][step]).Plus(-capacity, on), 0)
		b.AtLeast("footroom", above.Plus(-1, b.down[g][step]), 0)
		if unit.Ramp != nil && (step > 0 || b.first > 0) {
			b.AtMost("rise", above.Plus(-1, wasAbove).Plus(-ramp, on), 0)
			b.AtMost("fall", wasAbove.Plus(-1, above).Plus(-ramp, wasOn), 0)
		}
		if running := b.startMW[g] - ramp*float64(step+1); unit.Ramp != nil && unit.Commitment == nil && running > 0 {
			spilled := b.Continuous("spilled", 0, running).Times(1)
			b.net[step][unit.Bus].AddExpr(-1, spilled)
			b.charge(step, -b.m.PriceFloor, spilled)
		}
		b.charge(step, b.offers[g][b.period(step)], mw)
		b.output[g], b.on[g], wasAbove = append(b.output[g], mw), append(b.on[g], on), above
	}
}

func (b *operatorLP) addReserves(step int) {
	for _, reserve := range b.m.Reserves {
		sum, mw := b.Continuous("short", 0, math.Inf(1)).Times(1), reserve.MW.At(b.period(step), 0)
		if b.charge(step, *reserve.ShortagePrice, sum); b.isRealTime && reserve.RealTimeMW != nil {
			mw = b.at(reserve.RealTimeMW, step)
		}
		for _, provider := range reserve.Providers {
			most, side := provider.MaxMW.Or(math.Inf(1), 0, 0), b.up
			if reserve.MaxShare != nil {
				most = min(most, *reserve.MaxShare*b.capacity(&b.m.Generators[provider.Generator], step))
			}
			if reserve.Down {
				side = b.down
			}
			held := b.Continuous("held", 0, most)
			side[provider.Generator][step].Add(1, held)
			sum = sum.Plus(1, held.Times(1))
		}
		b.required = append(b.required, b.AtLeast("reserve", sum, mw))
	}
}

// addGrid has the grid, less one line, carry some injections.
func (b *operatorLP) addGrid(step int, injection []milp.Expr, outage int, rating float64) {
	left, angles := slices.Clone(injection), []milp.Expr{{}}
	for len(angles) < len(injection) {
		angles = append(angles, b.Continuous("angle", math.Inf(-1), math.Inf(1)).Times(1))
	}
	for l, line := range b.m.Network.Lines() {
		limit := line.Limit * b.m.LimitScale.Or(1, b.period(step), 0)
		if b.m.LineLimits != nil {
			limit = b.m.LineLimits[l].Or(limit, b.period(step), 0)
		}
		if b.isRealTime && b.m.RealTimeLimits != nil && b.m.RealTimeLimits[l] != nil {
			limit = b.at(b.m.RealTimeLimits[l], step)
		}
		if l != outage {
			flow := b.Continuous("flow", -rating*limit, rating*limit).Times(1)
			b.Equal("ohm", angles[line.From].Plus(-1, angles[line.To]).Plus(-line.Reactance, flow), 0)
			left[line.From], left[line.To] = left[line.From].Plus(-1, flow), left[line.To].Plus(1, flow)
		}
	}
	for _, mw := range left[1:] {
		b.Equal("kirchhoff", mw, 0)
	}
}

func (b *operatorLP) addNetwork(step int) {
	net, buses := b.net[step], len(b.net[step])
	demand, injection := make([]float64, buses), make([]milp.Expr, buses)
	for g := range b.m.Generators {
		net[b.m.Generators[g].Bus].AddExpr(1, b.output[g][step])
	}
	for _, load := range b.m.Loads {
		mw := load.MW.At(b.period(step), 0)
		if b.isRealTime {
			mw += b.at(load.Deviation, step)
		}
		cut := b.Continuous("cut", 0, mw).Times(1)
		net[load.Bus].AddExpr(1, cut)
		b.charge(step, b.m.PriceCap, cut)
		demand[load.Bus] += mw
	}
	var lost, delivered milp.Expr
	first := b.period(step) * buses
	for bus := range injection {
		injection[bus] = b.Continuous("injection", math.Inf(-1), math.Inf(1)).Times(1)
		b.balances = append(b.balances, b.Equal("balance", net[bus].Plus(-1, injection[bus]), demand[bus]))
		lost.AddExpr(1, injection[bus])
		delivered.AddExpr(b.delivery[first+bus], injection[bus])
	}
	b.Equal("losses", delivered, b.constant[b.period(step)])
	for bus := range injection {
		injection[bus] = injection[bus].Plus(-b.share[first+bus], lost)
	}
	b.addGrid(step, injection, -1, 1)
	for k := 0; k < len(b.m.Network.Lines()) && (b.isRealTime || !b.m.Security.RealTimeOnly); k++ {
		if rest, _ := grid.New(b.m.Network.Buses(), slices.Delete(slices.Clone(b.m.Network.Lines()), k, k+1)); rest.Islands() == 1 {
			b.addGrid(step, injection, k, b.m.Security.EmergencyRating)
		}
	}
}

func grown(rows, columns int) [][]milp.Expr {
	all := make([][]milp.Expr, rows)
	for i := range all {
		all[i] = make([]milp.Expr, columns)
	}
	return all
}

// write makes the model. scheduledOn is by unit and hour, and binds real time.
func (b *operatorLP) write(scheduledOn [][]float64) {
	units, steps := len(b.m.Generators), b.hours*b.intervals
	b.net, b.up, b.down, b.cost = grown(steps, len(b.m.Network.Buses())), grown(units, steps), grown(units, steps), make([]milp.Expr, b.hours)
	b.output, b.on, b.level = grown(units, 0), grown(units, 0), grown(units, 0)
	for step := range steps {
		b.addReserves(step)
	}
	for g := range units {
		if b.m.Generators[g].Storage != nil {
			b.addStore(g)
		} else if b.isRealTime {
			b.addUnit(g, scheduledOn[g])
		} else {
			b.addUnit(g, make([]float64, b.hours))
		}
	}
	for step := range steps {
		b.addNetwork(step)
	}
	for _, cost := range b.cost {
		b.Objective.AddExpr(1, cost)
	}
}

// solve returns nil if the window has no solution.
func (b *operatorLP) solve(t *testing.T, solver *milp.Solver) *milp.Solution {
	solution, err := solver.Solve(context.Background(), &b.Model, time.Minute)
	if err != nil {
		t.Fatal(err)
	}
	if solution.Status != milp.Optimal {
		return nil
	}
	return solution
}

// endAt holds each unit, after the hours that are kept, where the product left it.
func (b *operatorLP) endAt(ends []clearing.UnitEnd, kept int) {
	const slack = 1e-7
	for g, end := range ends {
		unit, last := &b.m.Generators[g], kept*b.intervals-1
		if unit.Storage != nil {
			b.Between("end", end.MW-slack, b.level[g][last], end.MW+slack)
		} else if unit.Ramp != nil {
			b.Between("end", end.MW-slack, b.output[g][last], end.MW+slack)
		}
		if unit.Commitment != nil {
			b.Between("end", end.Share-slack, b.on[g][last], end.Share+slack)
		}
	}
}

// startsAt returns each unit's MW, or stored energy, and its commitment, after a window or before the first.
func (c *operatorCase) startsAt(ends []clearing.UnitEnd) (mw, share []float64) {
	for g, unit := range c.m.Generators {
		start := clearing.UnitEnd{}
		switch {
		case ends != nil:
			start = ends[g]
		case unit.Storage != nil:
			start.MW = unit.Storage.Initial
		case unit.Commitment != nil && unit.Commitment.InitiallyOn:
			start.Share = 1
		}
		if unit.Commitment == nil {
			start.Share = 1
		}
		mw, share = append(mw, start.MW), append(share, start.Share)
	}
	return mw, share
}

// meanDuals returns an hour's prices in $/MWh, which are the sums of its intervals' duals.
func (b *operatorLP) meanDuals(solution *milp.Solution, rows []int, hour int) []float64 {
	each := len(rows) / len(b.net)
	prices := make([]float64, each)
	for i, row := range rows[hour*b.intervals*each : (hour+1)*b.intervals*each] {
		prices[i%each] += solution.Duals[row]
	}
	return prices
}

// operatedDay draws a day with everything on. Offers differ by hour, so that most prices are unique. No unit has a minimum,
// so that little is spilled. No ramp meets an outage.
func operatedDay(seed uint64) (*operatorCase, clearing.Bids) {
	d, m := dayOfShape(seed, testmarket.Shape{Buses: 3 + int(seed%3), Periods: 3 + int(seed%2), Flat: true, Flexible: true, Connected: true}, false)
	d.AddOperations(m, 1)
	c, bids := &operatorCase{m: m}, clearing.Bids{{Name: "all"}}
	for g := range m.Generators {
		unit, offer := &m.Generators[g], clearing.Offer{Generator: g}
		if unit.Minimum = nil; unit.Commitment != nil {
			unit.Commitment.NoLoadCost = d.Between(20, 200)
		}
		if unit.RealTimeCapacity != nil {
			unit.Ramp = nil
		} else if unit.Ramp != nil {
			unit.Ramp = number(2 * unit.Ramp.At(0, 0))
		}
		c.offers = append(c.offers, nil)
		for range m.Periods {
			offer.Markup = append(offer.Markup, d.Between(0, 0.5))
			c.offers[g] = append(c.offers[g], unit.Cost.At(0, 0).Price(0)*(1+offer.Markup[len(offer.Markup)-1]))
		}
		if unit.Storage != nil { // its offer is then its cost, which the outcome gives
			offer.Markup, c.offers[g] = nil, slices.Repeat([]float64{unit.Cost.At(0, 0).Price(0)}, m.Periods)
		}
		bids[0].Offers = append(bids[0].Offers, offer)
	}
	return c, bids
}

func (c *operatorCase) offeredCost(d *clearing.Dispatch, period int) float64 {
	cost := d.Cost
	for g, mw := range d.Generation {
		cost += mw * (c.offers[g][period] - c.m.Generators[g].Cost.At(0, 0).Price(0))
	}
	for _, mw := range d.Unserved {
		cost += c.m.PriceCap * mw
	}
	for k, reserved := range d.Reserves {
		cost += *c.m.Reserves[k].ShortagePrice * reserved.Shortage
	}
	return cost
}

// Each window's LP starts where the product's last window ended. It must be no dearer for ending where the product's does,
// and its kept hours must then cost the same.
func TestOperationsAgreeWithAPlainLP(t *testing.T) {
	solver, compared, equalPrices, allPrices := outsideSolver(t, "highs"), 0, 0, 0
	for seed := range uint64(*markets / 30) {
		c, bids := operatedDay(seed)
		if seed%2 == 0 || !c.m.JoinsPeriods(nil) {
			c.m.Horizon = &clearing.Horizon{Step: c.m.Periods}
		}
		m, session := c.m, open(t, c.m, 1)
		outcome := mayClear(t, open(t, m, 1), bids)
		if outcome == nil {
			continue
		}
		var before [2][]clearing.UnitEnd
		err := session.Scenarios(bids, func(s *clearing.Scenario) error {
			if s.Period%m.Horizon.Step != 0 || !m.JoinsPeriods(nil) {
				return nil
			}
			c.delivery, c.share, c.constant = session.LossFactors()
			ends, scheduledOn := session.WindowEnds()
			hours, kept := len(scheduledOn[0]), outcome.Hours[s.Period:min(s.Period+m.Horizon.Step, m.Periods)]
			for market, n := range []int{1, m.Intervals} {
				b := &operatorLP{operatorCase: c, first: s.Period, hours: hours, intervals: n, isRealTime: market == 1}
				b.startMW, b.startShare = c.startsAt(before[market])
				b.write(scheduledOn)
				free := b.solve(t, solver)
				if free == nil {
					return errors.New("the LP has no solution")
				}
				b.endAt(ends[market], len(kept))
				held, cost, wantCost, isSpilled := cmp.Or(b.solve(t, solver), &milp.Solution{X: free.X}), 0.0, 0.0, false
				near(t, "cost of the window", held.Objective, free.Objective, 1e-6*free.Objective)
				for hour := range kept {
					d := []*clearing.Dispatch{&kept[hour].DayAhead, &kept[hour].RealTime}[market]
					cost, wantCost = cost+c.offeredCost(d, s.Period+hour), wantCost+b.cost[hour].At(held.X)
					prices := slices.Clone(d.Price)
					isSpilled = isSpilled || slices.Max(d.Spilled) > 0
					for _, reserved := range d.Reserves {
						prices = append(prices, reserved.Price)
					}
					for i, want := range append(b.meanDuals(free, b.balances, hour), b.meanDuals(free, b.required, hour)...) {
						if allPrices++; math.Abs(prices[i]-want) < 1e-3 {
							equalPrices++
						}
					}
				}
				if !isSpilled { // an outcome leaves out the cost of what is spilled
					near(t, "cost of the hours kept", cost, wantCost, 1e-6*free.Objective)
					compared++
				}
			}
			before = ends
			return nil
		})
		if err != nil || t.Failed() {
			t.Fatalf("seed %d, error %v", seed, err)
		}
	}
	// The other prices lie in a range, of which the solver picks any.
	if t.Logf("%d clearings, with %d of %d prices equal", compared, equalPrices, allPrices); compared < *markets/15 || equalPrices < allPrices*95/100 {
		t.Fail()
	}
}
