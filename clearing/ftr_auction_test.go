package clearing_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"dartlab/clearing"
	"dartlab/clearing/grid"
)

// On this triangle, two thirds of a transfer from A to B take the direct line, which is limited to 60 MW.
func auctionTriangle(t *testing.T) *grid.Network {
	network, err := grid.New([]string{"A", "B", "C", "island"}, []grid.Line{
		{Name: "AB", From: 0, To: 1, Reactance: 1, Limit: 60},
		{Name: "AC", From: 0, To: 2, Reactance: 1, Limit: math.Inf(1)},
		{Name: "CB", From: 2, To: 1, Reactance: 1, Limit: math.Inf(1)},
	})
	if err != nil {
		t.Fatal(err)
	}
	return network
}

func ftrBid(source, sink int, mw, price float64, sells bool) clearing.FTRBid {
	return clearing.FTRBid{FTRPath: clearing.FTRPath{Source: source, Sink: sink, MW: mw}, Price: price, Sells: sells}
}

func TestFTRAuctionPricesPathsByTheirLoading(t *testing.T) {
	auction := clearing.FTRAuction{
		Existing: []clearing.FTRPath{{Source: 0, Sink: 1, MW: 30}},
		Bids: []clearing.FTRBid{
			ftrBid(0, 1, 100, 8, false), ftrBid(0, 1, 50, 8, false), ftrBid(0, 2, 30, 5, false), ftrBid(0, 1, 15, 6, true), ftrBid(0, 1, 15, 9, true),
		},
	}
	award, err := auction.Clear(auctionTriangle(t))
	if err != nil {
		t.Fatal(err)
	}
	// The line has 40 MW of room. A to C takes 10 and the sale frees 10, which leaves 60 MW for the tied buyers.
	allNear(t, "MW", award.MW, []float64{40, 20, 30, 15, 0}, 1e-7)
	allNear(t, "prices", award.Price, []float64{8, 8, 4, 8, 8}, 1e-7)
	near(t, "the shadow price", award.ShadowPrice[0], 12, 1e-7)
	near(t, "the flow", award.Flow[0], 60, 1e-7)
	near(t, "the revenue", award.Revenue, 12*40, 1e-7)
}

func TestFeasibleRightsAreRevenueAdequate(t *testing.T) {
	network, random := auctionTriangle(t), rand.New(rand.NewPCG(1, 1))
	market := &clearing.Market{
		Network: network, Periods: 1, PriceCap: 1000, PriceFloor: -1000,
		Generators: []clearing.Generator{unit("cheap", 0, 500, 10), unit("dear", 1, 500, 30)},
		Loads:      []clearing.Load{{Name: "city", Bus: 1, MW: clearing.Constant(200.0)}},
	}
	outcome := mustClear(t, market)
	for range 200 {
		auction := clearing.FTRAuction{ExistingFlow: []float64{50 * random.Float64(), 0, 0}}
		for range 6 {
			source := random.IntN(3)
			auction.Bids = append(auction.Bids, ftrBid(source, (source+1+random.IntN(2))%3, 150*random.Float64(), 10*random.Float64(), random.IntN(3) == 0))
		}
		award, err := auction.Clear(network)
		if err != nil {
			t.Fatal(err)
		}
		rent, owed := auction.Adequacy(award, outcome)
		near(t, "the rent", rent, 90*20, 1e-6)
		if near(t, "what is owed", owed, 30*award.Flow[0], 1e-6); owed > rent+1e-6 {
			t.Errorf("$%g is owed from a rent of $%g", owed, rent)
		}
	}
}

func TestFTRAuctionFaults(t *testing.T) {
	for want, auction := range map[string]clearing.FTRAuction{
		"two buses that lines connect": {Bids: []clearing.FTRBid{ftrBid(0, 3, 1, 1, false)}},
		"not in the network":           {Bids: []clearing.FTRBid{ftrBid(0, 9, 1, 1, false)}},
		"zero or more":                 {Bids: []clearing.FTRBid{ftrBid(0, 1, -1, 1, false)}},
		"give a finite one":            {Bids: []clearing.FTRBid{ftrBid(0, 1, 1, math.NaN(), false)}},
		"whose limit is 60":            {Existing: []clearing.FTRPath{{Source: 1, Sink: 0, MW: 91}}},
		"one entry for each line":      {ExistingFlow: []float64{1}},
	} {
		if _, err := auction.Clear(auctionTriangle(t)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if award, err := new(clearing.FTRAuction).Clear(auctionTriangle(t)); err != nil || award.Revenue != 0 {
		t.Errorf("an auction with no bids gave %+v, %v", award, err)
	}
}
