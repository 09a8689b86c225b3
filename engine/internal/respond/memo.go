package respond

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"

	"dartlab/engine/internal/game"
	"dartlab/internal/checkpoint"
)

// A search's checkpoint is the best responses that it has found: given those, the rest of it is quick to do again.
//
// An answer depends, in its last bits, on the warm start that earlier questions left. So its key covers all questions
// since the responder was new, and before the first question that must be searched, the recalled ones are asked again.
// To keep those few, every responder starts cold after this much work, whether it has a memo or not.
const coldStartWork = 3e9

// Memo holds best responses.
type Memo = checkpoint.Memo[Saved]

// Saved is a response as a memo holds it.
type Saved struct {
	Response Response
	Turnover float64
	Work     int64
}

// recall is a responder's place in its memo.
type recall struct {
	key          checkpoint.Key
	recalled     []question // since the last search or cold start
	recalledWork int64
	coldAt       int64 // the work done by the last cold start
}

type question struct {
	point  game.Point
	agent  int
	effort Effort
}

// Best returns an agent's best response to the standing bids. If ctx ends, it returns the best so far and ctx's error.
func (r *Responder) Best(ctx context.Context, agent int, effort Effort) (Response, error) {
	if work := r.Work(); work-r.coldAt >= coldStartWork {
		r.ownWork, r.recall = work, recall{key: r.key, coldAt: work}
		if err := r.startCold(); err != nil {
			return Response{}, err
		}
	}
	memo := r.settings.Memo
	if memo == nil {
		return r.search(ctx, agent, effort)
	}
	r.key = r.keyOf(agent, effort)
	if saved, found := memo.Recall(r.key); found {
		r.recalled, r.recalledWork = append(r.recalled, question{game.Clone(r.game.Decisions), agent, effort}), r.recalledWork+saved.Work
		response := saved.Response
		response.Decisions, response.turnover = append([]float64{}, response.Decisions...), saved.Turnover
		return response, ctx.Err()
	}
	r.askAgain(ctx)
	before := r.Work()
	response, err := r.search(ctx, agent, effort)
	if err == nil && effort.Against == nil && !effort.UsesSolver {
		memo.Keep(r.key, Saved{response, response.turnover, r.Work() - before})
	}
	return response, err
}

// askAgain gives the responder the warm start that searching for its recalled answers would have left.
func (r *Responder) askAgain(ctx context.Context) {
	if r.recalled == nil {
		return
	}
	defer r.game.PlaceAll(game.Clone(r.game.Decisions))
	for _, q := range r.recalled {
		r.game.PlaceAll(q.point)
		_, _ = r.search(ctx, q.agent, q.effort) // it succeeded before, so only the end of ctx can stop it
	}
	r.recalled, r.recalledWork = nil, 0
}

func (r *Responder) keyOf(agent int, effort Effort) checkpoint.Key {
	text := fmt.Append(r.key[:len(r.key):len(r.key)], agent, effort.Certifies, effort.SkipsBounds, effort.Work, effort.Tick, effort.UsesSolver, len(effort.Against))
	for a, bid := range r.game.Decisions {
		text = append(text, 0)
		for d, value := range bid {
			for _, x := range [...]float64{value, r.game.Spaces[a].Decisions[d].Lo, r.game.Spaces[a].Decisions[d].Hi} {
				text = binary.LittleEndian.AppendUint64(text, math.Float64bits(x))
			}
		}
	}
	return sha256.Sum256(text)
}
