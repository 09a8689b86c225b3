package market

import (
	"cmp"
	"strconv"
	"strings"

	"dartlab/internal/report"
	"dartlab/internal/report/chart"
	"dartlab/internal/words"
)

// bidding is the key of that name in result.json.
type bidding struct {
	Agent             string
	Profit, Objective float64
	Bound, Gap        *float64
	Strength          string
	BigM              string `json:"big_m"`
	TimedOut          bool   `json:"timed_out"`
	Bids              []struct {
		Hour, Block               int
		Type, Resource, Bus, Sink string
		MW                        float64
		Price                     *float64
	}
	Robust *struct {
		Certified bool
		Opening   *float64 `json:"opening_worst_case"`
	}
	Risk *struct {
		Weight         float64 `json:"risk_weight"`
		ExpectedProfit float64 `json:"expected_profit"`
		CVaR           float64
	}
	Auction *auction `json:"ftr_auction"`
}

type auction struct {
	Revenue, Owed   float64
	CongestionRent  float64 `json:"congestion_rent"`
	RevenueAdequate bool    `json:"revenue_adequate"`
	Awards          []struct {
		Name, Side, Source, Sink string
		MW                       float64
		BidMW                    float64 `json:"bid_mw"`
		BidPrice                 float64 `json:"bid_price"`
		PathPrice                float64 `json:"path_price"`
	}
	Strategies []struct {
		Name           string
		FTRProfit      float64 `json:"ftr_profit"`
		DayAheadProfit float64 `json:"day_ahead_profit"`
	}
}

// findBidding takes the place of the verdict and the regret: one price maker has a bound, not an equilibrium.
func (b *builder) findBidding() {
	d := b.Bidding
	goal, earns := "profit", "The bids found for "+d.Agent+" earn "+report.Money(d.Profit)
	switch {
	case d.Agent == "":
		b.page.Find("The FTR auction and the market were cleared once, on the bids given.")
	case d.Robust != nil && d.Robust.Certified:
		goal = "worst case"
		b.page.Find("%s at the forecast, and at least %s however it errs within its bounds.", earns, report.Money(d.Objective))
	case d.Robust != nil:
		goal = "worst case"
		b.page.Find("%s at the forecast, and %s in the worst case found; a worse one may exist.", earns, report.Money(d.Objective))
	case d.Risk != nil:
		goal = "weighted objective"
		b.page.Find("%s in the mean, with a CVaR of %s, at a weight of %s on risk.", earns, report.Money(d.Risk.CVaR), chart.Short(d.Risk.Weight))
	default:
		b.page.Find("%s when the market clears them.", earns)
	}
	if d.Bound != nil && d.Gap != nil {
		b.page.Find("No bids have a %s above %s: the gap is %s, and the optimum is %s. %s", goal, report.Money(*d.Bound), report.Money(*d.Gap), d.Strength,
			strings.Join(words.BidCaveats(b.Certificate, d.BigM), " "))
	} else if d.Agent != "" {
		b.page.Find("They are the best found; no bound on the best there is was proved.")
	}
	if d.TimedOut || b.Status == "not_converged" {
		b.page.Find("The search stopped at its limits.")
	}
	if d.Robust != nil && d.Robust.Opening != nil {
		b.page.Find("The worst case of its opening bids is %s.", report.Money(*d.Robust.Opening))
	}
	if a := d.Auction; a != nil {
		covers := "does not cover"
		if a.RevenueAdequate {
			covers = "covers"
		}
		b.page.Find("The FTR auction raises %s. The congestion rent of %s %s the %s owed on all rights.",
			report.Money(a.Revenue), report.Money(a.CongestionRent), covers, report.Money(a.Owed))
	}
}

func (b *builder) addBidding() error {
	section := b.page.Section("Optimal bids")
	if err := b.addFrontier(section); err != nil || b.Bidding == nil {
		return err
	}
	bids := report.Table{Title: "Bids to submit", Header: []string{"Bid", "for", "hour", "MW", "price ($/MWh)"}}
	for _, bid := range b.Bidding.Bids {
		place, hour, price := cmp.Or(bid.Resource, bid.Bus), "all", "any"
		if bid.Sink != "" {
			place += " → " + bid.Sink
		} else if bid.Block > 0 {
			place += ", block " + strconv.Itoa(bid.Block)
		}
		if bid.Hour > 0 {
			hour = strconv.Itoa(bid.Hour)
		}
		if bid.Price != nil {
			price = precise(*bid.Price)
		}
		bids.Rows = append(bids.Rows, []string{strings.ReplaceAll(bid.Type, "_", "-"), place, hour, precise(bid.MW), price})
	}
	section.Table(bids)
	if a := b.Bidding.Auction; a != nil {
		a.add(section)
	}
	return nil
}

func (a *auction) add(section *report.Section) {
	bars := chart.Bars{Label: "Profit ($)", Stacked: true, Series: []chart.BarSeries{{Name: "energy markets"}, {Name: "FTRs bought", Colour: 4}}}
	for _, strategy := range a.Strategies {
		bars.Categories = append(bars.Categories, strings.ReplaceAll(strategy.Name, "_", " "))
		bars.Series[0].Values = append(bars.Series[0].Values, strategy.DayAheadProfit)
		bars.Series[1].Values = append(bars.Series[1].Values, strategy.FTRProfit)
	}
	if len(a.Strategies) > 0 {
		section.Figure(report.Figure{Name: "strategies", Title: "Ways to bid in the auction and the market", Chart: bars})
	}
	awards := report.Table{Title: "The FTR auction", Header: []string{"Bid", "path", "bid (MW)", "bid ($/MWh)", "award (MW)", "path price ($/MWh)"}}
	for _, award := range a.Awards {
		figures := row(award.Source+" → "+award.Sink, award.BidMW, award.BidPrice, award.MW, award.PathPrice)
		awards.Rows = append(awards.Rows, append([]string{award.Name + " (" + award.Side + ")"}, figures...))
	}
	section.Table(awards)
}

func (b *builder) addFrontier(section *report.Section) error {
	frontier, err := b.read("frontier", nil, []string{"risk_weight", "expected_profit", "cvar", "objective"})
	if err != nil || frontier.rows == 0 {
		return err
	}
	columns := frontier.numbers
	series := []chart.Series{{Name: "best bids for a weight on risk", X: columns["cvar"], Y: columns["expected_profit"], Style: chart.LineAndPoints}}
	if b.Bidding != nil && b.Bidding.Risk != nil {
		risk := b.Bidding.Risk
		series = append(series, chart.Series{Name: "the result", X: []float64{risk.CVaR}, Y: []float64{risk.ExpectedProfit}, Style: chart.Rings})
	}
	section.Figure(report.Figure{
		Name: "frontier", Title: "The efficient frontier", Caption: "CVaR is the mean profit in the worst scenarios.",
		Chart: chart.XY{X: chart.Axis{Label: "CVaR ($)"}, Y: chart.Axis{Label: "Expected profit ($)"}, Series: series},
	})
	table := report.Table{Title: "The frontier's points ($)", Header: []string{"Weight on risk", "expected profit", "CVaR", "objective"}}
	for i, weight := range columns["risk_weight"] {
		table.Rows = append(table.Rows, row(chart.Short(weight), columns["expected_profit"][i], columns["cvar"][i], columns["objective"][i]))
	}
	section.Table(table)
	return nil
}
