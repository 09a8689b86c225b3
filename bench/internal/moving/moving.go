// Package moving builds the markets that the benchmarks clear: a MATPOWER grid with step offers, whose prices and
// loads move from one clearing to the next.
package moving

import (
	"math"
	"math/rand/v2"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/engine"
)

const (
	// Each unit's prices move by up to priceMove, and each load by up to loadMove, around a level that all loads
	// share. Loads stay below the case's own, which some cases can only just serve.
	priceMove, loadMove       = 0.1, 0.02
	lowestLevel, highestLevel = 0.93, 0.96

	// A sloped cost is offered as this many blocks, as in a real market. That makes it a linear program, which is
	// where the peers are at their best.
	blocks = 3
	// Free output is offered at this many $/MWh, so that its price moves too.
	leastPrice = 1

	// In a day, load falls to nightShare of its peak, and a unit moves by up to rampShare of its capacity an hour.
	nightShare, rampShare = 0.65, 0.15
)

// Market is a market in which each day-ahead state is one clearing's loads.
type Market struct {
	*clearing.Market
	Bids []clearing.Bids // by state

	peaks    []float64 // by load
	isSteady bool
}

// New draws some moves on a case. More than one period are joined by ramp limits. Phase shifters are set to zero, as
// not every peer has them.
func New(c *grid.Case, periods, moves int) (*Market, error) {
	lines := slices.Clone(c.Network.Lines())
	for l := range lines {
		lines[l].ShiftMW = 0
	}
	network, err := grid.New(c.Network.Buses(), lines)
	if err != nil {
		return nil, err
	}
	random := rand.New(rand.NewPCG(1, 2))
	within := func(share float64) float64 { return share * (2*random.Float64() - 1) }
	m := &Market{Market: clearing.FromCase(c, 1)}
	m.Network, m.Periods, m.States = network, periods, equalShares(moves)
	for g := range m.Generators {
		unit := &m.Generators[g]
		unit.Cost, unit.FixedCost = clearing.Constant(inBlocks(unit)), 0
		if periods > 1 {
			unit.Ramp = clearing.Constant(rampShare * math.Abs(unit.Capacity.At(0, 0)))
		}
	}
	levels := make([]float64, moves)
	for move := range levels {
		levels[move] = lowestLevel + (highestLevel-lowestLevel)*random.Float64()
		offers := make([]clearing.Offer, len(m.Generators))
		for g := range offers {
			offers[g] = clearing.Offer{Generator: g, Markup: repeated(periods, within(priceMove))}
		}
		m.Bids = append(m.Bids, clearing.Bids{{Name: "all", Offers: offers}})
	}
	for i := range m.Loads {
		load, peak := &m.Loads[i], m.Loads[i].MW.At(0, 0)
		m.peaks = append(m.peaks, peak)
		load.MW = make(clearing.Table[float64], periods)
		for period := range load.MW {
			for _, level := range levels {
				load.MW[period] = append(load.MW[period], peak*level*shape(period, periods)*(1+within(loadMove)))
			}
		}
	}
	return m, nil
}

// Steady keeps every load at the case's own, in both markets, and has markups run from 0 to priceMove.
func (m *Market) Steady() {
	m.isSteady = true
	for i, peak := range m.peaks {
		m.Loads[i].MW = clearing.Constant(peak)
	}
	for _, bids := range m.Bids {
		for g, offer := range bids[0].Offers {
			bids[0].Offers[g].Markup = repeated(m.Periods, (offer.Markup[0]+priceMove)/2)
		}
	}
}

// Mover returns a function that gives a move's bids. It writes their markups into one portfolio, as a run does.
func (m *Market) Mover() func(move int) clearing.Bids {
	bids, byMove := m.Bids[0].Clone(), make([][]float64, len(m.Bids))
	for move := range byMove {
		for _, offer := range m.Bids[move][0].Offers {
			byMove[move] = append(byMove[move], offer.Markup...)
		}
	}
	markups := slices.Clone(byMove[0])
	for g := range bids[0].Offers {
		bids[0].Offers[g].Markup = markups[g*m.Periods : (g+1)*m.Periods]
	}
	return func(move int) clearing.Bids {
		copy(markups, byMove[move])
		return bids
	}
}

func repeated(count int, value float64) []float64 { return slices.Repeat([]float64{value}, count) }

func equalShares(count int) []float64 { return repeated(count, 1/float64(count)) }

// shape returns an hour's load as a share of the peak: a wave that is lowest at 04:00.
func shape(period, periods int) float64 {
	if periods == 1 {
		return 1
	}
	return nightShare + (1-nightShare)*(1-math.Cos(2*math.Pi*float64(period-4)/24))/2
}

func inBlocks(unit *clearing.Generator) clearing.Curve {
	cost, lo, hi := unit.Cost.At(0, 0), unit.Minimum.At(0, 0), unit.Capacity.At(0, 0)
	if cost.Price(lo) == cost.Price(hi) || lo < 0 {
		return clearing.Flat(max(cost.Price((lo+hi)/2), leastPrice))
	}
	steps, width := make([]clearing.Block, blocks), (hi-lo)/blocks
	for b := range steps {
		steps[b] = clearing.Block{MW: width, Price: max(cost.Price(lo+(float64(b)+0.5)*width), leastPrice)}
	}
	steps[0].MW += lo
	return clearing.Blocks(steps...)
}

// Study returns the market as a study in which each unit that can move is an agent that draws its markup every round,
// and real-time loads differ from day-ahead ones in some scenarios. Each round settles on one draw.
func (m *Market) Study(scenarios, rounds int) *engine.Study {
	random, market := rand.New(rand.NewPCG(3, 4)), *m.Market
	market.Scenarios, market.Loads = equalShares(scenarios), slices.Clone(m.Loads)
	for i := range market.Loads {
		deviations := make([]float64, scenarios)
		for s := range deviations {
			deviations[s] = market.Loads[i].MW.At(0, 0) * loadMove * (2*random.Float64() - 1)
		}
		market.Loads[i].Deviation = clearing.Table[float64]{deviations}
	}
	markups := agents.Range{Lo: -priceMove, Hi: priceMove}
	if m.isSteady {
		market.States, market.Scenarios, market.Loads, markups.Lo = nil, nil, m.Loads, 0
	}
	study := &engine.Study{
		Seed: 1, Market: &market,
		Run: engine.RunSettings{Rounds: rounds, Simultaneous: true, Drawn: true, RegretEvery: engine.RegretNever, Benchmarks: new(false)},
	}
	for g, unit := range market.Generators {
		if lo, hi := unit.Bounds(0, 0); lo < hi {
			study.Agents = append(study.Agents, agents.Agent{
				Name: unit.Name, Generators: []int{g}, Learning: agents.Learning{Rule: "random"},
				Offer: agents.OfferRange{Markup: &markups},
			})
		}
	}
	return study
}
