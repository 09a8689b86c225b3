package clearing_test

import (
	"context"
	"math"
	"slices"
	"testing"
	"time"

	"dartlab/clearing"
	"dartlab/internal/solver/milp"
	"dartlab/internal/testenv"
	"dartlab/internal/testmarket"
)

// randomDay draws a market of flat offers whose hours are joined in every way.
func randomDay(seed uint64, isBinary bool) (*testmarket.Drawer, *clearing.Market) {
	return dayOfShape(seed, testmarket.Shape{Buses: 2 + int(seed%4), Periods: 3 + int(seed%5), Scenarios: 2, Flat: true, Flexible: true, Connected: true}, isBinary)
}

func dayOfShape(seed uint64, shape testmarket.Shape, isBinary bool) (*testmarket.Drawer, *clearing.Market) {
	d := testmarket.New(seed, shape)
	m := d.Market()
	m.BinaryCommitment = isBinary
	for i := range m.Loads {
		m.Loads[i].Bid = nil
	}
	for g := range m.Generators {
		unit := &m.Generators[g]
		unit.Cost, unit.Minimum = curve(clearing.Flat(d.Between(10, 50))), nil
		if d.IntN(2) == 0 {
			unit.Ramp = number(d.Between(5, 30))
		}
		switch d.IntN(5) {
		case 0:
			unit.Commitment = &clearing.Commitment{StartUpCost: d.Between(0, 900), InitiallyOn: d.IntN(3) == 0}
		case 1, 2:
			unit.Minimum, unit.Commitment = number(d.Between(0, 30)), &clearing.Commitment{StartUpCost: d.Between(0, 500), NoLoadCost: d.Between(0, 200)}
			if isBinary {
				unit.Commitment.MinUp, unit.Commitment.MinDown = d.IntN(4), d.IntN(3)
			}
		case 3:
			unit.Ramp, unit.Cost = nil, curve(clearing.Flat(d.Between(0, 3)))
			unit.Storage = &clearing.Storage{ChargeMW: d.Between(10, 40), Energy: 60, Efficiency: d.Between(0.7, 1), Initial: 20, Final: d.Between(0, 20)}
		}
	}
	return d, m
}

// textbookDay is the day-ahead market in its usual form, with bus angles, a state of charge, and start-up and
// shut-down variables. It shares no formulation with the product.
type textbookDay struct {
	milp.Model
	net [][]milp.Expr // by hour and bus
}

func (b *textbookDay) addStore(unit *clearing.Generator) {
	level := milp.Constant(unit.Storage.Initial)
	for hour := range b.net {
		out, in, next := b.Continuous("out", 0, unit.Capacity.At(0, 0)), b.Continuous("in", 0, unit.Storage.ChargeMW), b.Continuous("level", 0, unit.Storage.Energy)
		b.Equal("store", level.Plus(-1, out.Times(1)).Plus(unit.Storage.Efficiency, in.Times(1)).Plus(-1, next.Times(1)), 0)
		b.net[hour][unit.Bus].AddExpr(1, out.Times(1).Plus(-1, in.Times(1)))
		b.Objective.Add(unit.Cost.At(0, 0).Price(0), out)
		level = next.Times(1)
	}
	b.AtLeast("final", level, unit.Storage.Final)
}

func (b *textbookDay) addUnit(unit *clearing.Generator, isBinary bool) {
	capacity, minimum, ramp := unit.Capacity.At(0, 0), unit.Minimum.At(0, 0), unit.Ramp.Or(1e4, 0, 0)
	wasOn, wasAbove := milp.Constant(1), milp.Expr{}
	if unit.Commitment != nil && !unit.Commitment.InitiallyOn {
		wasOn = milp.Constant(0)
	}
	var starts, stops []milp.Expr
	for hour := range b.net {
		on, above := milp.Constant(1), b.Continuous("above", 0, capacity).Times(1)
		if rules := unit.Commitment; rules != nil {
			if on = b.Continuous("on", 0, 1).Times(1); isBinary {
				on = b.Binary("on").Times(1)
			}
			starts, stops = append(starts, b.Continuous("start", 0, 1).Times(1)), append(stops, b.Continuous("stop", 0, 1).Times(1))
			b.Equal("switch", on.Plus(-1, wasOn).Plus(-1, starts[hour]).Plus(1, stops[hour]), 0)
			var started, stopped milp.Expr
			for h := hour; h >= 0; h-- {
				if hour-h < rules.MinUp {
					started.AddExpr(1, starts[h])
				}
				if hour-h < rules.MinDown {
					stopped.AddExpr(1, stops[h])
				}
			}
			b.AtMost("up", started.Plus(-1, on), 0)
			b.AtMost("down", stopped.Plus(1, on), 1)
			b.Objective.AddExpr(1, milp.Expr{}.Plus(rules.StartUpCost, starts[hour]).Plus(rules.NoLoadCost, on))
		}
		b.AtMost("capacity", above.Plus(minimum-capacity, on), 0)
		if hour > 0 {
			b.AtMost("rise", above.Plus(-1, wasAbove).Plus(-ramp, on), 0)
			b.AtMost("fall", wasAbove.Plus(-1, above).Plus(-ramp, wasOn), 0)
		}
		b.net[hour][unit.Bus].AddExpr(1, above.Plus(minimum, on))
		b.Objective.AddExpr(unit.Cost.At(0, 0).Price(0), above.Plus(minimum, on))
		wasOn, wasAbove = on, above
	}
}

// solveTextbook returns the least cost, unserved load included, and the prices by hour and bus.
func solveTextbook(t *testing.T, solver *milp.Solver, m *clearing.Market) (cost float64, prices []float64) {
	b, buses := &textbookDay{}, len(m.Network.Buses())
	for range m.Periods {
		b.net = append(b.net, make([]milp.Expr, buses))
	}
	for g := range m.Generators {
		if unit := &m.Generators[g]; unit.Storage != nil {
			b.addStore(unit)
		} else {
			b.addUnit(unit, m.BinaryCommitment)
		}
	}
	var balances []int
	for hour, net := range b.net {
		demand, angles := make([]float64, buses), []milp.Expr{{}}
		for _, load := range m.Loads {
			cut := b.Continuous("cut", 0, load.MW.At(hour, 0))
			net[load.Bus].Add(1, cut)
			b.Objective.Add(m.PriceCap, cut)
			demand[load.Bus] += load.MW.At(hour, 0)
		}
		for len(angles) < buses {
			angles = append(angles, b.Continuous("angle", math.Inf(-1), math.Inf(1)).Times(1))
		}
		for _, line := range m.Network.Lines() {
			flow := b.Continuous("flow", -line.Limit, line.Limit)
			b.Equal("ohm", angles[line.From].Plus(-1, angles[line.To]).Plus(-line.Reactance, flow.Times(1)), 0)
			net[line.From].Add(-1, flow)
			net[line.To].Add(1, flow)
		}
		for bus := range net {
			balances = append(balances, b.Equal("balance", net[bus], demand[bus]))
		}
	}
	solution, err := solver.Solve(context.Background(), &b.Model, time.Minute)
	if err != nil || solution.Status != milp.Optimal {
		t.Fatalf("the solver gave %v, error %v", solution, err)
	}
	for _, row := range balances {
		prices = append(prices, solution.Duals[row])
	}
	return solution.Objective, prices
}

func outsideSolver(t *testing.T, name string) *milp.Solver {
	testenv.Program(t, name)
	solver, err := milp.Find(name)
	if err != nil {
		t.Fatal(err)
	}
	return solver
}

func dayAheadOf(m *clearing.Market, outcome *clearing.Outcome) (cost float64, prices []float64) {
	for _, hour := range outcome.Hours {
		cost, prices = cost+hour.DayAhead.Cost, append(prices, hour.DayAhead.Price...)
		for _, mw := range hour.DayAhead.Unserved {
			cost += m.PriceCap * mw
		}
	}
	return cost, prices
}

func checkDayBalances(t *testing.T, m *clearing.Market, bids clearing.Bids) (madeWhole float64) {
	profits := make([]float64, len(m.Generators)*len(m.Scenarios))
	err := open(t, m, 1).Scenarios(bids, func(s *clearing.Scenario) error {
		left, value := s.DayAheadRent+s.RealTimeRent, 0.0
		accounts := slices.Concat(s.Generators, s.Loads)
		for _, statement := range s.Portfolios {
			accounts = append(accounts, statement.Virtuals...)
		}
		for _, account := range accounts {
			left += account.DayAhead + account.RealTime + account.MakeWhole
		}
		for _, account := range s.Loads {
			value -= account.Cost
		}
		for g, account := range s.Generators {
			profits[s.Scenario*len(m.Generators)+g] += account.Profit()
			if madeWhole += account.MakeWhole; m.Generators[g].Commitment != nil && s.RealTime.Commitment[g] < s.DayAhead.Commitment[g]-1e-9 {
				t.Errorf("%s is decommitted in real time", m.Generators[g].Name)
			}
		}
		near(t, "money left over", left, 0, 1e-4)
		near(t, "welfare", s.Welfare.Total(), value-s.RealTime.Cost, 1e-4)
		return nil
	})
	if err != nil {
		t.Error(err)
	}
	for i, profit := range profits {
		if unit := &m.Generators[i%len(m.Generators)]; m.BinaryCommitment && unit.Commitment != nil && profit < -1e-6 {
			t.Errorf("%s ends the day at %g", unit.Name, profit)
		}
	}
	return madeWhole
}

func TestJoinedHoursAgreeWithAnOutsideSolver(t *testing.T) {
	solver := outsideSolver(t, "glpsol")
	for seed := range uint64(60) {
		d, m := randomDay(seed, false)
		wantCost, wantPrices := solveTextbook(t, solver, m)
		cost, prices := dayAheadOf(m, mustClear(t, m))
		near(t, "cost", cost, wantCost, 1e-7*wantCost)
		// Where prices have a range we take the lowest, so they may differ only by being lower in sum.
		if gap, isSame := 0.0, slices.EqualFunc(prices, wantPrices, func(a, b float64) bool { return math.Abs(a-b) < 1e-4 }); !isSame {
			for i := range prices {
				gap += (prices[i]-m.PriceFloor)*(prices[i]-m.PriceFloor) - (wantPrices[i]-m.PriceFloor)*(wantPrices[i]-m.PriceFloor)
			}
			if gap > 1e-6 || !slices.ContainsFunc(m.Generators, func(g clearing.Generator) bool { return g.Ramp != nil || g.Commitment != nil || g.Storage != nil }) {
				t.Errorf("prices are %g, want %g", prices, wantPrices)
			}
			checkPricesAreSlopes(t, solver, m, d, prices, wantCost)
		}
		checkDayBalances(t, m, clearing.Bids{{Name: "trader", Virtuals: d.Bids(m)[0].Virtuals}})
		if t.Failed() {
			t.Fatalf("seed %d", seed)
		}
	}
}

// checkPricesAreSlopes tests that prices are a subgradient of the solver's least cost, along random changes of load.
func checkPricesAreSlopes(t *testing.T, solver *milp.Solver, m *clearing.Market, d *testmarket.Drawer, prices []float64, cost float64) {
	for range 3 {
		other, atLeast := *m, cost
		other.Loads = slices.Clone(m.Loads)
		for i, load := range m.Loads {
			other.Loads[i].MW = nil
			for hour := range m.Periods {
				change := d.Between(-0.1, 0.1)
				other.Loads[i].MW = append(other.Loads[i].MW, []float64{load.MW.At(hour, 0) + change})
				atLeast += change * min(prices[hour*len(m.Network.Buses())+load.Bus], m.PriceCap)
			}
		}
		if changed, _ := solveTextbook(t, solver, &other); changed < atLeast-1e-7*cost {
			t.Errorf("a change of load costs %g, below the %g that prices promise", changed-cost, atLeast-cost)
		}
	}
}

func TestBinaryCommitmentIsOptimalAndMadeWhole(t *testing.T) {
	judge, madeWhole := outsideSolver(t, "glpsol"), 0.0
	for seed := range uint64(12) {
		_, m := randomDay(seed, true)
		m.Solver = outsideSolver(t, milp.Names()[seed%3]).Name
		wantCost, _ := solveTextbook(t, judge, m)
		outcome := mustClear(t, m)
		cost, _ := dayAheadOf(m, outcome)
		near(t, "cost", cost, wantCost, 1e-6*wantCost)
		for _, hour := range outcome.Hours {
			for _, share := range hour.DayAhead.Commitment {
				near(t, "commitment", share, math.Round(share), 1e-9)
			}
		}
		if madeWhole += checkDayBalances(t, m, nil); t.Failed() {
			t.Fatalf("seed %d, %s", seed, m.Solver)
		}
	}
	if madeWhole == 0 {
		t.Error("no unit was ever made whole")
	}
}

// Round numbers make ties and ranges of prices across hours, which the rules must settle whatever came before.
func TestWarmEqualsColdOverJoinedHours(t *testing.T) {
	for seed := range uint64(*markets / 5) {
		shape := testmarket.Shape{Buses: 1 + int(seed%4), Periods: 2 + int(seed%11), Scenarios: 2, Round: true, Flat: true, Flexible: true, Connected: true}
		d, m := dayOfShape(seed, shape, false)
		position := func() clearing.Bids {
			bid := clearing.Virtual{}
			for range m.Periods {
				bid.MW = append(bid.MW, d.Between(-20, 20))
			}
			return clearing.Bids{{Name: "trader", Virtuals: []clearing.Virtual{bid}}}
		}
		warm, bids := open(t, m, 1), position()
		mayClear(t, warm, position())
		got, want := mayClear(t, warm, bids), mayClear(t, open(t, m, 1), bids)
		for hour := 0; got != nil && want != nil && hour < m.Periods; hour++ {
			sameDispatch(t, &got.Hours[hour].DayAhead, &want.Hours[hour].DayAhead)
			sameDispatch(t, &got.Hours[hour].RealTime, &want.Hours[hour].RealTime)
		}
		if t.Failed() || (got == nil) != (want == nil) {
			t.Fatalf("seed %d", seed)
		}
	}
}

func TestAStoreLevelsPricesUpToItsLosses(t *testing.T) {
	// Price equals output, and load is 20 then 100 MW. Charging c gives 20 + c = 0.8·(100 − 0.8·c).
	store := unit("store", 1, 100, 0)
	store.Storage = &clearing.Storage{ChargeMW: 100, Energy: 100, Efficiency: 0.8}
	m := twoBuses(t, unlimited, 0, clearing.Generator{Name: "unit", Cost: curve(clearing.Linear(0, 1))}, store)
	m.Periods, m.Loads[0].MW = 2, clearing.Table[float64]{{20}, {100}}
	hours, charged := mustClear(t, m).Hours, 60/1.64
	allNear(t, "prices", []float64{hours[0].DayAhead.Price[0], hours[1].DayAhead.Price[0]}, []float64{20 + charged, 100 - 0.8*charged}, exact)
	allNear(t, "stored", []float64{hours[0].RealTime.Stored[1], hours[1].RealTime.Stored[1]}, []float64{0.8 * charged, 0}, exact)
}

func TestOutputThatCannotRampDownRunsWithoutAnOffer(t *testing.T) {
	m := testmarket.New(0, testmarket.Shape{Buses: 1, Periods: 3}).Market()
	m.Generators = []clearing.Generator{
		{Name: "slow", Capacity: number(100), Cost: curve(clearing.Flat(10)), Ramp: number(15), InitialMW: new(40.0)},
		{Name: "quick", Cost: curve(clearing.Flat(30))},
	}
	m.Loads = []clearing.Load{{Name: "city", MW: number(50)}}
	dear := []clearing.Block{{MW: 4, Price: 90}}
	outcome := mayClear(t, open(t, m, 1), clearing.Bids{{Name: "owner", Offers: []clearing.Offer{{Blocks: [][]clearing.Block{dear, dear, dear}}}}})
	if outcome == nil {
		t.Fatal("the market did not clear")
	}
	for hour, want := range []float64{25, 10, 0} {
		allNear(t, "generation", outcome.Hours[hour].DayAhead.Generation, []float64{want, 50 - want}, 1e-9)
		near(t, "price", outcome.Hours[hour].DayAhead.Price[0], 30, 1e-9)
	}
}

func TestARampMakesTheHourBeforeCheap(t *testing.T) {
	slow := unit("slow", 0, 200, 10)
	slow.Ramp = number(30)
	m := twoBuses(t, unlimited, 0, slow, unit("fast", 1, 200, 50))
	m.Periods, m.Loads[0].MW = 2, clearing.Table[float64]{{40}, {100}}
	hours := mustClear(t, m).Hours
	// One more MW in the first hour costs 10, and lets the slow unit replace a fast MW in the second.
	allNear(t, "prices", []float64{hours[0].DayAhead.Price[0], hours[1].DayAhead.Price[0]}, []float64{10 - 40, 50}, exact)

	m.Generators[0].InitialMW = new(90.0)
	near(t, "output that cannot ramp down in time", mustClear(t, m).Hours[0].DayAhead.Spilled[0], 20, exact)
}

func TestPiecesAgreeWithSettlementOverADay(t *testing.T) {
	for seed := range uint64(150) {
		d, m := randomDay(seed, false)
		for i := range m.Loads {
			m.Loads[i].Bid, m.Loads[i].Deviation, m.Loads[i].BidDeviation = curve(clearing.Linear(70, -1)), nil, clearing.Table[float64]{{-5, 5}}
		}
		bids := d.Bids(m)
		bids[1].Conduct, bids[1].SellsAtCost, bids[1].CournotInRealTime = clearing.Cournot, seed%2 == 0, seed%3 == 0
		bids[1].Virtuals, bids[1].Collateral = []clearing.Virtual{{MW: slices.Repeat([]float64{20}, m.Periods), IncReference: 1, DecReference: 2}}, new(30.0)
		// Followers' expectations on a jump are found to a part in a million.
		if checkPiece(t, d, m, bids, 1e-6); t.Failed() {
			t.Fatalf("seed %d", seed)
		}
	}
}
