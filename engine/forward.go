package engine

import (
	"context"
	"fmt"
	"slices"

	"dartlab/agents"
	"dartlab/engine/internal/game"
)

// ForwardSummary is one forward contract's size and money.
type ForwardSummary struct {
	Bus    string    `json:"bus"`
	MW     []float64 `json:"mw"`     // sold; a purchase is negative
	Price  []float64 `json:"price"`  // the expected day-ahead price, if the study gives none
	Payout float64   `json:"payout"` // from consumers to the holder
}

func (r *Result) addForwards(s *AgentSummary, a int) {
	for f, held := range r.Bids[a].Forwards {
		contract := ForwardSummary{Bus: r.Study.Market.Network.Buses()[held.Bus]}
		for period := range r.Outcome.Hours {
			hour := &r.Outcome.Hours[period]
			price := hour.DayAhead.Price[held.Bus]
			if held.Price != nil {
				price = held.Price[period]
			}
			contract.MW, contract.Price = append(contract.MW, unsignedZero(held.MW[period])), append(contract.Price, unsignedZero(price))
			contract.Payout += hour.Portfolios[a].Forwards[f]
		}
		s.Forwards, s.ProfitByPart.Forward = append(s.Forwards, contract), s.ProfitByPart.Forward+contract.Payout
	}
}

// withContractsSold returns the study that a run plays. Rounds have no earlier stage, and a strategic firm that chose its
// forward sales beside its bids would see no reason to. So [Solve] chooses them first, and they stand through the run.
func withContractsSold(ctx context.Context, study *Study, options Options) (sold *Study, notes []string, err error) {
	if !slices.ContainsFunc(study.Agents, game.BidsAgainstChosenForward) {
		if slices.ContainsFunc(study.Agents, game.BidsAgainstUnpricedForward) {
			notes = []string{"A forward contract without a price is sold at the day-ahead price of the opening bids, and keeps that price through the run."}
		}
		return study, notes, nil
	}
	solved, err := Solve(ctx, study, Options{Workers: options.Workers, Log: options.Log, Solver: options.Solver})
	if solved == nil {
		return nil, nil, fmt.Errorf("choosing the forward contracts: %w", err)
	}
	own := *study
	own.Agents = slices.Clone(study.Agents)
	for a := range own.Agents {
		own.Agents[a].Forwards = nil
		for _, held := range solved.Bids[a].Forwards {
			contract := agents.Contract{Bus: held.Bus}
			for period, mw := range held.MW {
				contract.MW, contract.Price = append(contract.MW, []float64{mw}), append(contract.Price, []float64{held.Price[period]})
			}
			own.Agents[a].Forwards = append(own.Agents[a].Forwards, contract)
		}
	}
	note := "The forward contracts are those that solve chooses. Their sizes and prices stand through the run, and no regret here counts a change of them."
	if solved.Status != Equilibrium {
		note += " That search found no equilibrium."
	}
	return &own, []string{note}, nil
}
