package main

import (
	"math"

	"dartlab/bench/internal/moving"
	"dartlab/clearing"
)

// report is what the peers need. Buses are positions, and times are in seconds.
type report struct {
	Buses int    `json:"buses"`
	Lines []line `json:"lines"`
	Units []unit `json:"units"`
	Moves []move `json:"moves"`

	Warm  float64 `json:"warm"`
	Cold  float64 `json:"cold"`
	Round float64 `json:"round"`
}

type line struct {
	From      int     `json:"start"`
	To        int     `json:"end"`
	Reactance float64 `json:"reactance"`
	Limit     float64 `json:"limit"`
}

type unit struct {
	Bus     int       `json:"bus"`
	Minimum float64   `json:"minimum"`
	Ramp    float64   `json:"ramp"`
	MW      []float64 `json:"mw"` // by block above the minimum
	Prices  []float64 `json:"prices"`
}

type move struct {
	Factors []float64   `json:"factors"` // by unit: what its prices are multiplied by
	Loads   [][]float64 `json:"loads"`   // by period and bus
	Prices  [][]float64 `json:"prices"`  // likewise: dartlab's answer
	Cost    float64     `json:"cost"`    // of the blocks that dartlab cleared, as offered
}

// noLimit stands for infinity, which JSON lacks.
const noLimit = 1e30

func describe(m *moving.Market) (*report, error) {
	out := &report{Buses: len(m.Network.Buses())}
	for _, l := range m.Network.Lines() {
		out.Lines = append(out.Lines, line{l.From, l.To, l.Reactance, min(l.Limit, noLimit)})
	}
	for _, g := range m.Generators {
		lo, hi := g.Bounds(0, 0)
		u := unit{Bus: g.Bus, Minimum: lo, Ramp: min(g.Ramp.Or(math.Inf(1), 0, 0), noLimit), MW: []float64{}, Prices: []float64{}}
		steps, _ := g.Cost.At(0, 0).Steps(lo, hi)
		for _, step := range steps {
			u.MW, u.Prices = append(u.MW, step.MW), append(u.Prices, step.Price)
		}
		out.Units = append(out.Units, u)
	}
	session, err := clearing.NewSession(m.Market, 1)
	for state := 0; err == nil && state < len(m.Bids); state++ {
		var schedules []clearing.Schedule
		if schedules, err = session.DayAhead(m.Bids[state], state); err == nil {
			out.Moves = append(out.Moves, describeMove(m, state, schedules))
		}
	}
	return out, err
}

func describeMove(m *moving.Market, state int, schedules []clearing.Schedule) (out move) {
	for _, offer := range m.Bids[state][0].Offers {
		out.Factors = append(out.Factors, 1+offer.Markup[0])
	}
	for period, schedule := range schedules {
		loads := make([]float64, len(schedule.Price))
		for _, load := range m.Loads {
			loads[load.Bus] += load.MW.At(period, state)
		}
		out.Loads, out.Prices = append(out.Loads, loads), append(out.Prices, append([]float64(nil), schedule.Price...))
		for g, unit := range m.Generators {
			cost := unit.Cost.At(0, 0)
			out.Cost += out.Factors[g] * (cost.Area(schedule.Generation[g]) - cost.Area(unit.Minimum.At(0, 0)))
		}
	}
	return out
}
