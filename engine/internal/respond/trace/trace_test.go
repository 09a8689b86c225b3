package trace

import (
	"math"
	"testing"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/internal/testmarket"
)

type table struct {
	responder *Responder
	bids      clearing.Bids
	space     *agents.Space
}

func pose(t *testing.T, m *clearing.Market, agent *agents.Agent) table {
	t.Helper()
	session, err := clearing.NewSession(m, 1)
	if err != nil {
		t.Fatal(err)
	}
	portfolio, space, err := agents.NewSpace(m, agent, 0)
	if err != nil {
		t.Fatal(err)
	}
	return table{New(m, session), clearing.Bids{portfolio}, space}
}

// profit settles a bid in the real market, which shares nothing with the search but the clearing.
func (s table) profit(t *testing.T, bid []float64) float64 {
	t.Helper()
	bids := s.bids.Clone()
	for d, decision := range s.space.Decisions {
		bids.Set(decision.Lever, bid[d])
	}
	outcome, err := s.responder.session.Clear(bids)
	if err != nil {
		t.Fatal(err)
	}
	return outcome.Profit[0]
}

func positions(most float64, buses ...int) *agents.Book {
	book := &agents.Book{}
	for _, bus := range buses {
		book.Positions = append(book.Positions, agents.Position{Bus: bus, MaxMW: clearing.Constant(most), IncReference: 2, DecReference: 1})
	}
	return book
}

// randomAgent has one to three decisions of every kind, and often an FTR or a limit on its collateral.
func randomAgent(d *testmarket.Drawer, kind int) *agents.Agent {
	agent := &agents.Agent{Name: "agent"}
	switch kind {
	case 0:
		agent.Generators = []int{0}
	case 1:
		agent.Loads = []int{0}
	case 2:
		agent.Virtual = positions(25, d.IntN(d.Buses))
	case 3, 4:
		agent.Virtual = positions(25, 0, 1)
	case 5:
		agent.Virtual = positions(15, []int{0, 1, 2}[:d.Buses]...)
	case 6:
		agent.Generators, agent.Offer.Price = []int{0}, &agents.Range{Lo: 0, Hi: 90}
	}
	if agent.Virtual != nil && d.IntN(3) == 0 {
		agent.Virtual.Collateral = new(30.0)
	}
	if d.IntN(2) == 0 {
		agent.FTRs = []agents.Right{{Source: 0, Sink: 1, MW: clearing.Constant(d.Between(-20, 20))}}
	}
	return agent
}

func TestNoPointOfAFineGridBeatsTheBestResponse(t *testing.T) {
	const markets = 200
	proved := 0
	for seed := range uint64(markets) {
		d := testmarket.New(seed, testmarket.Shape{Buses: 2 + int(seed/7%2), Scenarios: 2, Round: seed%3 == 0, Connected: true})
		m := d.Market()
		m.Generators[0].Cost = clearing.Constant(clearing.Linear(d.Between(10, 30), float64(d.IntN(2))/4))
		s := pose(t, m, randomAgent(d, int(seed%7)))
		response, err := s.responder.Best(s.bids, s.space, Effort{Starts: 4})
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		best, dimension := s.profit(t, response.Decisions), len(s.space.Decisions)
		if gain := best - s.profit(t, s.space.Start()); !s.space.Contains(response.Decisions) || math.Abs(gain-response.Gain) > 1e-6 {
			t.Errorf("seed %d: bid %g gains %g, not the %g reported", seed, response.Decisions, gain, response.Gain)
		}
		if response.Global {
			proved++
		} else if dimension == 1 {
			t.Errorf("seed %d: one decision, yet not global", seed)
		}
		steps, bid := []int{0, 1000, 50, 14}[dimension], make([]float64, dimension)
		for index := range int(math.Pow(float64(steps+1), float64(dimension))) {
			for i, decision := range s.space.Decisions {
				bid[i], index = decision.Lo+(decision.Hi-decision.Lo)*float64(index%(steps+1))/float64(steps), index/(steps+1)
			}
			// A best response stands back from a cliff by a few parts in 10⁸ of its range.
			if s.space.Contains(bid) && s.profit(t, bid) > best+1e-3+1e-6*math.Abs(best) {
				t.Errorf("seed %d: %g earns %.6f, the best response %g only %.6f (global: %v)", seed, bid, s.profit(t, bid), response.Decisions, best, response.Global)
				break
			}
		}
	}
	t.Logf("%d of %d best responses were proved global", proved, markets)
	if proved < markets*3/4 {
		t.Errorf("only %d of %d best responses were proved global", proved, markets)
	}
}

// oneBus has a marginal cost equal to output, and a real-time load that exceeds the day-ahead one by these MW.
func oneBus(t *testing.T, deviations ...float64) *clearing.Market {
	network, err := grid.New([]string{"system"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	load := clearing.Load{Name: "town", MW: clearing.Constant(100.0)}
	for _, mw := range deviations {
		load.Deviation = append(load.Deviation, []float64{mw})
	}
	return &clearing.Market{
		Network: network, Periods: len(deviations), PriceCap: 1000, PriceFloor: -1000, Loads: []clearing.Load{load},
		Generators: []clearing.Generator{{Name: "unit", Cost: clearing.Constant(clearing.Linear(0, 1))}},
	}
}

func TestALocalSearchFollowsARidge(t *testing.T) {
	// On an uncongested grid, limits that differ keep four positions from being merged. Their sum meets a cliff at
	// 12 MW of DECs, and the best bid then slides along it to the bus with the highest forecast.
	network, err := grid.New([]string{"a", "b", "c", "d"}, []grid.Line{
		{Name: "ab", From: 0, To: 1, Reactance: 1, Limit: math.Inf(1)},
		{Name: "bc", From: 1, To: 2, Reactance: 1, Limit: math.Inf(1)},
		{Name: "cd", From: 2, To: 3, Reactance: 1, Limit: math.Inf(1)},
	})
	if err != nil {
		t.Fatal(err)
	}
	m := oneBus(t, 0)
	m.Network, m.Generators[0].Cost = network, clearing.Constant(clearing.Blocks(clearing.Block{MW: 112, Price: 20}, clearing.Block{MW: 500, Price: 90}))
	for _, price := range []float64{21, 22, 23, 24} {
		m.Forecast = append(m.Forecast, clearing.Constant(price))
	}
	s := pose(t, m, &agents.Agent{Name: "trader", Virtual: positions(10, 0, 1, 2, 3)})
	response, err := s.responder.Best(s.bids, s.space, Effort{})
	// DECs of 10 at d and c, 2 at b, and an INC of 10 at a: 40 + 30 + 4 − 10.
	if want := 64.0; err != nil || math.Abs(response.Gain-want) > 1e-3 {
		t.Errorf("bid %g gains %g, error %v; want %g", response.Decisions, response.Gain, err, want)
	}
}
