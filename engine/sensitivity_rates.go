package engine

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/internal/solver/piecewise"
)

// priceProbe varies some levers around the opening bids, and watches expected prices in one period.
type priceProbe struct {
	focus  *clearing.Focus
	period int
	buses  int
	values []float64
	scale  float64 // the width of a lever's range

	weights []float64 // if not nil, the levers move as one, each by its weight
	start   float64   // of the first lever, or of that common move

	isCostly bool // each clearing runs a solver, or searches for followers' expectations
}

// prices holds expected prices by bus, with their rates along up to three levers.
type prices struct {
	dayAhead, realTime []piecewise.Affine
	nearKink           [piecewise.MaxDimension]bool // a step within reach along that lever leaves the piece
	isCurved           bool
}

func (p *prices) spread(bus int) piecewise.Affine { return p.dayAhead[bus].Plus(-1, p.realTime[bus]) }

// direction returns the change in each value as a lever, or the group, moves by some length.
func (p *priceProbe) direction(lever int, length float64) []float64 {
	change := make([]float64, len(p.values))
	if p.weights != nil {
		return floats.ScaleTo(change, length, p.weights)
	}
	change[lever] = length
	return change
}

// at returns the prices with the first of some levers moved by offset. reach is signed: with a negative one only
// steps down count, and with zero offset both ways do.
func (p *priceProbe) at(levers []int, offset, reach float64) (*prices, error) {
	directions := make([][]float64, len(levers))
	for way, lever := range levers {
		directions[way] = p.direction(lever, 1)
	}
	values := floats.AddScaledTo(make([]float64, len(p.values)), p.values, offset, directions[0])
	parts := make([]prices, p.focus.Terms())
	err := p.focus.Each(func(term int, probe *clearing.Probe) error {
		part := &parts[term]
		part.dayAhead, part.realTime = make([]piecewise.Affine, p.buses), make([]piecewise.Affine, p.buses)
		piece, err := probe.Prices(values, directions, slices.Repeat([]float64{math.Abs(reach)}, len(levers)), p.period, part.dayAhead, part.realTime)
		part.isCurved = err == nil && piece.Curved
		for m := 0; err == nil && m < len(piece.Margins); m++ {
			for way, slope := range piece.Margins[m].Slope {
				fall := -slope * reach
				if offset == 0 {
					fall = math.Abs(fall)
				}
				part.nearKink[way] = part.nearKink[way] || fall > piece.Margins[m].Value
			}
		}
		return err
	})
	sum := &parts[0]
	for term := 1; term < len(parts) && err == nil; term++ {
		for bus := range p.buses {
			sum.dayAhead[bus], sum.realTime[bus] = sum.dayAhead[bus].Plus(1, parts[term].dayAhead[bus]), sum.realTime[bus].Plus(1, parts[term].realTime[bus])
		}
		sum.isCurved = sum.isCurved || parts[term].isCurved
		for way, isNear := range parts[term].nearKink {
			sum.nearKink[way] = sum.nearKink[way] || isNear
		}
	}
	return sum, err
}

// kinkReach is the step, as a share of a lever's range, within which a kink is taken to be at the bid.
const kinkReach = 1e-7

// beside returns the prices on the piece that begins at the bid and lies above it (side 1) or below (−1).
func (p *priceProbe) beside(lever int, side float64) (found *prices, err error) {
	if found, err = p.at([]int{lever}, 0, kinkReach*p.scale); err != nil || !found.nearKink[0] {
		return found, err
	}
	for step := 100 * kinkReach * p.scale; ; step /= 10 {
		// The piece must reach back nearly all the way to the bid.
		if found, err = p.at([]int{lever}, side*step, -0.99*side*step); err != nil || !found.nearKink[0] || step < 2*kinkReach*p.scale {
			return found, err
		}
	}
}

// bothSides is beside for each side. A side on which the market cannot clear takes the other's rates.
func (p *priceProbe) bothSides(lever int) (up, down *prices, err error) {
	up, upErr := p.beside(lever, 1)
	down, err = p.beside(lever, -1)
	switch {
	case clearing.CannotClear(upErr):
		return down, down, err
	case upErr != nil || clearing.CannotClear(err):
		return up, up, upErr
	}
	return up, down, err
}

func (g *studyGame) busSensitivity(period, bus int, slope, slopeDown float64) BusSensitivity {
	hour := &g.Outcome.Hours[period]
	return sensitivityOf(hour.DayAhead.Price[bus]-hour.RealTime.Price[bus], slope, slopeDown)
}

func sensitivityOf(spread, slope, slopeDown float64) BusSensitivity {
	return BusSensitivity{
		unsignedZero(spread), unsignedZero(slope), unsignedZero(slopeDown),
		spread > leastSpread && slope > leastSlope || spread < -leastSpread && slopeDown > leastSlope,
	}
}

func (p *priceProbe) describe(ctx context.Context, g *studyGame, summary *SensitivitySummary, bus int, r agents.Range) error {
	up, down, err := p.bothSides(0)
	if err != nil {
		return err
	}
	summary.Rates = map[string]PriceRates{}
	for b, name := range g.study.Market.Network.Buses() {
		summary.Rates[name] = PriceRates{
			unsignedZero(up.dayAhead[b].Slope[0]), unsignedZero(up.realTime[b].Slope[0]),
			unsignedZero(down.dayAhead[b].Slope[0]), unsignedZero(down.realTime[b].Slope[0]),
		}
	}
	if p.weights != nil && summary.Bid == "" {
		summary.GroupSpread = g.groupSpread(summary.Group, p.period, up, down)
	}
	if bus < 0 {
		return nil
	}
	own := g.busSensitivity(p.period, bus, up.spread(bus).Slope[0], down.spread(bus).Slope[0])
	own.Diverges = own.Diverges && summary.isOneVirtualBid()
	summary.BusSensitivity = &own
	return p.trace(ctx, summary, bus, r)
}

// screen finds each bus's slope, three buses to a clearing unless one stands on a kink.
func (p *priceProbe) screen(ctx context.Context, g *studyGame, summary *SensitivitySummary) error {
	names, all := g.study.Market.Network.Buses(), make([]int, p.buses)
	for bus := range all {
		all[bus] = bus
	}
	summary.Screen = map[string]BusSensitivity{}
	for buses := range slices.Chunk(all, piecewise.MaxDimension) {
		found, err := p.at(buses, 0, kinkReach*p.scale)
		if err != nil {
			return err
		}
		for way, bus := range buses {
			slope := found.spread(bus).Slope[way]
			own := g.busSensitivity(p.period, bus, slope, slope)
			if found.nearKink[way] {
				up, down, err := p.bothSides(bus)
				if err != nil {
					return err
				}
				own = g.busSensitivity(p.period, bus, up.spread(bus).Slope[0], down.spread(bus).Slope[0])
			}
			if summary.Screen[names[bus]] = own; own.Diverges {
				summary.Divergent = append(summary.Divergent, names[bus])
			}
		}
		if g.options.Progress != nil {
			g.options.Progress(len(summary.Screen), p.buses)
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	steepness := func(name string) float64 { return max(summary.Screen[name].Slope, summary.Screen[name].SlopeDown) }
	slices.SortStableFunc(summary.Divergent, func(a, b string) int { return cmp.Compare(steepness(b), steepness(a)) })
	return nil
}
