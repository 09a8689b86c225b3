package engine

import (
	"slices"

	"dartlab/engine/internal/respond"
)

func (r *run) regretIsDue(isRecorded, isLast bool) bool {
	switch every := r.settings.RegretEvery; {
	case every == RegretNever:
		return false
	case isLast:
		return true
	case r.options.Record == nil: // nobody would see it
		return false
	case every > 0:
		return r.Number%every == 0
	case !isRecorded || r.Number < r.nextRegret:
		return false
	}
	// Rounds 0, 1, 2, 3, 4, 6, 9, 13…: a million of them cost 35 measurements.
	r.nextRegret = r.Number + max(1, r.Number/2)
	return true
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
		response := respond.Response{Decisions: slices.Clone(r.Decisions[agent]), Global: true}
		if err = r.ctx.Err(); err == nil && len(space.Decisions) > 0 {
			response, err = observer.bestResponse(r.ctx, agent, respond.Effort{})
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
