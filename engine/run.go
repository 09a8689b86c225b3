package engine

import (
	"cmp"
	"context"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine/internal/respond"
)

// runTick is how far a best response in a run undercuts a rival's price, as a share of its range. With no tick, a
// price war would creep down by rounding errors.
const runTick = 1e-3

// run is a game whose agents play by their learning rules.
type run struct {
	*game
	ctx      context.Context
	settings RunSettings
	seats    []*seat
	next     [][]float64 // this round's bids
	last     [][]float64 // the last round's
	recorded int
}

// seat is one agent's strategy, and its view of the run.
type seat struct {
	*run
	agent    int
	strategy agents.Strategy
	random   *rand.Rand
}

// Run plays the rounds, until one in which no bid moves or the last. If ctx ends first, it returns the last whole
// round, with Stop set to Interrupted.
func Run(ctx context.Context, study *Study, options Options) (*Result, error) {
	r, err := newRun(ctx, study, options)
	if err != nil {
		return nil, err
	}
	r.log.Info().Int("agents", len(study.Agents)).Int("rounds", r.settings.Rounds).Uint64("seed", study.Seed).Msg("run started")
	stop, err := r.play(ctx)
	if err == nil {
		err = r.record()
	}
	if err != nil {
		return nil, err
	}
	r.log.Info().Int("round", r.Number).Str("stop", string(stop)).Msg("run stopped")
	result := r.result(Finished)
	result.Stop = stop
	return result, nil
}

func newRun(ctx context.Context, study *Study, options Options) (*run, error) {
	g, err := newGame(study, options)
	if err != nil {
		return nil, err
	}
	r := &run{game: g, ctx: ctx, settings: study.Run, next: cloneDecisions(g.Decisions), last: cloneDecisions(g.Decisions), recorded: -1}
	r.settings.Rounds, r.settings.RecordEvery = cmp.Or(r.settings.Rounds, DefaultRounds), cmp.Or(r.settings.RecordEvery, 1)
	r.settings.Tolerance = cmp.Or(r.settings.Tolerance, DefaultTolerance)
	for a, agent := range study.Agents {
		if len(g.Spaces[a].Decisions) == 0 {
			continue
		}
		strategy, err := agent.Learning.NewStrategy(g.Spaces[a])
		if err != nil {
			return nil, fmt.Errorf("agent %q: %w", agent.Name, err)
		}
		r.seats = append(r.seats, &seat{r, a, strategy, newStream(study.Seed, agent.Name)})
	}
	return r, nil
}

// newStream returns a random stream that depends only on the seed and a name.
func newStream(seed uint64, name string) *rand.Rand {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(name)) // a hash cannot fail
	return rand.New(rand.NewPCG(seed, hash.Sum64()))
}

func (r *run) play(ctx context.Context) (Stop, error) {
	if err := r.clear(); err != nil {
		return "", err
	}
	for {
		if r.Number%r.settings.RecordEvery == 0 {
			if err := r.record(); err != nil {
				return "", err
			}
		}
		if r.Number == r.settings.Rounds {
			return LastRound, nil
		}
		moved, err := r.collectBids(ctx)
		if ctx.Err() != nil {
			r.placeAll(r.last)
			return Interrupted, nil
		}
		if r.Number++; err == nil {
			err = r.clear()
		}
		if err != nil {
			return "", fmt.Errorf("round %d: %w", r.Number, err)
		}
		if r.options.Progress != nil {
			r.options.Progress(r.Number, r.settings.Rounds)
		}
		if moved <= r.settings.Tolerance {
			return FixedPoint, nil
		}
	}
}

func (r *run) record() error {
	if r.options.Record == nil || r.recorded == r.Number {
		return nil
	}
	r.recorded = r.Number
	return r.options.Record(&r.Round)
}

// collectBids asks each agent for its bid and places it. It returns the furthest that a decision moved.
func (r *run) collectBids(ctx context.Context) (moved float64, err error) {
	for _, s := range r.seats {
		copy(r.last[s.agent], r.Decisions[s.agent])
	}
	for _, s := range r.seats {
		if ctx.Err() != nil {
			return 0, ctx.Err()
		}
		bid, err := s.strategy.Bid(s)
		if err == nil {
			err = s.check(bid)
		}
		if err != nil {
			return 0, fmt.Errorf("agent %q: %w", r.Bids[s.agent].Name, err)
		}
		if copy(r.next[s.agent], bid); !r.settings.Simultaneous {
			moved = max(moved, r.place(s.agent, bid))
		}
	}
	return max(moved, r.placeAll(r.next)), nil
}

func (s *seat) check(bid []float64) error {
	if space := s.Spaces[s.agent]; !space.Contains(bid) {
		return fmt.Errorf("the bid %g is outside its space of %d decisions; keep to their ranges and the collateral", bid, len(space.Decisions))
	}
	return nil
}

func (s *seat) Round() int                     { return s.Number + 1 }
func (s *seat) Rand() *rand.Rand               { return s.random }
func (s *seat) LastBid() []float64             { return s.last[s.agent] }
func (s *seat) LastProfit() float64            { return s.Outcome.Profit[s.agent] }
func (s *seat) LastOutcome() *clearing.Outcome { return s.Outcome }

func (s *seat) Profit(bid []float64) (float64, error) {
	if err := s.check(bid); err != nil {
		return 0, err
	}
	standing := slices.Clone(s.Decisions[s.agent])
	defer s.place(s.agent, standing)
	s.place(s.agent, bid)
	return s.responder.Profit(s.Bids, s.agent)
}

func (s *seat) BestResponse() ([]float64, error) {
	response, err := s.bestResponse(s.ctx, s.agent, respond.Effort{Tick: runTick})
	return response.Decisions, err
}
