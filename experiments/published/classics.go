package published

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
)

// The classic models are held to their closed forms, which are worked out here from each case's own parameters.

func classics() Study {
	return Study{
		Name: "classics", Title: "Eleven classic models of market power",
		Source: "Closed forms of the models that each example cites. The instances are made up or recalled, so no figure here is a paper's own.",
		specs: slices.Concat(
			[]caseSpec{allazVila(2, 100, 1, 20, false), allazVila(3, 100, 1, 20, false), allazVila(10, 130, 0.4, 35, false),
				allazVila(2, 100, 1, 20, true), allazVila(4, 90, 1.5, 12, true)},
			thinLines(), hobbs(), []caseSpec{joskowTirole(0, 20), joskowTirole(10, 20), joskowTirole(20, 20), joskowTirole(7, 33)},
			[]caseSpec{supplyFunctions([3]float64{10, 15, 20}, [3]float64{0.1, 0.2, 0.4}), supplyFunctions([3]float64{4, 0, 9}, [3]float64{0.3, 0.15, 0.25})},
			fabra(), itoReguant(), []caseSpec{stackelberg(100, 20), stackelberg(140, 32)}, incDec(),
			[]caseSpec{storageMonopolist(0.8, 200, 600), storageMonopolist(0.9, 120, 450)}, repeatedPlay(),
		),
	}
}

// closed is a figure that a closed form gives, shown to six digits.
func closed(name string, value float64) check {
	return recomputed(name, significant(value), within(1e-3).or(percent(1e-3)))
}

func classic(label, example string, set []string, checks ...check) caseSpec {
	return caseSpec{label: label, example: example, set: set, checks: checks, method: method{"solve", measureClassic}}
}

// allazVila has n firms of cost c, and demand a − b·Q.
func allazVila(n int, a, b, c float64, isStrategic bool) caseSpec {
	firms, conduct, plants := float64(n), "Cournot", make([]string, n)
	for i := range plants {
		plants[i] = fmt.Sprintf(`{ name = "plant%d", cost = %g, capacity = 100, real_time = "fixed" }`, i+1, c)
	}
	keys := []string{"generator=[" + strings.Join(plants, ", ") + "]", set("load.demand.bid.intercept", a), set("load.demand.bid.slope", b)}
	if isStrategic {
		conduct, keys = "strategic", append(keys, `agent=[{ name = "firm", owns = ["plant*"], split = true, offer = { quantity = [0, 1] }, forward = { choose = [0, 50] } }]`)
	}
	unit := (a - c) / (firms*firms + 1)
	return classic(fmt.Sprintf("1. Allaz and Vila: %d %s firms, demand %g − %g·Q, cost %g", n, conduct, a, b, c), "allaz-vila", keys,
		closed("forward sale of plant1", (firms-1)*unit/b), closed("schedule of plant1", firms*unit/b),
		closed("price at system", c+unit), closed("profit of plant2", firms*unit*unit/b))
}

func thinLines() []caseSpec {
	line := func(limit, a float64, checks ...check) caseSpec {
		return classic(fmt.Sprintf("2. A thin line of %g MW, demand %g − Q at each end", limit, a), "thin-line",
			[]string{set("network.lines.tie.limit", limit), set("load.west_demand.bid.intercept", a), set("load.east_demand.bid.intercept", a)},
			append(checks, recomputed(pureEquilibrium, max(0, sign(limit-(1-2*math.Sqrt2/3)*a)), exactly))...)
	}
	cournot := func(a float64) []check {
		return []check{closed("schedule of west_plant", 2*a/3), closed("price at east", a/3), closed("profit of east_plant", 2*a*a/9)}
	}
	return []caseSpec{line(5.8, 100, cournot(100)...), line(5.6, 100), line(2, 100, recomputed("mixed profit of west_plant", 2414.568, percent(3))),
		line(4.7, 80, cournot(80)...), line(4.5, 80)}
}

func hobbs() []caseSpec {
	// With no limit there is one price P = A − B·Q, and P − c = B·q for each firm.
	free := func(c1, c2 float64) caseSpec {
		const slope = 1 / (2/0.08 + 1/0.0516)
		price := ((2*40/0.08+32/0.0516)*slope + c1 + c2) / 3
		return classic(fmt.Sprintf("3. Hobbs: no limit, costs %g and %g", c1, c2), "hobbs-three-node",
			[]string{"network.lines.1-2.limit=inf", set("generator.plant1.cost", c1), set("generator.plant2.cost", c2)},
			closed("price at 3", price), closed("schedule of plant1", (price-c1)/slope), closed("profit of plant2", (price-c2)*(price-c2)/slope))
	}
	return []caseSpec{free(15, 20), free(11, 17), classic("3. Hobbs: line 1-2 limited to 25 MW", "hobbs-three-node", nil,
		closed("price at 1", 22.5442), closed("price at 2", 25.1268), closed("schedule of plant1", 334.811), closed("profit of plant1", 2525.88), closed("profit of plant2", 1166.50))}
}

func joskowTirole(right, line float64) caseSpec {
	const a, c, north = 100, 20, 10
	output := (a - c - line - right) / 2
	price := a - line - output
	return classic(fmt.Sprintf("4. Joskow and Tirole: a right of %g MW on a line of %g MW", right, line), "joskow-tirole",
		[]string{set("agent.monopolist.ftr.1.mw", right), set("network.lines.north-south.limit", line)},
		closed("schedule of plant", output), closed("price at south", price), closed("profit of monopolist", (price-c)*output+right*(price-north)))
}

// supplyFunctions solves β = s/(1 + c·s), where s is the slope of demand and of the others' offers, by iteration.
func supplyFunctions(intercepts, slopes [3]float64) caseSpec {
	const demand, response = 1300, 10
	var beta [3]float64
	for range 200 {
		for i, c := range slopes {
			s := response + beta[0] + beta[1] + beta[2] - beta[i]
			beta[i] = s / (1 + c*s)
		}
	}
	price := (demand + floats.Dot(beta[:], intercepts[:])) / (response + floats.Sum(beta[:]))
	spec := classic(fmt.Sprintf("5. Supply functions: intercepts %g, slopes %g", intercepts, slopes), "supply-functions", nil, closed("price at system", price))
	for i, name := range []string{"large", "medium", "small"} {
		spec.set = append(spec.set, set("generator."+name+".cost.intercept", intercepts[i]), set("generator."+name+".cost.slope", slopes[i]))
		spec.checks = append(spec.checks, closed("slope:"+name, 1/(beta[i]*slopes[i])-1), closed("schedule of "+name, beta[i]*(price-intercepts[i])))
	}
	return spec
}

func fabra() []caseSpec {
	const capacity, priceCap = 60, 100
	auction := func(payment string, demand []float64, checks ...check) caseSpec {
		return classic(fmt.Sprintf("6. Fabra, von der Fehr and Harbord: %s, demand %g", payment, demand), "fabra-auction",
			[]string{"market.payment=" + payment, "load.demand.mw={ values = " + list(demand...) + " }"}, checks...)
	}
	// Each firm can assure itself of the demand that its rival cannot meet, at the cap.
	mixed := func(payment string, demand ...float64) caseSpec {
		profit := priceCap * (slices.Max(demand) - capacity) / float64(len(demand))
		return auction(payment, demand, recomputed(pureEquilibrium, 0, exactly), recomputed("mixed profit of plant1", profit, percent(3)),
			recomputed("mixed profit of plant2", profit, percent(3)), recomputed("consumers pay in mixed play", 2*profit, percent(3)))
	}
	return []caseSpec{
		auction("uniform", []float64{100}, closed("price at system", priceCap), closed("least profit", priceCap*(100-capacity)), closed("consumers pay", 100*priceCap)),
		auction("uniform", []float64{50}, recomputed("price at system", 0, within(0.01))), auction("as-bid", []float64{50}, recomputed("price at system", 0, within(0.01))),
		mixed("as-bid", 100), mixed("as-bid", 82), mixed("uniform", 40, 100), mixed("uniform", 30, 80),
	}
}

func itoReguant() []caseSpec {
	const c = 10
	sequential := func(how string, demand, second float64, keys ...string) caseSpec {
		first := c + 2*(demand-c)/(4-second)
		last := (first + c) / 2
		if keys = append(keys, set("load.demand.mw", demand)); second < 1 { // only part of the fringe can move in real time
			keys = append(keys, fmt.Sprintf(`generator=[{ name = "plant", cost = 10, capacity = 100 }, { name = "flexible", cost = { intercept = 0, slope = %g } }, `+
				`{ name = "inflexible", cost = { intercept = 0, slope = %g }, real_time = "fixed" }]`, 1/second, 1/(1-second)))
		}
		return classic(fmt.Sprintf("7. Ito and Reguant: %s, demand %g, fringe slope %g in real time", how, demand, second), "ito-reguant", keys,
			closed("price at system", first), closed("real-time price at system", last), closed("profit of dominant", (first-c)*(demand-first)+(last-c)*second*(first-last)))
	}
	separate := `agent=[{ name = "dominant", owns = ["plant"], offer = { quantity = [0, 1], real_time = "separate" } }]`
	return []caseSpec{
		sequential("dominant", 100, 1), sequential("dominant", 73, 1), sequential("dominant", 100, 0.5), sequential("two offers", 100, 1, separate),
		classic("7. Ito and Reguant: with competitive arbitrage", "ito-reguant", []string{"agent.arbitrage.count=1"},
			recomputed("price at system", 55, within(0.05)), recomputed("real-time price at system", 55, within(0.05)), closed("profit of dominant", 2025)),
	}
}

func stackelberg(a, c float64) caseSpec {
	const followers = 3
	keys := []string{set("load.demand.bid.intercept", a)}
	for _, name := range []string{"first", "follower1", "follower2", "follower3"} {
		keys = append(keys, set("generator."+name+".cost", c))
	}
	margin := (a - c) / (2 * (followers + 1))
	return classic(fmt.Sprintf("8. Stackelberg: demand %g − Q, cost %g", a, c), "stackelberg", keys,
		closed("schedule of first", (a-c)/2), closed("schedule of follower1", margin), closed("price at system", c+margin), closed("profit of leader", margin*(a-c)/2))
}

func incDec() []caseSpec {
	const load, north, southCost = 60, 55, 40
	design := func(label string, line, price, scheduled, redispatchCost float64, keys ...string) caseSpec {
		return classic(fmt.Sprintf("9. Inc-dec on a line of %g MW: %s", line, label), "inc-dec", append(keys, set("network.lines.north-south.limit", line)),
			closed("price at north", price), closed("schedule of north_plants", scheduled), closed("redispatch, MWh", scheduled-line),
			closed("cost of redispatch", redispatchCost), closed("consumers pay", load*price+redispatchCost))
	}
	var specs []caseSpec
	for _, line := range []float64{30, 36} {
		const atCost = (load + southCost) / 2 // both the zonal price and the north's schedule
		south := southCost + load - line      // its nodal price; the north's is the line's limit
		specs = append(specs,
			design("bids at cost", line, atCost, atCost, (atCost-line)*(south-line), "agent.plants.day_ahead_value=cost"),
			design("plants foresee the redispatch", line, south, north, (north-line)*(south-line)),
			design("redispatch at cost", line, atCost, atCost, (atCost-line)*(south-line)/2, "market.redispatch=cost"))
	}
	return specs
}

func storageMonopolist(efficiency, low, high float64) caseSpec {
	const slope = 0.1
	gap, both := efficiency*high-low, 1+efficiency*efficiency
	return classic(fmt.Sprintf("10. A storage monopolist: efficiency %g, loads %g and %g", efficiency, low, high), "storage-monopolist",
		[]string{set("storage.store.efficiency", efficiency), "load.demand.mw=" + list(low, high)},
		closed("schedule of store", -gap/(2*both)), closed("price at system", slope*(low+gap/(2*both))), closed("profit of owner", slope*gap*gap/(4*both)))
}

// Q-learning has no closed form. Its benchmarks have, and learners without memory cannot answer a deviation.
func repeatedPlay() []caseSpec {
	const gap = 100.0 - 20
	return []caseSpec{
		{label: "11. Repeated Cournot: the benchmarks", example: "repeated-cournot", method: method{"solve", measureTrigger}, checks: []check{
			closed("Nash profit", gap*gap/9), closed("cartel profit", gap*gap/8), closed("profit from cheating", 9*gap*gap/64), closed("least discount for a grim trigger", 9.0/17)}},
		{label: "11. Repeated Cournot: a forced deviation", example: "repeated-cournot", method: method{"run", measureDeviation}, checks: []check{
			closed("later loss without memory", 0), recomputed("a deviation loses money with memory", 1, exactly)}},
	}
}
