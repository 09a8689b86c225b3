package clearing_test

import (
	"math"
	"testing"

	"dartlab/clearing"
	"dartlab/internal/solver/piecewise"
	"dartlab/internal/testmarket"
)

// leversOf lists every number of the first portfolio's bids in the first period.
func leversOf(p *clearing.Portfolio) []clearing.Lever {
	levers := []clearing.Lever{{Kind: clearing.PurchaseMW, AllPeriods: p.FTRs == nil}} // some lever must reach every period
	add := func(has bool, lever clearing.Lever) {
		if has {
			levers = append(levers, lever)
		}
	}
	add(p.FTRs != nil, clearing.Lever{Kind: clearing.FTRSize})
	add(p.Forwards != nil, clearing.Lever{Kind: clearing.ForwardMW})
	for offer, isSeparate := &p.Offers[0], false; offer != nil; offer, isSeparate = offer.RealTime, true {
		add(offer.Markup != nil, clearing.Lever{Kind: clearing.Markup, RealTime: isSeparate})
		add(offer.Slope != nil, clearing.Lever{Kind: clearing.OfferSlope, RealTime: isSeparate})
		add(offer.Share != nil, clearing.Lever{Kind: clearing.OfferShare, RealTime: isSeparate})
		add(offer.Blocks != nil, clearing.Lever{Kind: clearing.BlockMW, RealTime: isSeparate})
		add(offer.Blocks != nil, clearing.Lever{Kind: clearing.BlockPrice, Block: 1, RealTime: isSeparate})
	}
	for v, bid := range p.Virtuals {
		if levers = append(levers, clearing.Lever{Kind: clearing.VirtualMW, Item: v}); bid.Price != nil {
			levers = append(levers, clearing.Lever{Kind: clearing.VirtualPrice, Item: v})
		}
	}
	return levers
}

// A piece must give the profit that settlement pays, anywhere within its margins.
func TestPiecesAgreeWithSettlement(t *testing.T) {
	checked := 0
	eachMarket(t, false, func(t *testing.T, d *testmarket.Drawer, m *clearing.Market) {
		m.Rules = clearing.Rules{VirtualFee: d.Between(0, 1), Forfeiture: d.IntN(4) == 0}
		if checkPiece(t, d, m, d.Bids(m), 1e-9) > 0.01 {
			checked++
		}
	})
	if checked < *markets/3 {
		t.Errorf("only %d of %d pieces had room for a real step", checked, *markets)
	}
}

// Curves of many chords are differentiated in a market of their own, which must agree with the real one on shortage too.
func TestPiecesAgreeWithSettlementOnSmoothCurves(t *testing.T) {
	steep := clearing.Smooth(func(mw float64) float64 { return math.Exp(mw/40) - 1 }, 0, 120)
	for seed := range uint64(*markets / 5) {
		d := testmarket.New(seed, testmarket.Shape{Buses: 1 + int(seed%5), Scenarios: 3, Round: seed%2 == 0})
		m := d.Market()
		for g := range m.Generators {
			if peaker := m.Generators[g].RealTime.Peaker; peaker != nil {
				peaker.Curve = steep
			} else if g%2 == 1 {
				m.Generators[g].Cost = clearing.Constant(steep.Shifted(d.Between(10, 50)))
			}
		}
		if checkPiece(t, d, m, d.Bids(m), 1e-9); t.Failed() {
			t.Fatalf("seed %d", seed)
		}
	}
}

// checkPiece takes a random step within the first portfolio's piece, and returns the share of it that had room.
func checkPiece(t *testing.T, d *testmarket.Drawer, m *clearing.Market, bids clearing.Bids, rounding float64) float64 {
	levers := leversOf(&bids[0])
	values, directions := make([]float64, len(levers)), make([][]float64, 3)
	for i, lever := range levers {
		values[i] = bids.Get(lever) + 1 + d.Float64() // off the round numbers, and room to step either way
		if lever.Kind == clearing.OfferShare {
			values[i] = 0.35 + 0.3*d.Float64()
		}
		bids.Set(lever, values[i])
	}
	for way := range directions {
		directions[way] = make([]float64, len(levers))
		directions[way][d.IntN(len(levers))] = 1
	}
	if mayClear(t, open(t, m, 1), bids) == nil {
		return 0
	}
	focus, err := open(t, m, 1).Focus(bids, 0, levers)
	if err != nil {
		t.Fatal(err)
	}
	var sum piecewise.Quadratic
	step, reach := piecewise.Vector{d.Float64() - 0.5, d.Float64() - 0.5, d.Float64() - 0.5}.Times(0.6), 1.0
	isCurved := false
	err = focus.Each(func(_ int, probe *clearing.Probe) error {
		piece, err := probe.Profit(values, directions, []float64{1, 1, 1})
		if err != nil {
			return err
		}
		sum.Add(1, &piece.Quadratic)
		for _, margin := range piece.Margins {
			if fall := -margin.Slope.Dot(step); fall > 0 {
				reach = min(reach, 0.95*margin.Value/fall)
			}
		}
		isCurved = isCurved || piece.Curved
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	if isCurved { // then only the slope is exact
		reach = min(reach, 1e-6)
	}
	step = step.Times(reach)
	for i, lever := range levers {
		bids.Set(lever, values[i]+step.Dot(piecewise.Vector{directions[0][i], directions[1][i], directions[2][i]}))
	}
	if outcome := mayClear(t, open(t, m, 1), bids); outcome != nil {
		near(t, "profit", sum.At(step), outcome.Profit[0], 1e-6+rounding*math.Abs(outcome.Profit[0]))
	}
	return reach
}
