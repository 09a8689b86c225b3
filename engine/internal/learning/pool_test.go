package learning

import (
	"fmt"
	"math"
	"testing"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/engine/internal/game"
)

// asker bids at random, and checks each answer against the closed form. With a slope of 1, loads of 100 and 160, and a net INC of
// V, the spread is −60 − V.
type asker struct {
	t     *testing.T
	agent int
	bids  *[][]float64 // standing
}

func (a asker) Bid(turn agents.Turn) ([]float64, error) {
	rivals := func(bids [][]float64) (mw float64) {
		for _, bid := range bids {
			mw += bid[0]
		}
		return mw - bids[a.agent][0]
	}
	bid := []float64{4*turn.Rand().Float64() - 2}
	for what, answer := range []func() (float64, float64, error){
		func() (float64, float64, error) {
			got, err := turn.Profit(bid)
			return got, bid[0] * (-60 - rivals(*a.bids) - bid[0]), err
		},
		func() (float64, float64, error) {
			got, err := turn.Hindsight(bid)
			return got, bid[0] * (-60 - rivals(turn.LastBids()) - bid[0]), err
		},
		func() (float64, float64, error) {
			got, err := turn.Gradient()
			if err != nil {
				return 0, 0, err
			}
			return got[0], -60 - rivals(*a.bids) - 2*turn.LastBid()[0], nil
		},
	} {
		if got, want, err := answer(); err != nil || math.Abs(got-want) > 1e-7 {
			a.t.Errorf("round %d, agent %d, question %d: got %v and %v, want %v", turn.Round(), a.agent, what, got, err, want)
		}
	}
	return bid, nil
}

func TestPooledRivalsGiveEachAgentItsOwnAnswers(t *testing.T) {
	network, err := grid.New([]string{"a", "b"}, []grid.Line{{From: 0, To: 1, Reactance: 1, Limit: math.Inf(1)}})
	if err != nil {
		t.Fatal(err)
	}
	for trial := range 4 {
		market := &clearing.Market{
			Network: network, Periods: 1, PriceCap: 1000, PriceFloor: -1000, Rules: clearing.Rules{PositionLimit: new(2.0)},
			Generators: []clearing.Generator{{Name: "unit", Cost: clearing.Constant(clearing.Linear(0, 1))}},
			Loads:      []clearing.Load{{Name: "town", MW: clearing.Constant(100.0), Actual: clearing.Constant(160.0)}},
		}
		if trial >= 2 {
			market.Scenarios, market.Loads[0].Actual = []float64{0.5, 0.5}, clearing.Table[float64]{{150, 170}}
		}
		var players []agents.Agent
		var standing [][]float64
		for a := range 2 * leastPooled {
			players = append(players, agents.Agent{
				Name: fmt.Sprint(a), Virtual: &agents.Book{Positions: []agents.Position{{Bus: a % 2, MaxMW: clearing.Constant(2.0)}}},
				Learning: agents.Learning{Custom: func(*agents.Space) (agents.Strategy, error) { return asker{t, a, &standing}, nil }},
			})
		}
		g, err := game.Open(market, players, 1)
		if err == nil {
			g, err = g.Fork(1)
		}
		if err != nil {
			t.Fatal(err)
		}
		standing = g.Decisions
		run, err := Start(t.Context(), g, Settings{Rounds: 3, RecordEvery: 1, RegretEvery: RegretNever, Tolerance: 1e-9, Simultaneous: trial%2 == 0})
		if err == nil {
			_, err = run.Play()
		}
		if err != nil || run.whatIf.standingPool == nil {
			t.Fatalf("got %v, or no pool", err)
		}
	}
}
