package learning

import (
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
func (r *Run) affordableRegrets() float64 {
	const (
		overhead          = 20 // of a clearing, in buses
		roundsPerDecision = 10 // of a best response, and more beyond a few decisions that act on each other
		fewDecisions      = 4
	)
	m := r.Market
	size := float64(len(m.Network.Buses())+overhead) * float64(len(m.StateProbabilities())*(1+len(m.ScenarioProbabilities())))
	round, measurement, separate := size*float64(m.Periods), 0.0, float64(m.Periods)
	if m.JoinsPeriods(r.Bids) {
		size, separate = round, 1
	}
	for _, s := range r.turns {
		decisions := float64(len(r.Spaces[s.agent].Decisions))
		response := size * roundsPerDecision * decisions * max(1, decisions/separate/fewDecisions)
		measurement += response
		if learning := r.Agents[s.agent].Learning; learning.Custom == nil && slices.Contains([]string{"", "best-response", "fictitious-play"}, learning.Rule) {
			round += response
		}
	}
	return max(regretAllowance, round*float64(r.settings.Rounds)) / measurement
}

func (r *Run) regretIsDue(isRecorded, isLast bool) bool {
	switch every := r.settings.RegretEvery; {
	case every == RegretNever || r.SkipsRegret():
		return false
	case isLast:
		return true
	case r.settings.Record == nil: // nobody would see it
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

// SkipsRegret reports whether regret is left out, as it would cost far more than play.
func (r *Run) SkipsRegret() bool {
	return r.settings.RegretEvery == 0 && r.regretsAffordable*lastRegretShare < 1
}

// observe gives a second game the standing bids. Its sessions are its own, so that measuring leaves no trace in the
// agents' warm starts, and play is the same to the last bit however often it is measured.
func (r *Run) observe() (err error) {
	if r.observerResponder == nil {
		if r.observer, err = r.Fork(r.Workers); err != nil {
			return err
		}
		r.observerResponder, err = respond.New(r.observer, r.settings.Respond)
	}
	r.observer.PlaceAll(r.Decisions)
	return err
}

// MeasureRegret finds what each agent would gain in expectation by its best response to the standing bids.
func (r *Run) MeasureRegret(isLast bool) error {
	err := r.observe()
	if err != nil {
		return err
	}
	responses := make([]respond.Response, len(r.Spaces))
	for agent := range r.Spaces {
		effort := respond.Effort{}
		if isLast { // the certificate
			effort = respond.Effort{Certifies: true, Work: certifyingWork / int64(max(1, len(r.turns)))}
		}
		if responses[agent], err = r.observerResponder.Best(r.ctx, agent, effort); err != nil {
			return err
		}
	}
	r.Responses = responses
	return nil
}
