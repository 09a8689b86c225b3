package engine

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/clearing"
	"dartlab/engine/internal/game"
	"dartlab/engine/internal/learning"
)

// CollusionSummary is what follows a forced deviation among the study's learners, and among the same learners without
// memory. High profits alone show no collusion, since learners without memory earn them too and cannot punish.
type CollusionSummary struct {
	Rounds        []int              `json:"rounds"` // of the paths, counted from the deviation
	WithMemory    DeviationResponse  `json:"with_memory"`
	WithoutMemory *DeviationResponse `json:"without_memory,omitempty"` // nil if the run was interrupted first
}

// DeviationResponse is the mean over trials, of which there is one for each learner in each repeat.
type DeviationResponse struct {
	// Verdict is "punished" if in the mean a deviation loses money, "partly_punished" if later rounds take back a tenth or
	// more of its gain, "unpunished" if they do not, and "no_gain" if no learner had a deviation that gains.
	Verdict string `json:"verdict"`

	Trials       int `json:"trials"`
	Deviations   int `json:"deviations"`   // trials with a deviation that gains in its round; the figures below are their means
	Unprofitable int `json:"unprofitable"` // those of them whose later loss is at least the gain

	Gain      float64 `json:"gain"`       // $ in the round of the deviation
	LaterLoss float64 `json:"later_loss"` // $ over the rounds after it, at the deviator's discount

	Price             []float64 `json:"price"`  // the mean day-ahead one
	Profit            []float64 `json:"profit"` // the deviator's
	UndisturbedPrice  []float64 `json:"undisturbed_price"`
	UndisturbedProfit []float64 `json:"undisturbed_profit"`

	// JointProfit is the players' in the closing rounds, over all repeats, and CollusionIndex is its place between the
	// benchmarks.
	JointProfit    float64  `json:"joint_profit"`
	CollusionIndex *float64 `json:"collusion_index"`
}

func (s *Study) checkCollusionTest(g *game.Game) (faults []error) {
	if !s.Run.CollusionTest || g == nil {
		return nil
	}
	refuse := func(message string) {
		faults = append(faults, &clearing.InvalidError{Kind: "market", Field: "run.collusion_test", Message: message})
	}
	deciders, anyMemory := g.Deciders(), false
	for _, a := range deciders {
		rule := &s.Agents[a].Learning
		if anyMemory = anyMemory || rule.Memory != "none" && rule.PriceBins != 1; rule.Rule != "q-learning" || rule.Custom != nil {
			refuse(fmt.Sprintf(`tests what Q-learners have learnt, and %q is not one; give it learning = { rule = "q-learning", memory = "bids" }`, s.Agents[a].Name))
			return faults
		}
	}
	if len(deciders) < 2 {
		refuse("needs two or more agents that decide something, so that one can punish another; add a rival")
	} else if !anyMemory && !s.Run.isControl {
		refuse(`compares learners that have a memory with ones that have none, and these have none; set learning.memory = "bids"`)
	}
	return faults
}

// describeImpulses returns one run's part of the test.
func describeImpulses(impulses []learning.Impulse, jointProfit float64) *CollusionSummary {
	const deviation = learning.RoundsBefore
	s := &CollusionSummary{}
	for round := -learning.RoundsBefore; round <= learning.RoundsAfter; round++ {
		s.Rounds = append(s.Rounds, round)
	}
	var trials []DeviationResponse
	for _, impulse := range impulses {
		with, without := &impulse.Deviated, &impulse.Undisturbed
		trial := DeviationResponse{Trials: 1, Gain: with.Profit[deviation] - without.Profit[deviation], JointProfit: jointProfit}
		trial.Price, trial.Profit, trial.UndisturbedPrice, trial.UndisturbedProfit = with.Price, with.Profit, without.Price, without.Profit
		for after := 1; after <= learning.RoundsAfter; after++ {
			trial.LaterLoss += math.Pow(impulse.Discount, float64(after)) * (without.Profit[deviation+after] - with.Profit[deviation+after])
		}
		if trial.Gain > benchmarkTolerance*(1+math.Abs(without.Profit[deviation])) {
			if trial.Deviations = 1; trial.LaterLoss >= trial.Gain {
				trial.Unprofitable = 1
			}
		}
		trials = append(trials, trial)
	}
	s.WithMemory = meanResponse(trials)
	return s
}

func meanResponse(parts []DeviationResponse) (mean DeviationResponse) {
	for _, part := range parts {
		mean.Trials, mean.Deviations, mean.Unprofitable = mean.Trials+part.Trials, mean.Deviations+part.Deviations, mean.Unprofitable+part.Unprofitable
	}
	paths := func(r *DeviationResponse) []*[]float64 {
		return []*[]float64{&r.Price, &r.Profit, &r.UndisturbedPrice, &r.UndisturbedProfit}
	}
	for _, part := range parts {
		weight := float64(part.Trials) / float64(mean.Trials)
		if mean.JointProfit += weight * part.JointProfit; mean.Deviations > 0 {
			weight = float64(part.Deviations) / float64(mean.Deviations)
			mean.Gain, mean.LaterLoss = mean.Gain+weight*part.Gain, mean.LaterLoss+weight*part.LaterLoss
		}
		for k, path := range paths(&mean) {
			if *path == nil {
				*path = make([]float64, len(part.Price))
			}
			floats.AddScaled(*path, weight, *paths(&part)[k])
		}
	}
	const leastPunishment = 0.1 // of the gain
	switch {
	case mean.Deviations == 0:
		mean.Verdict = "no_gain"
	case mean.LaterLoss >= mean.Gain:
		mean.Verdict = "punished"
	case mean.LaterLoss >= leastPunishment*mean.Gain:
		mean.Verdict = "partly_punished"
	default:
		mean.Verdict = "unpunished"
	}
	return mean
}

// addCollusionTest takes the mean over the repeats that were played, and plays them all again without memory.
func (s *PlaySummary) addCollusionTest(ctx context.Context, study *Study, plays []*PlaySummary, repeater *repeater) error {
	mean := func(plays []*PlaySummary) DeviationResponse {
		var parts []DeviationResponse
		for _, play := range plays {
			parts = append(parts, play.CollusionTest.WithMemory)
		}
		response := meanResponse(parts)
		response.CollusionIndex = s.indexOf(response.JointProfit)
		return response
	}
	s.CollusionTest.WithMemory = mean(plays)
	forgetful := *study
	forgetful.Agents, forgetful.Run.isControl = slices.Clone(study.Agents), true
	for a := range forgetful.Agents {
		if rule := &forgetful.Agents[a].Learning; rule.Rule == "q-learning" {
			rule.Memory, rule.PriceBins = "none", 0
		}
	}
	plays, err := repeater.play(ctx, &forgetful, "without-memory-", 0)
	if err == nil {
		s.CollusionTest.WithoutMemory = new(mean(plays))
	}
	return err
}
