package pricemaker_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/engine"
	"dartlab/internal/testenv"
)

func rewire(t *testing.T, m *clearing.Market, change func([]grid.Line) []grid.Line) {
	var err error
	if m.Network, err = grid.New(m.Network.Buses(), change(slices.Clone(m.Network.Lines()))); err != nil {
		t.Fatal(err)
	}
}

func rivalUnit(s *engine.Study) *clearing.Generator {
	for g := range s.Market.Generators {
		if !slices.Contains(s.Agents[0].Generators, g) {
			return &s.Market.Generators[g]
		}
	}
	return nil
}

// The bound comes from the package's own model, and the profit from the real market. A feature that the model had
// wrong would part them, or withdraw the bound.
func TestTheModelHasEachFeatureOfTheMarket(t *testing.T) {
	link := clearing.Link{Name: "dc", From: 0, To: 3, Minimum: -20, Capacity: 40, LossMW: 1, LossShare: 0.03, Cost: clearing.Flat(0.5)}
	for name, add := range map[string]func(*engine.Study){
		"a lossy DC link": func(s *engine.Study) { s.Market.Links = []clearing.Link{link} },
		"a phase shifter": func(s *engine.Study) {
			rewire(t, s.Market, func(lines []grid.Line) []grid.Line { lines[0].ShiftMW = 30; return lines })
		},
		"an island": func(s *engine.Study) {
			rewire(t, s.Market, func(lines []grid.Line) []grid.Line { return slices.Delete(lines, 0, 2) })
		},
		"a rival that can consume": func(s *engine.Study) {
			unit := rivalUnit(s)
			unit.Minimum, unit.Capacity, unit.Cost = clearing.Constant(-30.0), clearing.Constant(80.0), clearing.Constant(clearing.Flat(33))
		},
		"a rival in real time only": func(s *engine.Study) { rivalUnit(s).RealTimeOnly = true },
		"a load with a minimum": func(s *engine.Study) {
			s.Market.Loads[0].Bid, s.Market.Loads[0].Minimum = clearing.Constant(clearing.Flat(12)), clearing.Constant(15.0)
		},
		"a load that deviates": func(s *engine.Study) { s.Market.Loads[0].Deviation = clearing.Constant(10.0) },
		"a fixed cost":         func(s *engine.Study) { s.Market.Generators[s.Agents[0].Generators[0]].FixedCost = 75 },
		"an offer cap":         func(s *engine.Study) { s.Market.Rules.OfferCap = new(45.0) },
		"a rival with a set markup": func(s *engine.Study) {
			g := slices.IndexFunc(s.Market.Generators, func(g clearing.Generator) bool { return g.Name == rivalUnit(s).Name })
			s.Agents = append(s.Agents, agents.Agent{Name: "rival", Generators: []int{g}, Offer: agents.OfferRange{Markup: &agents.Range{Lo: 0.3, Hi: 0.3}}})
		},
	} {
		for _, seed := range []uint64{1, 22} { // firms with generators and virtual bids
			study := randomStudy(t, seed, 1, 1)
			add(study)
			s := solve(t, study, "glpsol")
			between(t, fmt.Sprint("the shortfall with ", name, " on market ", seed), shortfall(s.Bidding.Profit, bound(t, s)), 0, 1e-3)
		}
	}
}

// What the model lacks goes to the general search, unless a key asks for this one.
func TestFeaturesThatTheModelLacksAreDeclined(t *testing.T) {
	for _, c := range []struct {
		add  func(*engine.Study)
		want string
	}{
		{func(s *engine.Study) { s.Market.Generators[0].Commitment = &clearing.Commitment{StartUpCost: 50} }, "commitment or storage"},
		{func(s *engine.Study) { s.Market.Generators[1].Commitment = &clearing.Commitment{NoLoadCost: 50} }, "commitment or storage"},
		{func(s *engine.Study) {
			s.Market.Generators[1].Storage = &clearing.Storage{ChargeMW: 10, Energy: 20, Efficiency: 0.9, Initial: 20}
		}, "commitment or storage"},
		{func(s *engine.Study) { s.Market.BinaryCommitment = true }, "commitment is binary"},
		{func(s *engine.Study) { s.Agents[0].Loads = []int{0} }, "owns a load"},
		{func(s *engine.Study) {
			s.Agents = append(s.Agents, agents.Agent{Name: "taker", Conduct: clearing.Competitive, Generators: []int{1}})
		}, "Cournot or competitive"},
	} {
		study := studyFrom(t, duopoly, `agent.firm.owns=["A"]`)
		c.add(study)
		if study.Market.BinaryCommitment {
			testenv.Program(t, "glpsol")
		}
		if result := solveResult(t, study, "none"); result.Bidding != nil || result.Search == nil {
			t.Errorf("%s: the study took the price maker's search", c.want)
		}
		study.Bidding.MustOffer = true
		if err := study.Validate(); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

// withAuction sells rights to six random bidders, and lets the firm buy on two paths.
func withAuction(s *engine.Study, seed uint64) *engine.AuctionSettings {
	random, buses := rand.New(rand.NewPCG(seed, 11)), len(s.Market.Network.Buses())
	path := func(mw float64) clearing.FTRPath {
		ends := random.Perm(buses)
		return clearing.FTRPath{Source: ends[0], Sink: ends[1], MW: mw}
	}
	auction := &engine.AuctionSettings{Paths: []engine.AuctionPath{{FTRPath: path(120)}, {FTRPath: path(120)}}}
	for range 6 {
		auction.Bids = append(auction.Bids, clearing.FTRBid{FTRPath: path(150 * random.Float64()), Price: 15 * random.Float64(), Sells: random.IntN(3) == 0})
	}
	s.Bidding.Auction = auction
	return auction
}

// Several paths have no bound, so the search is held against a grid of purchases, each with its best day-ahead bids.
func TestJointBiddingOnSeveralPathsBeatsAGrid(t *testing.T) {
	for _, seed := range []uint64{1, 2, 3, 6, 25} { // on the last, FTRs make it pay to leave load unserved
		study := randomStudy(t, seed, 1, 1)
		auction, best := withAuction(study, seed), math.Inf(-1)
		for point := range 16 {
			trial := auction.FTRAuction
			trial.Bids = slices.Clone(trial.Bids)
			for k, steps := range [2]int{point % 4, point / 4} {
				path := auction.Paths[k].FTRPath
				path.MW *= float64(steps) / 3
				trial.Bids = append(trial.Bids, clearing.FTRBid{FTRPath: path, Price: 1000})
			}
			award, err := trial.Clear(study.Market.Network)
			if err != nil {
				t.Fatal(err)
			}
			holding := randomStudy(t, seed, 1, 1)
			for k := len(auction.Bids); k < len(trial.Bids); k++ {
				holding.Agents[0].FTRs = append(holding.Agents[0].FTRs,
					agents.Right{Source: trial.Bids[k].Source, Sink: trial.Bids[k].Sink, MW: clearing.Constant(award.MW[k]), Price: award.Price[k]})
			}
			best = max(best, solve(t, holding, "none").Bidding.Profit)
		}
		between(t, fmt.Sprint("the shortfall on market ", seed), shortfall(solve(t, study, "none").Bidding.Profit, best), math.Inf(-1), 1e-3)
	}
}

// With one outcome, weighing risk changes nothing, so the bound of the plain study holds.
func TestRiskAverseBidsFollowARamp(t *testing.T) {
	ramped := []string{"periods=4", "agent.firm.split=false", "generator.A.ramp=10", "generator.A.initial_mw=20", "load.city.mw=[230, 150, 260, 170]"}
	most := bound(t, solve(t, studyFrom(t, duopoly, ramped...), "glpsol"))
	s := solve(t, studyFrom(t, duopoly, append(ramped, "bidding.risk.weight=0.5")...), "glpsol")
	between(t, "the shortfall", shortfall(s.Bidding.Objective, most), 0, 1e-3)
	if s.Bidding.Bound != nil || s.Bidding.Strength != "local" {
		t.Errorf("a model without the ramps proved %+v", s.Bidding)
	}
}
