package engine

import (
	"context"
	"errors"
	"math"

	"dartlab/clearing"
	"dartlab/engine/internal/respond/trace"
)

// certifyingStarts is how many random starts a certificate's local searches add to the agent's own bid.
const certifyingStarts = 4

// ending is where a search from one start ended.
type ending struct {
	path          [][][]float64 // the start, and the bids after each sweep; the last is the answer
	certificate   *Certificate
	profits       []float64
	excess        float64 // the largest regret, in multiples of what is tolerated
	isEquilibrium bool
	cycle         [][][]float64 // the points of a cycle that undamped best responses went round, if any
}

func (e *ending) point() [][]float64 { return e.path[len(e.path)-1] }

// shortfall orders endings: every equilibrium alike, then the rest by regret.
func (e *ending) shortfall() float64 {
	if e.isEquilibrium {
		return -1
	}
	return e.certificate.MaxRegret
}

func cannotClear(err error) bool {
	return errors.As(err, new(*clearing.InfeasibleError)) || errors.Is(err, clearing.ErrUnsettled)
}

func (s *search) tolerated(profit float64) float64 {
	return s.settings.Tolerance * max(1, math.Abs(profit))
}

// judge places a point, and measures every agent's regret by a fresh best response.
func (s *search) judge(point [][]float64) (*ending, error) {
	return s.judgeBy(point, s.thorough(), math.Inf(1))
}

func (s *search) thorough() trace.Effort {
	return trace.Effort{Starts: certifyingStarts, Seed: s.study.Seed}
}

// judgeBy is judge with a given effort. It stops at the first agent whose regret is more than enough times what is tolerated.
func (s *search) judgeBy(point [][]float64, effort trace.Effort, enough float64) (*ending, error) {
	s.placeAll(point)
	end := &ending{path: [][][]float64{cloneDecisions(s.Decisions)}, certificate: &Certificate{Global: true}}
	if err := s.clear(); err != nil {
		return end, err
	}
	end.profits = append(end.profits, s.Outcome.Profit...)
	for agent := 0; agent < len(point) && end.excess <= enough; agent++ {
		if err := s.ctx.Err(); err != nil {
			return end, err
		}
		response, err := s.bestResponse(s.ctx, agent, effort)
		if err != nil {
			return end, err
		}
		deviation := Deviation{Decisions: response.Decisions, Regret: max(response.Gain, 0), Global: response.Global}
		end.certificate.Deviations = append(end.certificate.Deviations, deviation)
		end.certificate.MaxRegret = max(end.certificate.MaxRegret, deviation.Regret)
		end.certificate.Global = end.certificate.Global && deviation.Global
		if end.excess = max(end.excess, deviation.Regret/s.tolerated(end.profits[agent])); response.Forced {
			end.excess = math.Inf(1)
		}
	}
	end.isEquilibrium = end.excess <= 1
	return end, nil
}

// Certify clears given decisions, by agent and in the order of each agent's space, and measures each agent's regret
// by a fresh best response. With nil decisions it takes the opening bids. The status is Equilibrium if no regret is
// above the study's tolerance, and NotConverged otherwise.
func Certify(ctx context.Context, study *Study, decisions [][]float64, options Options) (*Result, error) {
	g, err := newGame(study, options)
	if err != nil {
		return nil, err
	}
	if decisions == nil {
		decisions = g.Decisions
	}
	if len(decisions) != len(g.Spaces) {
		return nil, &clearing.InvalidError{Kind: "market", Field: "agent", Message: "needs one list of decisions for each agent"}
	}
	for agent, bid := range decisions {
		if !g.Spaces[agent].Contains(bid) {
			return nil, &clearing.InvalidError{Kind: "agent", Name: g.Bids[agent].Name, Field: "decisions", Message: "are outside its space; keep to their ranges and the collateral"}
		}
	}
	end, err := newSearch(ctx, g).judge(decisions)
	if err != nil {
		return nil, err
	}
	result := g.result(NotConverged)
	if result.Certificate = end.certificate; end.isEquilibrium {
		result.Status = Equilibrium
	}
	return result, nil
}
