package agents

import (
	"math"
	"slices"
)

const (
	defaultForgetting      = 0.005
	defaultExperimentation = 0.05

	// referenceRounds is how many rounds, roughly, the reference point remembers.
	referenceRounds = 50
)

// rothErev plays each level with a chance in proportion to its propensity. Propensities fade, and the level played
// is reinforced, with a share for its neighbours.
//
// A reinforcement must not be negative, yet a load's profit always is. So it is the excess of profit over a moving
// reference point, one standard deviation below the recent mean, in standard deviations.
type rothErev struct {
	forgetting, experimentation float64

	propensities   []float64
	mean, variance float64 // of recent profits
}

func newRothErev(learning Learning, space *Space) Strategy {
	return newBandit(learning, space, func(levels int) chooser {
		return &rothErev{
			forgetting:      valueOr(learning.Forgetting, defaultForgetting),
			experimentation: valueOr(learning.Experimentation, defaultExperimentation),
			propensities:    slices.Repeat([]float64{1}, levels),
		}
	})
}

func (r *rothErev) choose(turn Turn, last feedback) int {
	weight, forecastError := 1/float64(min(turn.Round(), referenceRounds)), last.profit-r.mean
	r.mean += weight * forecastError
	r.variance = (1 - weight) * (r.variance + weight*forecastError*forecastError)
	if last.level != noLevel {
		reinforcement := 1.0
		if r.variance > 0 {
			reinforcement = max(0, 1+(last.profit-r.mean)/math.Sqrt(r.variance))
		}
		r.reinforce(last.level, reinforcement)
	}
	return pick(r.propensities, turn.Rand())
}

func (r *rothErev) reinforce(played int, reinforcement float64) {
	const least = 1e-100 // subnormal numbers are slow
	for level, propensity := range r.propensities {
		r.propensities[level] = max(least, (1-r.forgetting)*propensity)
	}
	r.propensities[played] += (1 - r.experimentation) * reinforcement
	for _, neighbour := range [2]int{max(played-1, 0), min(played+1, len(r.propensities)-1)} {
		r.propensities[neighbour] += r.experimentation / 2 * reinforcement
	}
}
