package game

import (
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
)

// A contract without a price of its own is sold at the day-ahead price that is expected, so it pays nothing in the mean.
// But once it is sold its price stands, and a bid that moves the day-ahead price does move what it pays. A strategic holder
// must therefore bid against a contract at some fixed price. Which one changes its profit only by a constant.

// HasUnpricedForward reports whether an agent sells forward at the expected day-ahead price.
func HasUnpricedForward(agent agents.Agent) bool {
	return slices.ContainsFunc(agent.Forwards, func(c agents.Contract) bool { return c.Price == nil })
}

// BidsAgainstUnpricedForward is [HasUnpricedForward] for a strategic agent.
func BidsAgainstUnpricedForward(agent agents.Agent) bool {
	return agent.Conduct == clearing.Strategic && HasUnpricedForward(agent)
}

// ChoosesForward reports whether an agent chooses the size of a forward sale.
func ChoosesForward(agent agents.Agent) bool {
	return slices.ContainsFunc(agent.Forwards, func(c agents.Contract) bool { return c.Choose != nil })
}

// BidsAgainstChosenForward is [ChoosesForward] for a strategic agent.
func BidsAgainstChosenForward(agent agents.Agent) bool {
	return agent.Conduct == clearing.Strategic && ChoosesForward(agent)
}

// PriceForwards fixes some agents' unpriced contracts at the day-ahead prices that the standing bids bring about. If
// there are any, it clears the market.
func (g *Game) PriceForwards(of func(agents.Agent) bool) error {
	if !slices.ContainsFunc(g.Agents, of) {
		return nil
	}
	outcome, err := g.Clear()
	if err != nil {
		return err
	}
	for a, agent := range g.Agents {
		for f, contract := range agent.Forwards {
			if contract.Price == nil && of(agent) {
				prices := make([]float64, len(outcome.Hours))
				for period := range prices {
					prices[period] = outcome.Hours[period].DayAhead.Price[contract.Bus]
				}
				g.Bids[a].Forwards[f].Price = prices
			}
		}
	}
	return nil
}

// Profits returns each agent's profit in an outcome, if buyers of unpriced contracts had foreseen that outcome.
func (g *Game) Profits(outcome *clearing.Outcome) []float64 {
	profits := slices.Clone(outcome.Profit)
	for a := range g.Agents {
		for f, contract := range g.Agents[a].Forwards {
			for h := 0; h < len(outcome.Hours) && contract.Price == nil; h++ {
				profits[a] -= outcome.Hours[h].Portfolios[a].Forwards[f]
			}
		}
	}
	return profits
}
