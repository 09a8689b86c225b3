package residual

import (
	"fmt"
	"math"
	"testing"
	"time"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/internal/solver/milp"
	"dartlab/internal/testenv"
	"dartlab/internal/testmarket"
)

type posed struct {
	*Responder
	bids  clearing.Bids
	space *agents.Space
}

func pose(t *testing.T, m *clearing.Market, agent *agents.Agent) posed {
	t.Helper()
	session, err := clearing.NewSession(m, 1)
	if err != nil {
		t.Fatal(err)
	}
	portfolio, space, err := agents.NewSpace(m, agent, 0)
	if err != nil {
		t.Fatal(err)
	}
	return posed{New(m, session), clearing.Bids{portfolio}, space}
}

func (p posed) profit(bid []float64) float64 {
	bids := p.bids.Clone()
	for d, decision := range p.space.Decisions {
		bids.Set(decision.Lever, bid[d])
	}
	outcome, err := p.session.Clear(bids)
	if err != nil {
		return math.Inf(-1)
	}
	return outcome.Profit[0]
}

var proving = Effort{Proves: true, Work: 1e9}

func TestEveryFieldIsAcceptedOrRefused(t *testing.T) {
	if err := accepted.Complete(); err != nil {
		t.Error(err)
	}
}

func TestADominantFirmSetsTheMonopolyPriceOnItsResidualDemand(t *testing.T) {
	// The fringe supplies p − 10, so the firm sells 110 − p. Its four units of cost 10 + 2q together cost 10 + Q/2.
	// Marginal revenue 110 − 2Q meets that at Q = 40 and p = 70, for a profit of 2800 − 400 − 400.
	network, err := grid.New([]string{"bus"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	m := &clearing.Market{Network: network, Periods: 1, PriceCap: 1000, PriceFloor: -1000, Loads: []clearing.Load{{Name: "town", MW: clearing.Constant(100.0)}}}
	for g := range 4 {
		m.Generators = append(m.Generators, clearing.Generator{Name: fmt.Sprint("own", g), Cost: clearing.Constant(clearing.Linear(10, 2)), Capacity: clearing.Constant(50.0)})
	}
	m.Generators = append(m.Generators, clearing.Generator{Name: "fringe", Cost: clearing.Constant(clearing.Linear(10, 1))})
	for _, offer := range []agents.OfferRange{{Markup: &agents.Range{Hi: 3}}, {Price: &agents.Range{Hi: 200}}} {
		p := pose(t, m, &agents.Agent{Name: "firm", Generators: []int{0, 1, 2, 3}, Offer: offer})
		r, err := p.Best(t.Context(), p.bids, p.space, Effort{Work: 1e9})
		if got := p.profit(r.Decisions); err != nil || math.Abs(got-2000) > 1e-6 || math.Abs(r.Profit+r.Bound-2000) > 1e-5 {
			t.Errorf("bid %g earns %g, with a bound of %g and error %v; want 2000", r.Decisions, got, r.Profit+r.Bound, err)
		}
	}
}

// oneClearing draws a market in which real time repeats the day-ahead one, and a firm of three units.
func oneClearing(seed uint64, buses int) (*testmarket.Drawer, *clearing.Market, *agents.Agent) {
	d := testmarket.New(seed, testmarket.Shape{Buses: buses, Flexible: true, Flat: seed%3 == 0, Round: seed%5 == 0})
	m := d.Market()
	for l := range m.Loads {
		m.Loads[l].Deviation = nil
	}
	agent := &agents.Agent{Name: "firm", Generators: []int{0, 1, 2}, Offer: agents.OfferRange{Markup: &agents.Range{Lo: -0.2, Hi: 1.5}}}
	if seed%2 == 0 {
		agent.Offer = agents.OfferRange{Price: &agents.Range{Lo: 5, Hi: 120}}
	}
	if seed%4 == 1 {
		agent.FTRs = []agents.Right{{Source: 0, Sink: buses - 1, MW: clearing.Constant(d.Between(-30, 30)), Price: 2}}
	}
	return d, m, agent
}

// bestDrawn returns the most that random bids earn, many of them at the ends of their ranges.
func (p posed) bestDrawn(d *testmarket.Drawer, draws int) float64 {
	most, bid := math.Inf(-1), make([]float64, len(p.space.Decisions))
	for range draws {
		for i, decision := range p.space.Decisions {
			bid[i] = decision.Lo + (decision.Hi-decision.Lo)*(1.4*d.Float64()-0.2)
		}
		p.space.Project(bid)
		most = max(most, p.profit(bid))
	}
	return most
}

func TestNoRandomBidBeatsTheBoundOfOneClearing(t *testing.T) {
	const games = 300
	reached := 0
	for seed := range uint64(games) {
		d, m, agent := oneClearing(seed, 2+int(seed%13)) // the larger ones have enough lines to be screened
		p := pose(t, m, agent)
		if math.IsInf(p.profit(p.space.Start()), -1) {
			reached++
			continue
		}
		r, err := p.Best(t.Context(), p.bids, p.space, proving)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		slack := 1e-6 * (1 + r.Turnover)
		if drawn := max(p.bestDrawn(d, 300), p.profit(r.Decisions)); drawn > r.Profit+r.Bound+slack {
			t.Errorf("seed %d: a bid earns %g, above the bound of %g", seed, drawn, r.Profit+r.Bound)
		}
		if math.Abs(p.profit(r.Decisions)-r.Profit-r.Gain) > slack {
			t.Errorf("seed %d: the bid earns %g, not %g", seed, p.profit(r.Decisions), r.Profit+r.Gain)
		}
		if r.Bound <= r.Gain+slack {
			reached++
		}
	}
	// The rest are ties that the bound gives to the firm and the market's rules do not.
	if reached < games*8/10 {
		t.Errorf("the bid meets its bound in %d games of %d", reached, games)
	}
	t.Log(reached)
}

func TestBranchAndBoundAgreesWithAMILP(t *testing.T) {
	testenv.Program(t, "highs")
	solver, err := milp.Find("highs")
	if err != nil {
		t.Fatal(err)
	}
	for seed := uint64(3); seed < 75; seed += 3 { // flat curves, for which the MILP is exact
		_, m, agent := oneClearing(seed, 2+int(seed%4))
		p := pose(t, m, agent)
		r, err := p.Best(t.Context(), p.bids, p.space, proving)
		if err != nil || math.IsInf(r.Bound, 1) {
			continue
		}
		bound, err := p.BoundBySolver(t.Context(), p.bids, p.space, solver, time.Minute)
		if err != nil || math.Abs(bound-r.Bound) > 1e-4*(1+r.Turnover) {
			t.Errorf("seed %d: the MILP's bound is %g with error %v, and ours %g", seed, bound, err, r.Bound)
		}
	}
}

func TestNoRandomBidBeatsTheBoundOfSeveralClearings(t *testing.T) {
	bounded := 0
	for seed := range uint64(120) {
		d := testmarket.New(seed, testmarket.Shape{Buses: 2 + int(seed%4), Periods: 1 + int(seed%3/2), States: 1 + int(seed%2), Scenarios: 2, Flexible: true, Connected: true})
		m, agent := d.Market(), &agents.Agent{Name: "firm"}
		if seed%3 == 2 { // a ramp joins the hours, and a trader or a load is then bounded by two clearings
			m.Generators[2].Ramp = clearing.Constant(15.0)
			agent.Loads = []int{0}[:seed%2]
		} else {
			agent.Generators = []int{0, 1}
		}
		if seed%3 > 0 {
			position := agents.Position{Bus: 1, MaxMW: clearing.Constant(25.0), IncReference: 2, DecReference: 1}
			path := agents.Position{Sink: 1, UpToCongestion: true, MaxMW: clearing.Constant(10.0), IncReference: 1, DecReference: 1}
			agent.Virtual, m.Rules.VirtualFee = &agents.Book{Positions: []agents.Position{position, path}, Collateral: new(40.0)}, 0.5
		}
		p := pose(t, m, agent)
		bound, err := p.Bound(t.Context(), p.bids, p.space, 1e9)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if gain := p.bestDrawn(d, 300) - p.profit(p.space.Start()); gain > bound+1e-6 {
			t.Errorf("seed %d: a bid gains %g, above the bound of %g", seed, gain, bound)
		}
		if !math.IsInf(bound, 1) {
			bounded++
		}
	}
	if bounded < 110 {
		t.Errorf("%d games of 120 have a bound", bounded)
	}
}
