package engine_test

import (
	"context"
	"fmt"
	"log"

	"dartlab/agents"
	"dartlab/configs"
	"dartlab/engine"
)

// follower sells more where the last spread was above zero, and less where it was below.
type follower struct{ space *agents.Space }

func (f follower) Bid(turn agents.Turn) ([]float64, error) {
	bid := make([]float64, len(f.space.Decisions))
	for d, last := range turn.LastBid() {
		dayAhead, realTime := turn.LastPrices(d)
		bid[d] = last + 4*(dayAhead-realTime)
	}
	f.space.Project(bid)
	return bid, nil
}

// Traders who chase the spread close it, and so earn nothing.
func ExampleRun_ownStrategy() {
	file, err := configs.Load("cournot-traders", configs.Overrides{})
	if err != nil {
		log.Fatal(err)
	}
	for a := range file.Study.Agents {
		file.Study.Agents[a].Learning = agents.Learning{
			Custom: func(space *agents.Space) (agents.Strategy, error) { return follower{space}, nil },
		}
	}
	result, err := engine.Run(context.Background(), file.Study, engine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at %.0f MW each, with a regret of $%.0f\n", result.Play.Verdict, result.Decisions[0][0], result.Certificate.MaxRegret)
	// Output: converged at 40 MW each, with a regret of $20
}
