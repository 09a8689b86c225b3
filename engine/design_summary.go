package engine

import (
	"fmt"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine/internal/game"
)

// DesignSummary names a market's design, where that is not uniform nodal pricing.
type DesignSummary struct {
	Payment    string `json:"payment"`    // "uniform" or "as-bid"
	Pricing    string `json:"pricing"`    // "nodal" or "zonal"
	Redispatch string `json:"redispatch"` // "market" or "cost"

	Zones     map[string][]string  `json:"zones,omitempty"`      // each one's buses
	ZonePrice map[string][]float64 `json:"zone_price,omitempty"` // day-ahead

	// AveragePrice is what loads pay day-ahead for a MWh under pay-as-bid, by period.
	AveragePrice []float64 `json:"average_price,omitempty"`
}

// RedispatchSummary is [clearing.Redispatched] over all periods, in MWh and $.
type RedispatchSummary struct {
	Volume float64 `json:"volume"`
	Cost   float64 `json:"cost"`
	RedispatchEnergy

	Generators map[string]RedispatchEnergy `json:"generators"` // those that have a part in it
}

// RedispatchEnergy is [clearing.UnitRedispatch] over all periods, in MWh.
type RedispatchEnergy struct {
	Up       float64 `json:"up"`
	Down     float64 `json:"down"`
	Oversold float64 `json:"oversold"`
	Withheld float64 `json:"withheld"`
}

func (r *Result) designSummary() *DesignSummary {
	m, hours := r.Study.Market, r.Outcome.Hours
	if !m.PayAsBid && !m.Redispatches() {
		return nil
	}
	s := &DesignSummary{Payment: "uniform", Pricing: "nodal", Redispatch: "market"}
	if m.RedispatchAtCost {
		s.Redispatch = "cost"
	}
	if m.Zonal != nil {
		s.Pricing, s.Zones, s.ZonePrice = "zonal", map[string][]string{}, map[string][]float64{}
	}
	for _, zone := range m.Zones() {
		for _, bus := range zone.Buses {
			s.Zones[zone.Name] = append(s.Zones[zone.Name], m.Network.Buses()[bus])
		}
		for period := range hours {
			addToSeries(s.ZonePrice, zone.Name, period, len(hours), hours[period].DayAhead.Price[zone.Buses[0]])
		}
	}
	for period := 0; period < len(hours) && m.PayAsBid; period++ {
		s.Payment = "as-bid"
		s.AveragePrice = append(s.AveragePrice, unsignedZero(game.MeanPrice(m, &clearing.Outcome{Hours: hours[period : period+1]})))
	}
	return s
}

func (r *Result) redispatchSummary() *RedispatchSummary {
	m := r.Study.Market
	if !m.Redispatches() {
		return nil
	}
	s := &RedispatchSummary{Generators: map[string]RedispatchEnergy{}}
	for period := range r.Outcome.Hours {
		moved := &r.Outcome.Hours[period].Redispatched
		s.Volume, s.Cost, s.Up, s.Down = s.Volume+moved.Volume, s.Cost+moved.Cost, s.Up+moved.Up, s.Down+moved.Down
	}
	for g := range m.Generators {
		own := r.redispatchOf([]int{g})
		if s.Oversold, s.Withheld = s.Oversold+own.Oversold, s.Withheld+own.Withheld; max(own.Up, own.Down, own.Oversold, own.Withheld) > leastRedispatchMWh {
			s.Generators[m.Generators[g].Name] = own
		}
	}
	return s
}

const leastRedispatchMWh = 1e-6

func (r *Result) redispatchOf(generators []int) (sum RedispatchEnergy) {
	for period := range r.Outcome.Hours {
		for _, g := range generators {
			own := r.Outcome.Hours[period].Redispatched.Units[g]
			sum = RedispatchEnergy{sum.Up + own.Up, sum.Down + own.Down, sum.Oversold + own.Oversold, sum.Withheld + own.Withheld}
		}
	}
	return sum
}

// designNotes says what the design does to the meaning of other figures.
func (r *Result) designNotes() (notes []string) {
	m, owned := r.Study.Market, 0
	for _, agent := range r.Study.Agents {
		owned += len(agent.Generators)
	}
	if m.PayAsBid {
		notes = append(notes, "Offers are paid as bid. The price at a bus is that of the marginal offer, and only stores are paid it. Loads pay the average.")
		if unowned := len(m.Generators) - owned; unowned > 0 {
			notes = append(notes, fmt.Sprintf("Generators without an owner (%d of %d) are offered at cost, and so earn nothing under pay-as-bid. "+
				"A real owner would offer near the marginal price, so consumers' payments are understated.", unowned, len(m.Generators)))
		}
	}
	if m.Zonal != nil {
		notes = append(notes, "Day-ahead prices are zonal, and leave out the cost of redispatch, which loads are charged in real time. Day-ahead flows may pass the lines' limits.")
	}
	if slices.ContainsFunc(r.Study.Agents, func(a agents.Agent) bool { return a.DominantInRealTime }) {
		notes = append(notes, "A firm that is dominant in real time takes the slope of its residual demand at the schedule as given, and does not foresee congestion there. "+
			"Its regret is that of its day-ahead bids.")
	}
	return notes
}
