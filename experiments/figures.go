package experiments

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"dartlab/clearing"
	"dartlab/configs"
	"dartlab/engine"
	"dartlab/internal/files/input"
)

const (
	changePrefix = "change_" // against the same bids without the virtual ones
	replayPrefix = "replay_" // against the market played or solved again without virtual trading
)

// measure is a figure of an item: a bus, an agent, a line or an asset. Prices and MW are means over hours, and
// money is a sum.
type measure struct {
	name  string
	value func(r *reading, item int) float64
}

// reading is a result, with the sums that several measures share.
type reading struct {
	*engine.Result
	virtualByBus, virtualByAgent []float64 // net MW cleared
	inc, dec                     float64
	welfareByBus                 []clearing.Welfare // only for rows by bus
}

func (r *reading) hourly(value func(*clearing.Hour) float64) float64 {
	sum := 0.0
	for period := range r.Outcome.Hours {
		sum += value(&r.Outcome.Hours[period])
	}
	return sum / float64(len(r.Outcome.Hours))
}

func meanOf(name string, value func(h *clearing.Hour, item int) float64) measure {
	return measure{name, func(r *reading, item int) float64 {
		return r.hourly(func(h *clearing.Hour) float64 { return value(h, item) })
	}}
}

func sumOf(name string, value func(h *clearing.Hour, item int) float64) measure {
	return measure{name, func(r *reading, item int) (sum float64) {
		for period := range r.Outcome.Hours {
			sum += value(&r.Outcome.Hours[period], item)
		}
		return sum
	}}
}

func overBuses(m measure) measure {
	return measure{m.name, func(r *reading, _ int) (sum float64) {
		for bus := range r.virtualByBus {
			sum += m.value(r, bus)
		}
		return sum / float64(len(r.virtualByBus))
	}}
}

func whole(name string, value func(*reading) float64) measure {
	return measure{name, func(r *reading, _ int) float64 { return value(r) }}
}

func isComparison(name string) bool {
	return strings.HasPrefix(name, changePrefix) || strings.HasPrefix(name, replayPrefix)
}

// against returns one of the two comparisons. Bids that were only cleared have nothing to play again, so there the
// two are the same.
func (r *reading) against(prefix string) engine.ReplaySummary {
	m := r.Monitor
	if prefix == replayPrefix && m.Replayed != nil {
		return *m.Replayed
	}
	return engine.ReplaySummary{Failure: m.Failure, WelfareChange: m.WelfareChange, WelfareChangeByBus: m.WelfareChangeByBus, ProductionCostChange: m.ProductionCostChange}
}

// changes returns the measures of one comparison. They are NaN where the market fails without virtual bids.
func changes(prefix string, byBus bool) (measures []measure) {
	add := func(name string, value func(w engine.WelfareSummary, cost float64) float64) {
		measures = append(measures, measure{prefix + name, func(r *reading, bus int) float64 {
			switch c := r.against(prefix); {
			case c.Failure != "":
				return math.NaN()
			case byBus:
				return value(c.WelfareChangeByBus[r.Study.Market.Network.Buses()[bus]], 0)
			default:
				return value(c.WelfareChange, c.ProductionCostChange)
			}
		}})
	}
	add("consumers", func(w engine.WelfareSummary, _ float64) float64 { return w.Consumers })
	add("producers", func(w engine.WelfareSummary, _ float64) float64 { return w.Producers })
	add("traders", func(w engine.WelfareSummary, _ float64) float64 { return w.Traders })
	if !byBus {
		add("operator", func(w engine.WelfareSummary, _ float64) float64 { return w.Operator })
		add("total", func(w engine.WelfareSummary, _ float64) float64 { return w.Total })
		add("cost", func(_ engine.WelfareSummary, cost float64) float64 { return cost })
	}
	return measures
}

var (
	dayAheadPrice = meanOf("day_ahead_price", func(h *clearing.Hour, b int) float64 { return h.DayAhead.Price[b] })
	realTimePrice = meanOf("real_time_price", func(h *clearing.Hour, b int) float64 { return h.RealTime.Price[b] })
	spread        = meanOf("spread", func(h *clearing.Hour, b int) float64 { return h.DayAhead.Price[b] - h.RealTime.Price[b] })

	totals = slices.Concat([]measure{
		whole("rounds", func(r *reading) float64 { return float64(r.Number) }),
		whole("max_regret", func(r *reading) float64 {
			if r.Certificate == nil {
				return math.NaN()
			}
			return r.Certificate.MaxRegret
		}),
		overBuses(dayAheadPrice), overBuses(realTimePrice), overBuses(spread),
		overBuses(meanOf("absolute_spread", func(h *clearing.Hour, b int) float64 { return math.Abs(h.DayAhead.Price[b] - h.RealTime.Price[b]) })),
		whole("inc_mw", func(r *reading) float64 { return r.inc }),
		whole("dec_mw", func(r *reading) float64 { return r.dec }),
		meanOf("unserved_mw", func(h *clearing.Hour, _ int) float64 { return floats.Sum(h.RealTime.Unserved) }),
		meanOf("spilled_mw", func(h *clearing.Hour, _ int) float64 { return floats.Sum(h.RealTime.Spilled) }),
		sumOf("day_ahead_cost", func(h *clearing.Hour, _ int) float64 { return h.DayAhead.Cost }),
		sumOf("real_time_cost", func(h *clearing.Hour, _ int) float64 { return h.RealTime.Cost }),
		sumOf("congestion_rent", func(h *clearing.Hour, _ int) float64 { return h.DayAheadRent + h.RealTimeRent }),
		whole("welfare_consumers", func(r *reading) float64 { return r.Outcome.Welfare.Consumers }),
		whole("welfare_producers", func(r *reading) float64 { return r.Outcome.Welfare.Producers }),
		whole("welfare_traders", func(r *reading) float64 { return r.Outcome.Welfare.Traders }),
		whole("welfare_operator", func(r *reading) float64 { return r.Outcome.Welfare.Operator }),
		whole("welfare_total", func(r *reading) float64 { return r.Outcome.Welfare.Total() }),
	}, changes(changePrefix, false), changes(replayPrefix, false), []measure{
		sumOf("redispatch_volume", func(h *clearing.Hour, _ int) float64 { return h.Redispatched.Volume }),
		sumOf("redispatch_cost", func(h *clearing.Hour, _ int) float64 { return h.Redispatched.Cost }),
		whole("forward_mw", func(r *reading) (mw float64) {
			for _, portfolio := range r.Bids {
				for _, contract := range portfolio.Forwards {
					mw += floats.Sum(contract.MW) / float64(len(contract.MW))
				}
			}
			return mw
		}),
	})

	breakdowns = map[string][]measure{
		"agent": {
			{"profit", func(r *reading, a int) float64 { return r.Outcome.Profit[a] }},
			{"position", func(r *reading, a int) float64 { return r.virtualByAgent[a] }},
		},
		"bus": slices.Concat([]measure{
			dayAheadPrice, realTimePrice, spread,
			{"virtual", func(r *reading, b int) float64 { return r.virtualByBus[b] }},
			{"welfare_consumers", func(r *reading, b int) float64 { return r.welfareByBus[b].Consumers }},
			{"welfare_producers", func(r *reading, b int) float64 { return r.welfareByBus[b].Producers }},
			{"welfare_traders", func(r *reading, b int) float64 { return r.welfareByBus[b].Traders }},
		}, changes(changePrefix, true), changes(replayPrefix, true)),
		"line": {
			meanOf("day_ahead_flow", func(h *clearing.Hour, l int) float64 { return h.DayAhead.Flow[l] }),
			meanOf("real_time_flow", func(h *clearing.Hour, l int) float64 { return h.RealTime.Flow[l] }),
			meanOf("day_ahead_shadow_price", func(h *clearing.Hour, l int) float64 { return h.DayAhead.ShadowPrice[l] }),
			meanOf("real_time_shadow_price", func(h *clearing.Hour, l int) float64 { return h.RealTime.ShadowPrice[l] }),
		},
		"asset": {
			meanOf("day_ahead_mw", func(h *clearing.Hour, a int) float64 { return schedule(&h.DayAhead, a) }),
			meanOf("real_time_mw", func(h *clearing.Hour, a int) float64 { return schedule(&h.RealTime, a) }),
		},
	}
)

// schedule counts generators first, and then loads.
func schedule(d *clearing.Dispatch, asset int) float64 {
	if load := asset - len(d.Generation); load >= 0 {
		return d.Consumption[load]
	}
	return d.Generation[asset]
}

func itemNames(kind string, study *engine.Study) (names []string) {
	switch market := study.Market; kind {
	case "bus":
		return market.Network.Buses()
	case "agent":
		for a := range study.Agents {
			names = append(names, study.Agents[a].Name)
		}
	case "line":
		for _, line := range market.Network.Lines() {
			names = append(names, line.Name)
		}
	case "asset":
		for g := range market.Generators {
			names = append(names, market.Generators[g].Name)
		}
		for l := range market.Loads {
			names = append(names, market.Loads[l].Name)
		}
	}
	return names
}

// chosen leaves out the changes of a sweep that does not compare.
func chosen(measures []measure, settings *configs.Sweep) []measure {
	return slices.DeleteFunc(slices.Clone(measures), func(m measure) bool {
		return !settings.Compare && isComparison(m.name)
	})
}

// Totals names the figures of the whole market, with which every row that has a result starts.
func (s *Sweep) Totals() []string {
	var names []string
	for _, m := range chosen(totals, s.settings) {
		names = append(names, m.name)
	}
	return names
}

func (s *Sweep) figures(result *engine.Result) []Figure {
	r := newReading(result, slices.Contains(s.settings.By, "bus"))
	figures := make([]Figure, 0, len(totals))
	for _, m := range s.totals {
		figures = append(figures, Figure{m.name, m.value(r, 0) + 0}) // adding 0 turns −0 into 0
	}
	for _, kind := range s.settings.By {
		items := itemNames(kind, result.Study)
		for _, m := range chosen(breakdowns[kind], s.settings) {
			for item, name := range items {
				figures = append(figures, Figure{m.name + ":" + name, m.value(r, item) + 0})
			}
		}
	}
	return figures
}

func newReading(result *engine.Result, byBus bool) *reading {
	market, hours := result.Study.Market, result.Outcome.Hours
	buses := len(market.Network.Buses())
	r := &reading{Result: result, virtualByBus: make([]float64, buses), virtualByAgent: make([]float64, len(result.Bids))}
	for a := range result.Bids {
		for v := range result.Bids[a].Virtuals {
			for period := range hours {
				bid, mw := &result.Bids[a].Virtuals[v], hours[period].Portfolios[a].Cleared[v]/float64(len(hours))
				r.virtualByBus[bid.Bus] += mw
				if bid.UpToCongestion { // an INC at one end and a DEC at the other
					r.virtualByBus[bid.Sink] -= mw
					r.inc, r.dec = r.inc+math.Abs(mw), r.dec+math.Abs(mw)
					continue
				}
				r.virtualByAgent[a] += mw
				r.inc, r.dec = r.inc+max(mw, 0), r.dec+max(-mw, 0)
			}
		}
	}
	if !byBus {
		return r
	}
	r.welfareByBus = make([]clearing.Welfare, buses)
	for period := range hours {
		for b, hourly := range clearing.WelfareByBus(market, result.Bids, &hours[period].Settlement) {
			sum := &r.welfareByBus[b]
			sum.Consumers, sum.Producers, sum.Traders = sum.Consumers+hourly.Consumers, sum.Producers+hourly.Producers, sum.Traders+hourly.Traders
		}
	}
	return r
}

// checkPlot refuses a column that neither the first point nor the last would have.
func (s *Sweep) checkPlot() error {
	if len(s.settings.Plot) == 0 {
		return nil
	}
	known := s.Totals()
	for _, point := range []int{0, s.Len() - 1} {
		study, err := s.Study(point)
		if err != nil {
			return nil // its row says why, and there is no telling which columns the others have
		}
		for _, kind := range s.settings.By {
			for _, m := range chosen(breakdowns[kind], s.settings) {
				for _, item := range itemNames(kind, study) {
					known = append(known, m.name+":"+item)
				}
			}
		}
	}
	for _, column := range s.settings.Plot {
		if slices.Contains(known, column) {
			continue
		}
		advice := `name a column of the results, such as "spread"; those of one agent, bus, line or asset need sweep.by`
		if nearest, ok := input.Nearest(column, known); ok {
			advice = fmt.Sprintf("did you mean %q?", nearest)
		}
		return &input.Error{Key: "sweep.plot", Message: fmt.Sprintf("there is no column %q; %s", column, advice)}
	}
	return nil
}
