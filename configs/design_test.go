package configs

import (
	"path/filepath"
	"strings"
	"testing"

	"dartlab/clearing"
)

// threeAreas has a flat unit of $20 and, beyond a line of 50 MW, one of $50. Its third bus has negative demand.
const threeAreas = `function mpc = areas
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 40 0 0 0 7 1 0 230 1 1.1 0.9;
2 1 100 0 0 0 2 1 0 230 1 1.1 0.9;
5 1 -5 0 0 0 7 1 0 230 1 1.1 0.9;
];
mpc.gen = [
1 0 0 0 0 1 100 1 300 0;
2 0 0 0 0 1 100 1 300 0;
];
mpc.branch = [
1 2 0 0.1 0 25 0 0 0 0 1 -360 360;
1 2 0 0.1 0 25 0 0 0 0 1 -360 360;
1 5 0 0.1 0 0 0 0 0 0 1 -360 360;
];
mpc.gencost = [
2 0 0 2 20 0;
2 0 0 2 50 0;
];
`

func onAreas(t *testing.T) string {
	path := write(t, "format = 1\n[network]\nfile = \"areas.m\"\n")
	save(t, filepath.Dir(path), map[string][]byte{"areas.m": []byte(threeAreas)})
	return path
}

func TestZonesComeFromAreasOrRanges(t *testing.T) {
	want := &clearing.Zonal{
		Zones:     []clearing.Zone{{Name: "area2", Buses: []int{1}}, {Name: "area7", Buses: []int{0, 2}}},
		Transfers: []clearing.Transfer{{From: 0, To: 1, Limit: 50}},
	}
	for _, set := range [][]string{
		{"market.zones=areas", "market.transfer=lines"},
		{`market.zones={ area2 = [2], area7 = [1, "3..9"] }`, `market.transfer=[{ from = "Area2", to = "area7", limit = 50 }]`},
	} {
		file := mustLoad(t, onAreas(t), Overrides{Set: append(set, "market.pricing=zonal")})
		equal(t, "zones", file.Study.Market.Zonal, want)
		checkRoundTrip(t, file)
		equal(t, "zones under nodal pricing", mustLoad(t, onAreas(t), Overrides{Set: append(set, "market.pricing=nodal")}).Study.Market.Zonal, nil)
	}
}

func TestElasticDemandPassesThroughTheCompetitivePoint(t *testing.T) {
	set := []string{"network.demand_elasticity=-0.25", "network.load_deviation=[0.1]", "market.pricing=zonal"}
	study := mustLoad(t, onAreas(t), Overrides{Set: set}).Study
	for l, point := range [][2]float64{{40, 20}, {100, 50}} {
		load, mw, price := &study.Market.Loads[l], point[0], point[1]
		near(t, "price at its MW", load.Bid.At(0, 0).Price(mw), price, 1e-9)
		near(t, "price at 1% less", load.Bid.At(0, 0).Price(0.99*mw), 1.04*price, 1e-9)
		near(t, "price at 10% more, in real time", load.Bid.At(0, 0).Price(1.1*mw)+load.BidDeviation.At(0, 0), price, 1e-9)
	}
	if warnings := strings.Join(study.Warnings, " "); study.Market.Loads[2].Bid != nil || !strings.Contains(warnings, "leaves 1 of 3 loads inelastic (the first is load5)") {
		t.Errorf("the warnings are %q", warnings)
	}
}

func TestFaultsOfOffersContractsAndDesigns(t *testing.T) {
	const zonal, firm = "market.pricing=zonal", `agent=[{ name = "f", owns = ["gen*"], `
	for want, set := range map[string][]string{
		"market.zones: leaves some buses out [buses 5]":     {zonal, "market.zones={ a = [1, 2] }"},
		`has bus "2" in zone "a" and again in zone "b"`:     {zonal, "market.zones={ a = [1, 2], b = [2, 5] }"},
		"no bus has a number from 6 to 9":                   {zonal, `market.zones={ a = [1, 2, 5], b = ["6..9"] }`},
		`there is no zone "area3"`:                          {zonal, "market.zones=areas", `market.transfer=[{ from = "area2", to = "area3" }]`},
		`joins "area7" and "area2" twice`:                   {zonal, "market.zones=areas", `market.transfer=[{ from = "area2", to = "area7" }, { from = "area7", to = "area2" }]`},
		"joins zones, and there are none":                   {zonal, "market.transfer=lines"},
		"needs a real-time market for its redispatch":       {zonal, "real_time.price={ 1 = 30 }"},
		"whose sign is ignored":                             {"network.demand_elasticity=0"},
		"the cost of each of its units is flat":             {firm + "offer = { slope = [0, 1] } }]"},
		"it is a share of capacity":                         {firm + "offer = { quantity = [0, 100] } }]"},
		"cannot stand beside slope":                         {firm + "offer = { slope = [0, 1], quantity = [0, 1] } }]"},
		"which sells at the expected day-ahead price":       {firm + "forward = { choose = [0, 9], price = 3 } }]"},
		"changes nothing for a competitive agent":           {firm + `conduct = "competitive", forward = { choose = [0, 9] } }]`},
		"needs a bus, since the agent owns no asset":        {`agent=[{ name = "f", forward = { mw = 1, price = 3 } }]`},
		"forward: has no meaning under pay-as-bid":          {"market.payment=as-bid", firm + "forward = { mw = 1 } }]"},
		`tests what Q-learners have learnt, and "f" is not`: {"run.collusion_test=true", firm + "offer = { markup = [0, 1] } }]"},
		"applies only to a learner that remembers prices":   {firm + `learning = { rule = "q-learning", memory = "bids", price_bins = 3 } }]`},
	} {
		if got := strings.Join(faultsOf(t, onAreas(t), Overrides{Set: set}), "\n"); !strings.Contains(got, want) {
			t.Errorf("%q gave %q, want %q", set, got, want)
		}
	}
}
