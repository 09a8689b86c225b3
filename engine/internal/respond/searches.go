package respond

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine/internal/respond/residual"
	"dartlab/engine/internal/respond/trace"
)

var (
	errSettled    = errors.New("an earlier method has searched enough")
	errMixed      = errors.New("the others play mixed strategies")
	errNotAsked   = errors.New("no certificate is asked for")
	errManyChoice = errors.New("there are too many decisions")
)

const (
	// certifyingStarts is how many random starts a certificate's local search adds, and certifyingHints how many of the
	// bids that other methods found.
	certifyingStarts, certifyingHints = 4, 4
	// boundingWork is the work for a bound where the effort sets no limit: about a fifth of a second.
	boundingWork = 2e8
)

// fewDecisions traces every piece of the profit. It proves a global optimum for up to three decisions, but three offers
// are searched more quickly over prices.
type fewDecisions struct{ *Responder }

func (fewDecisions) Fits(t *Task) error {
	switch offers := len(t.Bids[t.agent()].Offers); {
	case t.isSettled:
		return errSettled
	case t.choices() > 3, offers > 0 && t.choices() > 2:
		return errManyChoice
	}
	return nil
}

func (m fewDecisions) Best(ctx context.Context, t *Task) (Response, error) {
	t.isSettled = !t.Certifies // an answer that stands a tick back from its peak is not global, but needs no more search
	kind, isSweep := t.Space.Decisions[0].Lever.Kind, t.SkipsBounds && !t.Certifies
	if isSweep && (kind == clearing.OfferShare || kind == clearing.OfferSlope || len(t.Bids[t.agent()].Forwards) > 0) {
		for _, reach := range nearReaches {
			if near, isInside, err := m.tracedNearby(ctx, t, reach); isInside || err != nil {
				return near, err
			}
		}
	}
	return m.traced(ctx, t, t.Work)
}

// nearReaches are the shares of a range within which a sweep looks first, where profit is mostly smooth but the whole range
// is slow to trace, or where a forward stage needs many searches.
var nearReaches = [...]float64{0.004, 0.05}

// tracedNearby traces only around the current bid, and reports whether the best there is a new bid inside that reach. No result rests
// on such an answer alone, since a certificate traces the whole range.
func (m fewDecisions) tracedNearby(ctx context.Context, t *Task, reach float64) (response Response, isInside bool, err error) {
	near := &Task{Bids: t.Bids, Space: &agents.Space{Decisions: slices.Clone(t.Space.Decisions), Collateral: t.Space.Collateral}, Effort: t.Effort}
	for d, value := range t.current() {
		r := &near.Space.Decisions[d].Range
		*r = agents.Range{Lo: max(r.Lo, value-reach*(r.Hi-r.Lo)), Hi: min(r.Hi, value+reach*(r.Hi-r.Lo))}
	}
	if response, err = m.traced(ctx, near, t.Work); err != nil {
		return response, false, err
	}
	for d, value := range response.Decisions {
		if r, whole := near.Space.Decisions[d].Range, t.Space.Decisions[d].Range; value <= r.Lo && r.Lo > whole.Lo || value >= r.Hi && r.Hi < whole.Hi {
			return response, false, nil
		}
	}
	response.Global, response.Basis = false, NoBound
	return response, !slices.Equal(response.Decisions, t.current()), nil
}

// localSearch climbs in the space of bids from the current one, from what other methods found, and from random points.
type localSearch struct{ *Responder }

func (localSearch) Fits(t *Task) error {
	if t.isSettled || t.wasTraced && len(t.starts) == 0 {
		return errSettled
	}
	return nil
}

func (m localSearch) Best(ctx context.Context, t *Task) (Response, error) {
	work := t.Work
	if t.Certifies && !t.SkipsBounds && !t.wasBounded && !m.game.Market.JoinsPeriods(t.Bids) {
		work -= work / 2 // the rest is for branch and bound
	}
	return m.traced(ctx, t, work)
}

func (r *Responder) traced(ctx context.Context, t *Task, work int64) (Response, error) {
	effort := trace.Effort{Seed: r.game.Seed, Tick: t.Tick, Work: work, Stop: ctx.Err, Against: t.Against, Hints: t.starts[:min(len(t.starts), 1)]}
	if t.Certifies {
		effort.Hints, effort.Explores = t.starts[:min(len(t.starts), certifyingHints)], !t.SkipsBounds
		if !t.wasTraced {
			effort.Starts = certifyingStarts
		}
	}
	found, err := r.trace.Best(t.Bids, t.Space, effort)
	t.wasTraced = true
	response := Response{Decisions: found.Decisions, Profit: found.Profit, Gain: found.Gain, Global: found.Global, Forced: found.Forced, Unfinished: found.Unfinished}
	if found.Global {
		if response.Bound, response.Basis = found.Bound, Proved; found.Curved {
			response.Basis = Measured
		}
	}
	return response, err
}

// overPrices searches the firm's residual demand. A trader's quick responses are left to the trace, which shares a
// position evenly among buses that are alike.
type overPrices struct{ *Responder }

func (m overPrices) Fits(t *Task) error {
	switch {
	case t.isSettled:
		return errSettled
	case t.Against != nil:
		return errMixed
	case !t.Certifies && len(t.Bids[t.agent()].Offers) == 0:
		return errNotAsked
	}
	return residual.Fits(m.game.Market, t.Bids, t.Space)
}

func (m overPrices) Best(ctx context.Context, t *Task) (Response, error) {
	effort := residual.Effort{Proves: t.Certifies, Work: cmp.Or(t.Work, boundingWork), Tick: t.Tick}
	if t.UsesSolver {
		effort.Work -= effort.Work / 3
	}
	found, err := m.residual.Best(ctx, t.Bids, t.Space, effort)
	t.starts, t.isSettled, t.wasBounded = found.Starts, found.IsReached, found.IsWhole
	response := Response{Decisions: found.Decisions, Profit: found.Profit, Gain: found.Gain, Unfinished: !found.IsReached, turnover: found.Turnover}
	return withBound(response, found.Bound, Proved), err
}
