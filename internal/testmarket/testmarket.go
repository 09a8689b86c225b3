// Package testmarket draws seeded random markets and bids for tests.
package testmarket

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"

	"dartlab/clearing"
	"dartlab/clearing/grid"
)

// Shape says what kind of market to draw.
type Shape struct {
	Buses, Periods, States, Scenarios int

	// Round draws every number from a few round values, so that ties and degenerate prices are common.
	Round bool
	// Flat leaves out sloped curves, and Flexible every real-time behaviour but the default.
	Flat, Flexible bool
	// Connected makes the grid one island, with no negative reactance and no phase shifter.
	Connected bool
}

// Drawer draws the parts of a market.
type Drawer struct {
	*rand.Rand
	Shape
}

// New returns a drawer with its own stream.
func New(seed uint64, shape Shape) *Drawer {
	shape.Periods, shape.States, shape.Scenarios = max(shape.Periods, 1), max(shape.States, 1), max(shape.Scenarios, 1)
	return &Drawer{rand.New(rand.NewPCG(seed, 0x7e57)), shape}
}

// Between draws a number in [lo, hi]: one of five if the shape is round.
func (d *Drawer) Between(lo, hi float64) float64 {
	if d.Round {
		return lo + (hi-lo)*float64(d.IntN(5))/4
	}
	return lo + (hi-lo)*d.Float64()
}

func (d *Drawer) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d *Drawer) list(n int, lo, hi float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = d.Between(lo, hi)
	}
	return values
}

func (d *Drawer) table(scenarios int, lo, hi float64) (table clearing.Table[float64]) {
	for range d.Periods {
		table = append(table, d.list(scenarios, lo, hi))
	}
	return table
}

// Network draws a grid.
func (d *Drawer) Network() *grid.Network {
	for {
		var buses []string
		var lines []grid.Line
		join := func(from, to int) {
			line := grid.Line{Name: "line" + strconv.Itoa(len(lines)), From: from, To: to, Reactance: d.Between(0.05, 0.25), Limit: d.Between(10, 90)}
			switch {
			case d.oneIn(4):
				line.Limit = math.Inf(1)
			case d.Connected:
			case d.oneIn(20):
				line.Reactance *= -0.17
			case d.oneIn(20):
				line.ShiftMW = d.Between(-2, 2)
			}
			lines = append(lines, line)
		}
		for bus := range d.Buses {
			buses = append(buses, "bus"+strconv.Itoa(bus))
			if bus > 0 && (d.Connected || !d.oneIn(12)) {
				join(d.IntN(bus), bus)
			}
			if bus > 0 && d.oneIn(2) {
				join(bus, d.IntN(bus))
			}
		}
		if network, err := grid.New(buses, lines); err == nil {
			return network
		}
	}
}

func (d *Drawer) supply() clearing.Curve {
	price := d.Between(10, 50)
	switch kind := d.IntN(3); {
	case kind == 0 && !d.Flat:
		return clearing.Linear(price, d.Between(0.1, 0.5))
	case kind == 1:
		return clearing.Blocks(clearing.Block{MW: d.Between(20, 60), Price: price}, clearing.Block{MW: d.Between(20, 60), Price: price + d.Between(0, 20)})
	}
	return clearing.Flat(price)
}

func (d *Drawer) generator(name string) clearing.Generator {
	g := clearing.Generator{Name: name, Bus: d.IntN(d.Buses), Cost: clearing.Constant(d.supply()), Capacity: clearing.Constant(d.Between(40, 120))}
	if d.oneIn(5) {
		g.Minimum = clearing.Constant(d.Between(0, 20))
	}
	if d.Flexible {
		return g
	}
	switch d.IntN(8) {
	case 0:
		g.RealTime.Fixed = true
	case 1:
		g.RealTime.UpSlope = clearing.Constant(d.Between(0.2, 1))
	case 2:
		g.RealTime.Adjust = clearing.Constant(clearing.Linear(d.Between(10, 50), d.Between(0.2, 1)))
	case 3:
		g.RealTime.Peaker = &clearing.Peaker{Curve: clearing.Smooth(func(mw float64) float64 { return 0.3*mw + 1e-6*mw*mw }, 0, 120), BaseMW: d.Between(0, 40)}
	case 4:
		g.RealTimeOnly = d.oneIn(2)
	}
	return g
}

func (d *Drawer) load(name string) clearing.Load {
	l := clearing.Load{Name: name, Bus: d.IntN(d.Buses), MW: d.table(d.States, 10, 50)}
	switch kind := d.IntN(5); {
	case kind == 0 && !d.Flat:
		l.Bid = clearing.Constant(clearing.Linear(d.Between(40, 80), -d.Between(0.5, 2.5)))
	case kind == 1:
		l.Bid = clearing.Constant(clearing.Flat(d.Between(30, 70)))
	}
	if !d.oneIn(3) {
		l.Deviation = d.table(d.Scenarios, -10, 10)
	}
	return l
}

func (d *Drawer) probabilities(n int) []float64 {
	weights, sum := d.list(n, 1, 3), 0.0
	for _, weight := range weights {
		sum += weight
	}
	for i := range weights {
		weights[i] /= sum
	}
	return weights
}

// Market draws a market with price limits, so that it nearly always clears.
func (d *Drawer) Market() *clearing.Market {
	m := &clearing.Market{
		Network: d.Network(), Periods: d.Periods, PriceCap: 500, PriceFloor: -100,
		States: d.probabilities(d.States), Scenarios: d.probabilities(d.Scenarios),
	}
	for g := range 2 + d.Buses + d.IntN(3) {
		m.Generators = append(m.Generators, d.generator(fmt.Sprint("gen", g)))
	}
	for l := range 1 + d.Buses {
		m.Loads = append(m.Loads, d.load(fmt.Sprint("load", l)))
	}
	if d.Buses > 1 && !d.Connected && d.oneIn(5) {
		m.Links = []clearing.Link{{Name: "link", From: 0, To: d.Buses - 1, Capacity: d.Between(0, 20), LossShare: d.Between(0, 0.04), Cost: clearing.Flat(d.Between(0, 4))}}
	}
	return m
}

// Bids draws two strategic portfolios, each with a generator, a load, virtual bids and an FTR.
func (d *Drawer) Bids(m *clearing.Market) (bids clearing.Bids) {
	for p := range 2 {
		offer := clearing.Offer{Generator: p, Markup: d.list(d.Periods, 0, 1)}
		if d.oneIn(3) {
			offer.Markup = nil
			for range d.Periods {
				offer.Blocks = append(offer.Blocks, []clearing.Block{{MW: d.Between(0, 10), Price: d.Between(10, 50)}, {MW: d.Between(0, 10), Price: d.Between(10, 50)}})
			}
		}
		portfolio := clearing.Portfolio{
			Name: fmt.Sprint("agent", p), Offers: []clearing.Offer{offer},
			Purchases: []clearing.Purchase{{Load: p, MW: d.list(d.Periods, 0, 40)}},
			FTRs:      []clearing.FTR{{Source: d.IntN(d.Buses), Sink: d.IntN(d.Buses), MW: d.list(d.Periods, -20, 20), Price: d.Between(0, 2), Option: d.oneIn(3)}},
		}
		for range 2 {
			bid := clearing.Virtual{Bus: d.IntN(d.Buses), Sink: d.IntN(d.Buses), MW: d.list(d.Periods, -20, 20)}
			if bid.UpToCongestion = bid.Bus != bid.Sink && d.oneIn(3); d.oneIn(2) {
				bid.Price = d.list(d.Periods, 10, 50)
			}
			portfolio.Virtuals = append(portfolio.Virtuals, bid)
		}
		bids = append(bids, portfolio)
	}
	return bids
}
