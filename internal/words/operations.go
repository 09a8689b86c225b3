package words

import (
	"fmt"
	"math"
)

// Trader is what one agent's virtual bids earn, and what they do to the market, in $.
type Trader struct {
	Name               string
	Profit, CostChange float64
	Efficiency         string
	HourlyProfit       *float64 // if real time cleared once an hour; nil if it does
}

// Sentence says whether the bids earn by making the dispatch better.
func (t Trader) Sentence() string {
	said := fmt.Sprintf("The virtual bids of %s earn %s", t.Name, signedDollars(t.Profit))
	switch {
	case math.Abs(t.CostChange) < halfCent:
		said += ", and leave the production cost as it is."
	case t.CostChange > 0:
		said += ", and raise the production cost by $" + Dollars(t.CostChange) + "."
	default:
		said += ", and lower the production cost by $" + Dollars(-t.CostChange) + "."
	}
	switch {
	case t.Efficiency == "improves" && t.CostChange >= halfCent:
		said += " They raise total welfare, since what loads use is worth more."
	case t.Efficiency == "worsens" && t.CostChange <= -halfCent:
		said += " They lower total welfare, since what loads use is worth less."
	case t.Efficiency == "improves":
		said += " They improve the dispatch."
	case t.Efficiency == "worsens" && t.Profit > halfCent:
		said += " They profit although they make the dispatch worse."
	case t.Profit > halfCent:
		said += " Their profit is a transfer from others."
	}
	if t.HourlyProfit != nil && t.Profit-*t.HourlyProfit > max(t.Profit/2, halfCent) && t.Profit > halfCent {
		said += " The profit comes from prices within the hour: if real time cleared once an hour, the same positions would earn " + signedDollars(*t.HourlyProfit) + "."
	}
	return said
}

func signedDollars(value float64) string {
	if value <= -halfCent {
		return "−$" + Dollars(-value)
	}
	return "$" + Dollars(math.Abs(value))
}

// BindingOutage names a line's limit after an outage.
func BindingOutage(line, outage string) string { return line + " after the loss of " + outage }

// FTRMotive says why a Cournot agent is flagged although its losing bids do not pay in real clearing.
func FTRMotive(name string, loss, lossWithoutFTRs float64) string {
	return fmt.Sprintf("The screen flags %s: its virtual bids lose $%s, and would lose $%s if it held no FTRs. As a Cournot agent it expects "+
		"to move prices further than it does, so those bids bring it less than they lose.", name, Dollars(loss), Dollars(lossWithoutFTRs))
}
