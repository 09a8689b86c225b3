package engine

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/internal/words"
)

// OperationsSummary says how the market is run, where it has outages, intervals or rolling windows.
type OperationsSummary struct {
	Intervals int `json:"intervals,omitempty"` // in each hour of real time

	Outages         int      `json:"outages,omitempty"` // how many are held
	EmergencyRating float64  `json:"emergency_rating,omitempty"`
	IslandingLines  []string `json:"islanding_lines,omitempty"` // outages that are left out, as they split an island

	Step      int `json:"step,omitempty"` // hours
	LookAhead int `json:"look_ahead,omitempty"`
}

// OutageSummary is [clearing.BindingOutage] by name.
type OutageSummary struct {
	Line        string    `json:"line"`
	Outage      string    `json:"outage"`
	ShadowPrice []float64 `json:"shadow_price"`
}

func (r *Result) operationsSummary() *OperationsSummary {
	m := r.Study.Market
	if m.Intervals <= 1 && m.Security == nil && m.Horizon == nil {
		return nil
	}
	s := &OperationsSummary{}
	if m.Intervals > 1 {
		s.Intervals = m.Intervals
	}
	if m.Horizon != nil {
		s.Step, s.LookAhead = m.Horizon.Step, m.Horizon.LookAhead
	}
	if m.Security != nil {
		held, islanding := m.Outages()
		s.Outages, s.EmergencyRating = held, cmp.Or(m.Security.EmergencyRating, 1)
		s.IslandingLines = namesOf(islanding, func(l *int) string { return m.Network.Lines()[*l].Name })
	}
	return s
}

// describeOutages lists the limits that bind after an outage in any period, the dearest in all first.
func describeOutages(network *grid.Network, periods int, binding func(period int) []clearing.BindingOutage) (all []OutageSummary) {
	place, total := map[[2]string]int{}, map[[2]string]float64{}
	for period := range periods {
		for _, outage := range binding(period) {
			names := [2]string{network.Lines()[outage.Line].Name, network.Lines()[outage.Outage].Name}
			if _, isListed := place[names]; !isListed {
				place[names], all = len(all), append(all, OutageSummary{names[0], names[1], make([]float64, periods)})
			}
			all[place[names]].ShadowPrice[period] = outage.ShadowPrice
			total[names] += outage.ShadowPrice
		}
	}
	// Limits that bind alike have one price but for rounding, which must not set their order.
	rank := func(s OutageSummary) float32 { return float32(total[[2]string{s.Line, s.Outage}]) }
	slices.SortStableFunc(all, func(a, b OutageSummary) int { return cmp.Compare(rank(b), rank(a)) })
	return all
}

// addOperations adds one market's losses, outages, reserves and interval prices.
func (s *MarketSummary) addOperations(m *clearing.Market, cleared []*clearing.Dispatch) {
	buses, periods := m.Network.Buses(), len(cleared)
	s.BindingOutages = describeOutages(m.Network, periods, func(t int) []clearing.BindingOutage { return cleared[t].Outages })
	if m.Losses {
		s.LossPrice = seriesByName(buses, periods, func(t, b int) float64 { return cleared[t].LossPrice[b] })
		for _, d := range cleared {
			s.Losses = append(s.Losses, d.Losses)
		}
	}
	if n := len(cleared[0].IntervalPrice) / len(buses); n > 0 {
		s.IntervalPrice = seriesByName(buses, periods*n, func(t, b int) float64 { return cleared[t/n].IntervalPrice[t%n*len(buses)+b] })
	}
	if len(m.Reserves) == 0 {
		return
	}
	names := namesOf(m.Reserves, func(r *clearing.Reserve) string { return r.Name })
	s.ReservePrice = seriesByName(names, periods, func(t, k int) float64 { return cleared[t].Reserves[k].Price })
	s.ReserveShortage = seriesByName(names, periods, func(t, k int) float64 { return cleared[t].Reserves[k].Shortage })
	s.Reserve, s.ReservePayment = map[string]map[string][]float64{}, map[string]float64{}
	for k, reserve := range m.Reserves {
		units := namesOf(reserve.Providers, func(p *clearing.Provider) string { return m.Generators[p.Generator].Name })
		s.Reserve[reserve.Name] = seriesByName(units, periods, func(t, i int) float64 { return cleared[t].Reserves[k].MW[i] })
		for _, d := range cleared {
			s.ReservePayment[reserve.Name] += d.Reserves[k].Payment
		}
	}
}

// operationsNotes says what outages, losses, reserves and windows do to the meaning of other figures.
func (r *Result) operationsNotes() (notes []string) {
	m := r.Study.Market
	if held, islanding := m.Outages(); len(islanding) > 0 {
		notes = append(notes, fmt.Sprintf("The dispatch withstands %s. It does not withstand the loss of %s, each of which would split the grid; the first is %s.",
			words.Count(held, "outage"), words.Count(len(islanding), "further line"), m.Network.Lines()[islanding[0]].Name))
	}
	if r.Study.commitsAmongFollowers() {
		notes = append(notes, "The followers' expectations are right for this commitment. It was chosen at most three times, and may be the cheapest only for their previous expectations.")
	}
	var held, atFlows float64
	shedsForReserves := false
	for period := range r.Outcome.Hours {
		d := &r.Outcome.Hours[period].RealTime
		held, atFlows = held+d.Losses, atFlows+d.LossesAtFlows
		shedsForReserves = shedsForReserves || slices.ContainsFunc(d.Unserved, isSomeMW) && holdsDearReserve(m, d)
	}
	const notableShare = 0.01
	if math.Abs(atFlows-held) > notableShare*math.Abs(atFlows) && isSomeMW(math.Abs(atFlows-held)) {
		notes = append(notes, fmt.Sprintf("Loss factors are held at those of the day-ahead dispatch at cost. They count %.4g MWh of losses in real time, "+
			"where the lines would lose %.4g MWh at the flows that cleared.", held, atFlows))
	}
	if shedsForReserves {
		notes = append(notes, "Load goes unserved while reserves are held, because a shortage of those costs as much as the price cap. A lower shortage_price gives up reserves first.")
	}
	if m.Intervals > 1 && slices.ContainsFunc(m.Generators, func(g clearing.Generator) bool { return g.Ramp != nil || g.Storage != nil }) {
		notes = append(notes, "Real time foresees every interval that clears with it, so it ramps ahead of a spike. An operator that sees less would have higher spikes.")
	}
	return notes
}

func isSomeMW(mw float64) bool { return mw > 1e-6 }

func holdsDearReserve(m *clearing.Market, d *clearing.Dispatch) bool {
	for k, reserve := range m.Reserves {
		if !reserve.Down && *cmp.Or(reserve.ShortagePrice, &m.PriceCap) >= m.PriceCap && slices.ContainsFunc(d.Reserves[k].MW, isSomeMW) {
			return true
		}
	}
	return false
}
