package engine

import (
	"math"
	"slices"

	"dartlab/engine/internal/respond/trace"
)

// Unless the study sets an interval, measuring regret may cost about what play does, or else regretAllowance. Work
// is estimated, in buses cleared, and not timed, so that the rounds measured are the same on every machine.
const (
	regretAllowance = 2e7 // a few seconds
	// The last round's regret, which is the certificate, may cost this many times as much.
	lastRegretShare = 5
	// Measured rounds are at least this many times as late as the one before: a million cost 35 measurements.
	leastRegretGrowth = 1.5
)

// affordableRegrets returns how many measurements that pays for.
func (r *run) affordableRegrets() float64 {
	const (
		overhead          = 20 // of a clearing, in buses
		roundsPerDecision = 10 // of a best response, and more beyond a few decisions that act on each other
		fewDecisions      = 4
	)
	m := r.study.Market
	size := float64(len(m.Network.Buses())+overhead) * float64(len(m.StateProbabilities())*(1+len(m.ScenarioProbabilities())))
	round, measurement, separate := size*float64(m.Periods), 0.0, float64(m.Periods)
	if m.JoinsPeriods(r.Bids) {
		size, separate = round, 1
	}
	for _, s := range r.seats {
		decisions := float64(len(r.Spaces[s.agent].Decisions))
		response := size * roundsPerDecision * decisions * max(1, decisions/separate/fewDecisions)
		measurement += response
		if learning := r.study.Agents[s.agent].Learning; learning.Custom == nil && slices.Contains([]string{"", "best-response", "fictitious-play"}, learning.Rule) {
			round += response
		}
	}
	return max(regretAllowance, round*float64(r.settings.Rounds)) / measurement
}

func (r *run) regretIsDue(isRecorded, isLast bool) bool {
	switch every := r.settings.RegretEvery; {
	case every == RegretNever || r.regretIsTooDear():
		return false
	case isLast:
		return true
	case r.options.Record == nil: // nobody would see it
		return false
	case every > 0:
		return r.Number%every == 0
	case !isRecorded || r.Number < r.nextRegret || r.regretsAffordable < 3:
		return false
	}
	growth := max(leastRegretGrowth, math.Pow(float64(r.settings.Rounds), 1/(r.regretsAffordable-2)))
	r.nextRegret = max(r.Number+1, int(min(growth*float64(r.Number), math.MaxInt32)))
	return true
}

func (r *run) regretIsTooDear() bool {
	return r.settings.RegretEvery == 0 && r.regretsAffordable*lastRegretShare < 1
}

// observe returns a second game, with the standing bids. Its sessions are its own, so that measuring leaves no
// trace in the agents' warm starts, and play is the same to the last bit however often it is measured.
func (r *run) observe() (observer *game, err error) {
	if r.observer == nil {
		if r.observer, err = newGame(r.study, r.options); err != nil {
			return nil, err
		}
	}
	r.observer.placeAll(r.Decisions)
	return r.observer, nil
}

// measureRegret finds what each agent would gain in expectation by its best response to the standing bids.
func (r *run) measureRegret() error {
	observer, err := r.observe()
	if err != nil {
		return err
	}
	c, regrets := &Certificate{Global: true}, make([]float64, len(r.Spaces))
	for agent, space := range r.Spaces {
		response := trace.Response{Decisions: slices.Clone(r.Decisions[agent]), Global: true}
		if err = r.ctx.Err(); err == nil && len(space.Decisions) > 0 {
			response, err = observer.bestResponse(r.ctx, agent, trace.Effort{})
		}
		if err != nil {
			return err
		}
		regrets[agent] = max(response.Gain, 0)
		c.Deviations = append(c.Deviations, Deviation{Decisions: response.Decisions, Regret: regrets[agent], Global: response.Global})
		c.MaxRegret, c.Global = max(c.MaxRegret, regrets[agent]), c.Global && response.Global
	}
	r.Regrets, r.regret = regrets, c
	return nil
}
