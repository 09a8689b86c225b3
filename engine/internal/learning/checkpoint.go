package learning

import (
	"errors"
	"slices"

	"dartlab/clearing"
	"dartlab/engine/internal/game"
	"dartlab/engine/internal/respond"
	"dartlab/internal/checkpoint"
)

// A solver's warm start shows in the last bits of its answers, and is not saved. So at each checkpoint every run starts
// its solvers cold, whether it saves or not. Checkpoints fall by work and not by the clock, so results still repeat.
const (
	leastCheckpointWork  = 1e9 // about a second
	checkpointColdStarts = 25  // the work between two is that of at least so many
	roundWork            = 2e3 // of a round beside its clearings
)

// Store keeps a run's latest checkpoint.
type Store interface {
	Save(state []any) error
	Load(state []any) (found bool, err error)
}

func (r *Run) checkpointIsDue() bool {
	work := r.Session.Work() + r.responder.Work() + roundWork*int64(r.Number-r.lastCheckpoint)
	if r.whatIf.session != nil {
		work += r.whatIf.session.Work()
	}
	return work >= r.checkpointWork
}

// state returns pointers to all that later rounds depend on, or nil if some strategy cannot be saved.
func (r *Run) state(h *history, decisions *game.Point) []any {
	state := []any{
		&r.Number, decisions, &r.nextRegret, &r.recorded,
		&h.latest.rows, &h.latest.added, &h.sampled.rows, &h.sampled.added, &h.lo, &h.hi, &h.closingSum, &h.mostProfitable, &h.mostProfit,
	}
	if r.draws != nil {
		state = append(state, r.draws.source, &r.draws.state, &r.draws.scenario)
	}
	for _, turn := range r.turns {
		strategy, canBeSaved := turn.strategy.(checkpoint.Stateful)
		if !canBeSaved {
			return nil
		}
		state = append(append(state, turn.source), strategy.State()...)
	}
	return state
}

func (r *Run) checkpoint(h *history) error {
	if err := r.startCold(); err != nil || r.settings.Store == nil {
		return err
	}
	if state := r.state(h, &r.Decisions); state != nil {
		return r.settings.Store.Save(state)
	}
	return nil
}

// restore goes to the saved checkpoint, if there is one.
func (r *Run) restore(h *history) (found bool, err error) {
	if r.settings.Store == nil {
		return false, nil
	}
	var decisions game.Point
	state := r.state(h, &decisions)
	if state == nil {
		return false, nil
	}
	if found, err = r.settings.Store.Load(state); !found || err != nil {
		return false, err
	}
	if !slices.EqualFunc(decisions, r.Decisions, func(a, b []float64) bool { return len(a) == len(b) }) {
		return false, checkpoint.Damaged("run", errors.New("it is that of another study"))
	}
	r.PlaceAll(decisions)
	for _, turn := range r.turns {
		copy(r.next[turn.agent], r.Decisions[turn.agent])
	}
	return true, r.startCold()
}

func (r *Run) startCold() (err error) {
	r.lastCheckpoint, r.whatIf, r.observer, r.observerResponder = r.Number, whatIf{}, nil, nil
	if r.Session, err = clearing.NewSession(r.Market, r.Workers); err != nil {
		return err
	}
	if r.responder, err = respond.New(r.Game, r.settings.Respond); err == nil {
		r.Outcome, err = r.settleIn(r.Session, r.Bids)
	}
	return err
}
