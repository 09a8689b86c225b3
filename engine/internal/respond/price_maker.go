package respond

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"dartlab/engine/internal/respond/pricemaker"
)

// PriceMakerGap is how near to a bound, as a share of it, a price maker's bids must come to be called global.
const PriceMakerGap = 5e-3

// priceLevels is the search of a price maker that bids against a forecast of real-time prices.
type priceLevels struct{ *Responder }

func (m priceLevels) pose(t *Task, settings pricemaker.Settings) (*pricemaker.Problem, error) {
	switch g := m.game; {
	case g.Market.Forecast == nil || settings.TwoSided:
		return nil, errors.New("it is no price maker with one-sided bids")
	case t.Against != nil || t.agent() >= len(g.Spaces) || t.Space != g.Spaces[t.agent()]:
		return nil, errors.New("it is not one of the game's agents against their standing bids")
	}
	return pricemaker.New(m.game.Market, t.Bids, t.agent(), t.Space, settings)
}

func (m priceLevels) Fits(t *Task) error {
	_, misfit := m.pose(t, m.settings.PriceMaker)
	return misfit
}

// workPerPriceLevel stands for the search's own work, for each bus and generator in each hour and state.
const workPerPriceLevel = 3e4

// Best asks a solver only for a response that certifies.
func (m priceLevels) Best(ctx context.Context, t *Task) (Response, error) {
	g, settings := m.game, m.settings.PriceMaker
	t.isSettled, settings.Contested, settings.Workers = true, len(g.Deciders()) > 1, g.Workers
	m.ownWork += workPerPriceLevel * int64(g.Market.Periods*len(g.Market.StateProbabilities())*(len(g.Market.Network.Buses())+len(g.Market.Generators)))
	if prices := g.Agents[t.agent()].Offer.Price; prices != nil && t.Tick > 0 && prices.Hi > prices.Lo {
		settings.PriceTick = max(settings.PriceTick, math.Pow10(int(math.Floor(math.Log10(t.Tick*(prices.Hi-prices.Lo))))))
	}
	if deadline, isSet := ctx.Deadline(); isSet {
		settings.TimeLimit = min(settings.TimeLimit, time.Until(deadline)/2)
	}
	problem, err := m.pose(t, settings)
	if err == nil && t.Certifies {
		problem.Solver, err = m.settings.FindSolver()
	}
	if err != nil {
		return Response{}, err
	}
	outcome, err := m.session.Clear(t.Bids)
	if err != nil {
		return Response{}, err
	}
	current := outcome.Profit[t.agent()]
	answer, err := problem.Optimal(ctx)
	if err == nil && t.Certifies {
		err = m.BoundAnswer(ctx, t.agent(), answer)
	}
	if err != nil {
		return Response{}, err
	}
	bids := slices.Clone(t.Bids)
	bids[t.agent()] = answer.Portfolio
	response := Rate(answer, current)
	response.Decisions = (&Task{Bids: bids, Space: t.Space}).current()
	return response, nil
}

// Rate returns a price maker's answer as a response over a current profit, without its decisions.
func Rate(answer *pricemaker.Answer, current float64) Response {
	const cents = 0.02 // that shading costs
	response := Response{Profit: current, Gain: answer.Objective - current}
	if proof := answer.Proof; proof.HasBound {
		response.Bound, response.Basis = max(response.Gain, proof.Bound-current), Proved
		if proof.Assumed {
			response.Basis = Assumed
		}
		if response.Global = proof.Bound-answer.Objective <= PriceMakerGap*math.Abs(proof.Bound)+cents*answer.Unit; response.Global {
			response.GlobalGap = PriceMakerGap
		}
	}
	return response
}

// BoundAnswer gives a price maker's answer that has no bound that of a trace, where there are few decisions in each
// hour. It takes the trace's bids only if they are much better, as they are not round numbers.
func (r *Responder) BoundAnswer(ctx context.Context, agent int, answer *pricemaker.Answer) error {
	const mostDecisions = 3
	g, bids := r.game, slices.Clone(r.game.Bids)
	bids[agent] = answer.Portfolio
	space := *g.Spaces[agent] // a copy, which priceLevels does not take for the agent's own
	if answer.Proof.HasBound || r.settings.PriceMaker.MustOffer || r.settings.PriceMaker.TwoSided ||
		len(space.Decisions) > mostDecisions*g.Market.Periods || len(g.Market.StateProbabilities()) > 1 ||
		g.Market.JoinsPeriods(bids) || g.Market.Periods > 1 && bids[agent].Collateral != nil {
		return nil
	}
	exact, err := r.BestIn(ctx, &Task{Bids: bids, Space: &space})
	if err != nil {
		return err
	}
	if exact.Global {
		answer.Proof.Bound, answer.Proof.HasBound = answer.Profit+exact.Bound, true
	}
	if exact.Gain > PriceMakerGap*math.Abs(answer.Profit) {
		for d, decision := range space.Decisions {
			bids.Set(decision.Lever, exact.Decisions[d])
		}
		answer.Profit += exact.Gain
		answer.Objective = answer.Profit
	}
	return nil
}
