package engine

import (
	"context"
	"errors"
	"slices"

	"github.com/rs/zerolog"

	"dartlab/clearing"
	"dartlab/engine/internal/game"
	"dartlab/engine/internal/respond"
)

// studyGame is a study in play. Its round shares the core's bids.
type studyGame struct {
	study     *Study
	options   Options
	log       *zerolog.Logger
	core      *game.Game
	responder *respond.Responder
	Round
}

// Validate returns every fault of the study's market and agents, as joined [clearing.InvalidError]s.
func (s *Study) Validate() error {
	_, err := s.opening()
	return err
}

// opening checks the study, and returns its game at the opening bids, with no session.
func (s *Study) opening() (*game.Game, error) {
	if s.Market == nil {
		return nil, &clearing.InvalidError{Kind: "market", Field: "market", Message: "is missing"}
	}
	if err := s.Market.Validate(); err != nil {
		return nil, err
	}
	g, err := game.Open(s.Market, s.Agents, s.Seed)
	return g, errors.Join(append(slices.Concat(s.Run.check(), s.Solve.check(), s.checkBidding(), s.checkCollusionTest(g)), err)...)
}

func newGame(study *Study, options Options) (*studyGame, error) {
	core, err := study.opening()
	if err == nil {
		core, err = core.Fork(options.Workers)
	}
	if err == nil {
		err = core.PriceForwards(game.BidsAgainstUnpricedForward)
	}
	if err != nil {
		return nil, err
	}
	g := &studyGame{study: study, options: options, log: options.Log, core: core, Round: Round{Spaces: core.Spaces, Decisions: core.Decisions, Bids: core.Bids}}
	if g.log == nil {
		g.log = new(zerolog.Nop())
	}
	g.responder, err = respond.New(core, g.respondSettings())
	return g, err
}

func (g *studyGame) respondSettings() respond.Settings {
	return respond.Settings{PriceMaker: g.study.Bidding.forSearch(g.options.Workers), FindSolver: g.findSolver}
}

func (g *studyGame) clear() (err error) {
	g.Outcome, err = g.core.Clear()
	return err
}

// clearFinal is clear for bids that buyers of forward contracts foresee.
func (g *studyGame) clearFinal() error {
	if err := g.core.PriceForwards(game.HasUnpricedForward); err != nil {
		return err
	}
	return g.clear()
}

func (g *studyGame) result(status Status) *Result {
	return &Result{Study: g.study, Status: status, Round: g.Round, session: g.core.Session}
}

// Clear clears and settles the agents' opening bids once.
func Clear(ctx context.Context, study *Study, options Options) (*Result, error) {
	g, err := newGame(study, options)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(ctx.Err(), g.clearFinal()); err != nil {
		return nil, err
	}
	return g.result(Cleared), nil
}

// Scenarios clears the result's bids again, unless its outcome is certain, and visits each period, state and scenario in order. It is not safe
// for concurrent use.
func (r *Result) Scenarios(visit func(*clearing.Scenario) error) (err error) {
	if m := r.Study.Market; r.Status == Cleared && len(m.StateProbabilities())*len(m.ScenarioProbabilities()) == 1 {
		for period := 0; period < m.Periods && err == nil; period++ {
			err = visit(&clearing.Scenario{Period: period, Probability: 1, Hour: r.Outcome.Hours[period]})
		}
		return err
	}
	session := r.session
	if session == nil {
		if session, err = clearing.NewSession(r.Study.Market, 1); err != nil {
			return err
		}
	}
	return session.Scenarios(r.Bids, visit)
}
