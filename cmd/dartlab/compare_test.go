package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"dartlab/engine"
	"dartlab/internal/report/comparison"
	"dartlab/internal/testenv"
)

func comparisonOf(t *testing.T, code int, args ...string) (c comparison.Comparison, dir string) {
	t.Helper()
	dir = filepath.Join(t.TempDir(), "out")
	stdout, _ := dartlab(t, code, append([]string{"compare", "--json", "--out", dir}, args...)...)
	must(t, json.Unmarshal([]byte(stdout), &c))
	return c, dir
}

func TestCompareTakesStudiesAndResults(t *testing.T) {
	workIn(t, twoBuses)
	dartlab(t, exitDone, "solve", "inc-dec", "--set", "agent.plants.day_ahead_value=cost", "--out", "honest")
	c, dir := comparisonOf(t, exitDone, "honest", "inc-dec", "--with", "market.pricing=nodal;load.demand.mw=60")
	for i, want := range [][3]float64{{3800, 20, 800}, {5200, 25, 1000}, {4200, 0, 0}} {
		for k, key := range []string{"consumer_payments", "redispatch_volume", "redispatch_cost"} {
			expectNear(t, c.Results[i].Name+" "+key, c.Results[i].Figures[key], want[k], 1e-6)
		}
	}
	page := readFile(t, dir, "report.html")
	expectText(t, page, "From A to B, welfare changes as follows: consumers −$1,400, producers &#43;$1,400.", "Who gains")
	if dartlab(t, exitDone, "report", dir); readFile(t, dir, "report.html") != page {
		t.Error("the report differs when it is drawn again")
	}
	again, _ := comparisonOf(t, exitDone, filepath.Join(dir, "result-B.json"), "honest")
	expectNear(t, "the saved result's payments", again.Results[0].Figures["consumer_payments"], 5200, 1e-6)
}

func TestCompareSetsAMergedFirmAgainstItsParts(t *testing.T) {
	workIn(t, twoBuses)
	must(t, os.WriteFile("owners.csv", []byte("unit,owner\nplant1,North\nplant2,South\n"), 0o666))
	dartlab(t, exitDone, "init", "allaz-vila")
	stdout, _ := dartlab(t, exitDone, "compare", "allaz-vila.toml", "--with", `agent.firms.merge=[["North", "South"]]`,
		"--set", `agent=[{ name = "firms", owners = { file = "owners.csv" }, conduct = "cournot" }]`)
	// A duopoly earns 2·80²/9, and a monopoly 80²/4.
	expectText(t, strings.Join(strings.Fields(stdout), " "), "North+South 1,422.22 1,600.00 177.78", "if Cournot")
}

func TestCompareSaysWhatCannotBeTrusted(t *testing.T) {
	workIn(t, twoBuses)
	c, _ := comparisonOf(t, exitNoEquilibrium, "fabra-auction", "--with", "market.payment=uniform")
	if c.Results[0].Standing != "mixed play" || c.Results[1].Standing != "equilibrium" {
		t.Errorf("the standings are %q and %q", c.Results[0].Standing, c.Results[1].Standing)
	}
	expectNear(t, "payments in mixed play", c.Results[0].Figures["welfare_consumers"], -8000, 0.03*8000)
	c, _ = comparisonOf(t, exitDone, "inc-dec", "--play", "clear", "--with", "load.demand.mw=55")
	expectText(t, strings.Join(c.Warnings, " "), "differ in their inelastic demand")
}

func TestCompareRefusesBadInputBeforeAnyWork(t *testing.T) {
	workIn(t, twoBuses)
	dartlab(t, exitDone, "clear", "inc-dec", "--out", "one")
	dartlab(t, exitDone, "gas", "atlantic-sunrise", "--out", "gas", "--no-report")
	must(t, os.Mkdir("empty", 0o777))
	for want, args := range map[string][]string{
		"name from 2 to 26":            {"inc-dec"},
		"give solve, run or clear":     {"inc-dec", "one", "--play", "walk"},
		"cannot be read":               {"inc-dec", "empty"},
		"not the result of one market": {"one", "gas"},
		"none is named":                {"one", "--with", "market.pricing=nodal"},
		`did you mean "zonal"`:         {"inc-dec", "--with", "market.pricing=zonall"},
	} {
		_, stderr := dartlab(t, exitBadInput, append([]string{"compare", "--out", "never"}, args...)...)
		expectText(t, stderr, want)
	}
	if _, err := os.Stat("never"); err == nil {
		t.Error("a folder was left")
	}
}

func TestForwardContractsBalanceInTheSettlementTable(t *testing.T) {
	workIn(t, twoBuses)
	_, dir := resultOf(t, "solve", "allaz-vila", "--set", "agent.firm.forward={ mw = 10, price = 55 }")
	byKind := map[string]float64{}
	for _, row := range readTable(t, dir, "settlements.csv") {
		byKind[row["kind"]] += number(t, row["day_ahead"])
	}
	expectNear(t, "the sellers' payout", byKind["forward"], 2*10*(55-40), 1e-6)
	expectNear(t, "the buyers'", byKind["forward_buyer"], -byKind["forward"], 0)
}

// The guide's claim: under a redispatch market the units that are lowered offer below cost, and the redispatch costs more.
func TestTheGuideShowsIncDecGamingOn118Buses(t *testing.T) {
	grid := testenv.SharedData(t, "matpower", "pglib_opf_case118_ieee__api.m")
	workIn(t, twoBuses)
	dartlab(t, exitDone, "init", grid, "grid.toml", "--firms", "5")
	c, dir := comparisonOf(t, exitDone, "grid.toml", "--set", "agent.*.offer.markup=[-0.5, 1]", "--with", "market.pricing=zonal", "--with", "market.pricing=zonal;market.redispatch=cost")
	if atMarket, atCost := c.Results[1].Figures["redispatch_cost"], c.Results[2].Figures["redispatch_cost"]; atMarket < 2*atCost {
		t.Errorf("redispatch costs %g at market, and %g at cost", atMarket, atCost)
	}
	var zonal engine.Summary
	must(t, json.Unmarshal([]byte(readFile(t, dir, "result-B.json")), &zonal))
	lowered, belowCost := 0.0, 0.0
	for name, unit := range zonal.Redispatch.Generators {
		if lowered += unit.Down; zonal.Agents[zonal.Assets[name].Owner].Decisions["markup:"+name] < 0 {
			belowCost += unit.Down
		}
	}
	if belowCost < 0.9*lowered {
		t.Errorf("%g of the %g MWh that are lowered were offered below cost", belowCost, lowered)
	}
}
