package words

import (
	"fmt"
	"math"
	"strconv"
)

// MarketPower is the key of that name in result.json, less its firms.
type MarketPower struct {
	MeanPrice            float64 `json:"mean_price"`
	CompetitiveMeanPrice float64 `json:"competitive_mean_price"`
	Lerner, HHI          *float64
	OtherBidsHeld        bool `json:"other_bids_held"`
}

// Sentences gives the price against the competitive one, and the indices. isSettled says whether the bids behind them
// are ones that no agent was found to leave.
func (m *MarketPower) Sentences(isSettled bool) []string {
	text := fmt.Sprintf("The mean day-ahead price is %.2f $/MWh, against %.2f with every generator offered at cost", m.MeanPrice, m.CompetitiveMeanPrice)
	if m.OtherBidsHeld {
		text += " and the other bids held fixed"
	}
	if m.Lerner != nil {
		text += fmt.Sprintf(": a Lerner index of %.3f", math.Round(*m.Lerner*1000)/1000+0)
	}
	said := []string{text + "."}
	if !isSettled {
		said = append(said, "These bids are not shown to be an equilibrium, so that price may not last.")
	}
	if m.HHI != nil {
		said = append(said, "The Herfindahl-Hirschman index (HHI) of capacity is "+Grouped(strconv.FormatFloat(*m.HHI, 'f', 0, 64))+".")
	}
	return said
}

// Pivotal says what that word means.
const Pivotal = "A firm is pivotal if the others' capacity cannot meet the load: its residual supply index (RSI) is below 1. That index ignores line limits."

// CollusionIndex says what that index shows, and what it does not.
const CollusionIndex = "The collusion index is 0 at the competitive profit and 1 at a monopoly's. Firms with market power score above 0 without colluding."
