package engine

import (
	"cmp"
	"math"
	"slices"

	"dartlab/engine/internal/respond"
)

// Unless the study sets an interval, measuring regret may cost about what play does, or else regretAllowance. Work
// is estimated, in buses cleared, and not timed, so that the rounds measured are the same on every machine.
const (
	regretAllowance = 2e7 // a few seconds
	// The last round's regret, which is the certificate, may cost this many times as much.
	lastRegretShare = 5
	// Measured rounds are at least this many times as late as the one before: a million cost 35 measurements.
	leastRegretGrowth = 1.5
	// certifyingWork is the most that the last round's best responses and bounds take, in nanoseconds as work counts them.
	certifyingWork = 3e9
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
	for _, s := range r.turns {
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
func (r *run) observe() (observer *studyGame, err error) {
	if r.observer == nil {
		if r.observer, err = newGame(r.study, r.options); err != nil {
			return nil, err
		}
	}
	r.observer.core.PlaceAll(r.Decisions)
	return r.observer, nil
}

// measureRegret finds what each agent would gain in expectation by its best response to the standing bids.
func (r *run) measureRegret(isLast bool) error {
	observer, err := r.observe()
	if err != nil {
		return err
	}
	responses, regrets := make([]respond.Response, len(r.Spaces)), make([]float64, len(r.Spaces))
	for agent := range r.Spaces {
		effort := respond.Effort{}
		if isLast { // the certificate
			effort = respond.Effort{Certifies: true, Work: certifyingWork / int64(max(1, len(r.turns)))}
		}
		if responses[agent], err = observer.responder.Best(r.ctx, agent, effort); err != nil {
			return err
		}
		regrets[agent] = max(responses[agent].Gain, 0)
	}
	r.Regrets, r.regret = regrets, newCertificate(responses)
	return nil
}

// isWithinTolerance reports whether the last round's regrets were measured, and are all that a search would tolerate.
func (r *run) isWithinTolerance() bool {
	tolerance := cmp.Or(r.study.Solve.Tolerance, DefaultRegretTolerance)
	for agent, regret := range r.Regrets {
		if regret > tolerance*max(1, math.Abs(r.Outcome.Profit[agent])) {
			return false
		}
	}
	return r.Regrets != nil && r.Number > 0
}
