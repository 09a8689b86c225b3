package pricemaker_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strconv"
	"testing"
	"time"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/engine"
)

// randomStudy returns a congested market of 4 to 6 buses and a firm with some of: generators, priced virtual bids at
// buses and on a path, and an FTR. Every price is multiplied by scale.
func randomStudy(t testing.TB, seed uint64, periods int, scale float64) *engine.Study {
	random := rand.New(rand.NewPCG(seed, 7))
	within := func(lo, hi float64) float64 {
		x := lo + (hi-lo)*random.Float64()
		if seed%2 == 1 && lo >= 1 { // round numbers, as people write them, make ties
			return max(lo, 5*math.Round(x/5))
		}
		return x
	}
	hourly := func(lo, hi, factor float64) (table clearing.Table[float64]) {
		for range periods {
			table = append(table, []float64{factor * within(lo, hi)})
		}
		return table
	}
	count := 4 + random.IntN(3)
	m := &clearing.Market{Periods: periods, PriceCap: clearing.DefaultPriceCap * scale, PriceFloor: clearing.DefaultPriceFloor * scale}
	var buses []string
	var lines []grid.Line
	for bus := range count {
		name := strconv.Itoa(bus + 1)
		buses = append(buses, name)
		lines = append(lines, grid.Line{Name: name, From: bus, To: (bus + 1) % count, Reactance: within(0.01, 0.1), Limit: within(40, 200)})
		cheap := within(5, 40)
		cost := clearing.Blocks(clearing.Block{MW: within(40, 150), Price: cheap * scale}, clearing.Block{MW: within(20, 100), Price: (cheap + within(1, 25)) * scale})
		m.Generators = append(m.Generators, clearing.Generator{Name: "G" + name, Bus: bus, Cost: clearing.Constant(cost)})
		demand := clearing.Load{Name: "L" + name, Bus: bus, MW: hourly(20, 180, 1)}
		if random.IntN(4) > 0 {
			demand.Bid = clearing.Constant(clearing.Flat(within(30, 90) * scale))
		}
		m.Loads, m.Forecast = append(m.Loads, demand), append(m.Forecast, hourly(15, 55, scale))
	}
	lines = append(lines, grid.Line{Name: "chord", From: 0, To: 2, Reactance: within(0.01, 0.1), Limit: within(30, 120)})
	var err error
	if m.Network, err = grid.New(buses, lines); err != nil {
		t.Fatal(err)
	}

	firm, order := agents.Agent{Name: "firm"}, random.Perm(count)
	if seed%3 > 0 {
		firm.Generators, firm.Offer.Price = order[:1+random.IntN(2)], &agents.Range{Lo: 0, Hi: 200 * scale}
	}
	if seed%3 < 2 {
		firm.Virtual = &agents.Book{Priced: true}
		for _, bus := range random.Perm(count)[:2+random.IntN(2)] {
			firm.Virtual.Positions = append(firm.Virtual.Positions, agents.Position{Bus: bus, MaxMW: clearing.Constant(within(20, 120))})
		}
		if seed%5 == 0 {
			firm.Virtual.Positions = append(firm.Virtual.Positions, agents.Position{Bus: order[0], Sink: order[1], UpToCongestion: true, MaxMW: clearing.Constant(30.0)})
		}
	}
	if seed%4 == 0 {
		firm.FTRs = []agents.Right{{Source: order[1], Sink: order[2], MW: clearing.Constant(within(5, 40)), Price: scale}}
	}
	if seed%7 == 0 {
		m.Rules.VirtualFee = 0.5 * scale
		m.Generators[order[0]].Minimum, m.Generators[order[3]].Minimum = clearing.Constant(10.0), clearing.Constant(15.0)
	}
	return &engine.Study{Market: m, Agents: []agents.Agent{firm}, Bidding: engine.BiddingSettings{TimeLimit: ampleTime * time.Second}}
}

// shortfall returns how far an objective is below a bound, as a share of it.
func shortfall(objective, bound float64) float64 {
	return (bound - objective) / max(1, math.Abs(bound))
}

func TestEmbeddedSearchReachesTheBoundOnRandomMarkets(t *testing.T) {
	worst := 0.0
	for seed := range uint64(100) {
		profit := solve(t, randomStudy(t, seed, 1, 1), "none").Bidding.Profit
		most := bound(t, solve(t, randomStudy(t, seed, 1, 1), "glpsol"))
		between(t, fmt.Sprint("the shortfall on market ", seed), shortfall(profit, most), -1e-6, 0.005)
		worst = max(worst, shortfall(profit, most))
		for _, scale := range []float64{0.001, 1000} {
			solver := "none"
			if seed%11 == 0 {
				solver = "glpsol"
			}
			scaled := solve(t, randomStudy(t, seed, 1, scale), solver)
			near(t, fmt.Sprint("the profit on market ", seed, " times ", scale), scaled.Bidding.Profit/scale, profit, 1e-5*math.Abs(profit)+1e-3)
			if solver != "none" {
				near(t, fmt.Sprint("the bound on market ", seed, " times ", scale), bound(t, scaled)/scale, most, 1e-5*math.Abs(most)+1e-3)
			}
		}
	}
	t.Logf("the largest shortfall is %.2g of the bound", worst)
}

// The general search and random bids know nothing of cells or of the MILP.
func TestNoOtherBidsPassTheBound(t *testing.T) {
	for seed := range uint64(9) {
		study := randomStudy(t, seed, 1, 1)
		result := solveResult(t, study, []string{"glpsol", "cbc", "lp_solve"}[seed/3%3])
		most, space, random := bound(t, result.Summary()), result.Spaces[0], rand.New(rand.NewPCG(seed, 1))
		bids, bid := result.Bids.Clone(), make([]float64, len(space.Decisions))
		for range 300 {
			space.Draw(bid, random)
			for d, decision := range space.Decisions {
				if random.IntN(2) == 0 {
					bid[d] = min(max(result.Decisions[0][d]+random.NormFloat64(), decision.Lo), decision.Hi)
				}
				bids.Set(decision.Lever, bid[d])
			}
			between(t, fmt.Sprint("a random bid's profit on market ", seed), paid(t, study.Market, bids)[0], math.Inf(-1), most+1e-6)
		}
	}
}

// joiners are the things that join hours.
var joiners = []struct {
	name string
	seed uint64 // modulo 3, it gives the firm what the joiner needs
	join func(*engine.Study)
}{
	{"collateral", 0, postCollateral},
	{"own ramps", 2, func(s *engine.Study) {
		for _, g := range s.Agents[0].Generators {
			s.Market.Generators[g].Ramp, s.Market.Generators[g].InitialMW = clearing.Constant(15.0), new(40.0)
		}
	}},
	{"all ramps", 1, func(s *engine.Study) {
		for g := range s.Market.Generators {
			s.Market.Generators[g].Ramp = clearing.Constant(60.0)
		}
	}},
}

func postCollateral(s *engine.Study) {
	book := s.Agents[0].Virtual
	book.Collateral = new(100 * float64(s.Market.Periods))
	for k := range book.Positions {
		book.Positions[k].IncReference, book.Positions[k].DecReference = 2, 3
	}
}

func TestJoinedHours(t *testing.T) {
	for _, joiner := range joiners {
		for k := range uint64(2) {
			study := randomStudy(t, 3*k+joiner.seed, 3, 1)
			joiner.join(study)
			what := fmt.Sprint(joiner.name, " on market ", k)
			alone, proved := solve(t, study, "none"), solve(t, study, "glpsol")
			between(t, "the solver's shortfall with "+what, shortfall(proved.Bidding.Profit, bound(t, proved)), 0, 0.005)
			between(t, "the search's shortfall with "+what, shortfall(alone.Bidding.Profit, bound(t, proved)), -1e-6, 0.05)
		}
	}
}

// withScenarios gives the market three states of load and two of real-time prices.
func withScenarios(s *engine.Study) *engine.Study {
	m := s.Market
	m.States, m.Scenarios = []float64{0.5, 0.3, 0.2}, []float64{0.7, 0.3}
	for period := range m.Periods {
		for _, demand := range m.Loads {
			demand.MW[period] = append(demand.MW[period], 0.8*demand.MW[period][0], 1.1*demand.MW[period][0])
		}
		for bus, price := range m.Forecast {
			price[period] = append(price[period], price[period][0]*(0.6+0.8*float64(bus%2)))
		}
	}
	return s
}

func TestRiskOnNetworks(t *testing.T) {
	for _, seed := range []uint64{2, 3} { // a generator, and a trader short of collateral
		study := withScenarios(randomStudy(t, seed, 2, 1))
		if study.Agents[0].Virtual != nil {
			postCollateral(study)
		}
		study.Bidding.Risk = &engine.RiskSettings{Weight: 0.6, Confidence: 0.8}
		result := solveResult(t, study, "glpsol")
		var profits [6]float64
		chances := []float64{0.35, 0.15, 0.21, 0.09, 0.14, 0.06}
		err := result.Scenarios(func(s *clearing.Scenario) error {
			profits[2*s.State+s.Scenario] += s.Portfolios[0].Profit
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		cvar := math.Inf(-1) // by Rockafellar and Uryasev's formula
		for _, threshold := range profits {
			value := threshold
			for outcome, profit := range profits {
				value -= chances[outcome] * max(0, threshold-profit) / 0.2
			}
			cvar = max(cvar, value)
		}
		b := result.Bidding
		near(t, "CVaR", b.Risk.CVaR, cvar, 1e-6)
		near(t, "the objective", b.Objective, 0.4*result.Outcome.Profit[0]+0.6*cvar, 1e-6)
		between(t, "the shortfall", shortfall(b.Objective, bound(t, result.Summary())), 0, 0.005)
	}
}

func TestResultsDoNotDependOnWorkers(t *testing.T) {
	joined, risky := randomStudy(t, 3, 4, 1), withScenarios(randomStudy(t, 2, 3, 1))
	postCollateral(joined)
	for _, study := range []*engine.Study{joined, risky} {
		var summaries []*engine.Summary
		for _, workers := range []int{1, 3} {
			result, err := engine.Solve(t.Context(), study, engine.Options{Workers: workers, Solver: "none"})
			if err != nil {
				t.Fatal(err)
			}
			summaries = append(summaries, result.Summary())
		}
		if !reflect.DeepEqual(summaries[0], summaries[1]) {
			t.Errorf("one worker: %+v\nthree: %+v", summaries[0].Bidding, summaries[1].Bidding)
		}
	}
}
