package configs

import (
	"cmp"
	"math"
	"slices"

	"dartlab/clearing"
)

// readAssets adds the written generators and loads to those of a case file. They enter the market last of
// all, when their tables are filled.
func (d *decoder) readAssets(generators, stores, loads value) {
	var fileGenerators, fileLoads []string
	for _, g := range d.generators {
		fileGenerators = append(fileGenerators, g.Name)
	}
	for _, l := range d.loads {
		fileLoads = append(fileLoads, l.Name)
	}
	for _, t := range generators.entries("each generator under its own header, [[generator]]") {
		if !d.amendGenerators(t, fileGenerators) {
			d.generators = append(d.generators, d.readGenerator(t))
		}
	}
	for _, t := range stores.entries("each store under its own header, [[storage]]") {
		d.generators = append(d.generators, d.readStore(t))
	}
	for _, t := range loads.entries("each load under its own header, [[load]]") {
		if !d.amendLoads(t, fileLoads) {
			d.loads = append(d.loads, d.readLoad(t))
		}
	}
	d.afterDraws = append(d.afterDraws, func() {
		for _, generator := range d.generators {
			if d.isOut[generator] {
				takeOutOfService(generator)
			}
			d.market.Generators = append(d.market.Generators, *generator)
		}
		for _, load := range d.loads {
			d.market.Loads = append(d.market.Loads, *load)
		}
	})
}

// readIdentity reads the name and the bus of a generator or a load.
func (d *decoder) readIdentity(t *table, kind string) (name string, bus int) {
	v := t.get("name").need(`a name of its own, as in name = "` + kind + `1"`)
	if name = v.name(); name != "" {
		claimName(d.names, v, name)
	}
	d.parts[part{kind, name}] = t.value
	bus, _ = d.bus(d.needBuses(t.get("bus"), "the name of its bus, as in bus = %q"))
	return name, bus
}

func (d *decoder) readGenerator(t *table) *clearing.Generator {
	g := &clearing.Generator{}
	g.Name, g.Bus = d.readIdentity(t, "generator")
	if !d.assetsUnread || t.node.field("bus") != nil { // else it may be meant to change a unit of the file
		t.get("cost").need("cost = " + curveExample)
	}
	d.readGeneratorKeys(t, g)
	return g
}

// readGeneratorKeys changes what the entry gives, and leaves the rest.
func (d *decoder) readGeneratorKeys(t *table, g *clearing.Generator) {
	d.dayAhead.reread(t.get("minimum"), finiteOrNegInf, &g.Minimum)
	capacityRule := limitMW
	if g.Minimum.At(0, 0) < 0 { // a unit that can consume may be made to
		capacityRule = finiteOrInf
	}
	d.dayAhead.reread(t.get("capacity"), capacityRule, &g.Capacity)
	// A grid file's real-time series go with the day-ahead ones that they belong to.
	if t.get("minimum").given() || t.get("capacity").given() {
		g.RealTimeMinimum = nil
	}
	if t.get("capacity").given() && d.hasRealTimeSeries(g) {
		g.RealTimeCapacity = nil
	}
	if v := t.get("real_time_capacity"); v.given() {
		d.realTime.forget(&g.RealTimeCapacity)
		d.realTime.readAmount(v, notNegative, g.Capacity, &g.RealTimeCapacity)
	}
	span := func() (from, to float64) {
		from, to = spanOf(g.Minimum, g.Capacity)
		for _, row := range g.RealTimeCapacity {
			to = max(to, slices.Max(row))
		}
		return from, to
	}
	if cost := t.get("cost"); cost.given() {
		g.FixedCost = 0
		cost.curve(curveUse{d.dayAhead, supply, span}, &g.Cost)
	}
	d.dayAhead.reread(t.get("ramp"), limitMW, &g.Ramp)
	g.InitialMW = cmp.Or(t.get("initial_mw").optionalNumber(finite), g.InitialMW)
	g.Commitment = readCommitment(t, g.InitialMW, g.Commitment)
	g.RealTimeOnly = !t.get("day_ahead").boolean(!g.RealTimeOnly)
	if v := t.get("real_time"); v.given() {
		g.RealTime = clearing.Redispatch{}
		d.realTime.forget(&g.RealTime.UpSlope)
		d.readRedispatch(v, &g.RealTime, span)
	}
	d.isOut[g] = !t.get("in_service").boolean(!d.isOut[g])
}

// spanOf returns the MW that an asset can reach in any period and state, zero included.
func spanOf(least, most clearing.Table[float64]) (from, to float64) {
	if most == nil {
		to = math.Inf(1)
	}
	for _, row := range least {
		from = min(from, slices.Min(row))
	}
	for _, row := range most {
		to = max(to, slices.Max(row))
	}
	return from, to
}

func (d *decoder) readRedispatch(v value, into *clearing.Redispatch, span func() (from, to float64)) {
	if !v.node.isTable() {
		into.Fixed = v.choice("flexible", "fixed") == 1
		return
	}
	t, _ := v.table("")
	behaviour, given := t.oneOf("up_slope", "adjust", "peaker")
	base := t.get("base_mw")
	switch behaviour {
	case "up_slope":
		d.realTime.read(given, rule{func(x float64) bool { return x >= 0 }, "zero or more, or inf for a unit that cannot rise"}, &into.UpSlope)
	case "adjust":
		change := func() (float64, float64) { from, to := span(); return from - to, to - from }
		given.curve(curveUse{d.realTime, supply, change}, &into.Adjust)
	case "peaker":
		into.Peaker = &clearing.Peaker{BaseMW: base.number(finite, 0)}
		d.readPeakerCurve(given, into.Peaker, func() (float64, float64) { _, to := span(); return 0, to })
		return
	default:
		v.fail(`names no behaviour; write "flexible", "fixed", { up_slope = 2 }, { adjust = CURVE } or { peaker = CURVE }`)
		return
	}
	base.refuse("applies only to a peaker; remove it")
}

func (d *decoder) readPeakerCurve(v value, peaker *clearing.Peaker, span func() (from, to float64)) {
	var curves clearing.Table[clearing.Curve]
	v.curve(curveUse{d.realTime, supply, span}, &curves)
	d.afterDraws = append(d.afterDraws, func() {
		if len(curves) > 1 || len(curves) == 1 && len(curves[0]) > 1 {
			v.fail("is one curve for all hours and scenarios; write plain numbers in it")
		}
		peaker.Curve = curves.At(0, 0)
	})
}

func (d *decoder) readLoad(t *table) *clearing.Load {
	l := &clearing.Load{}
	l.Name, l.Bus = d.readIdentity(t, "load")
	mw := t.get("mw")
	if !t.get("bid").given() && (!d.assetsUnread || t.node.field("bus") != nil) {
		mw.need("mw = 100, a bid curve, or both")
	}
	d.afterDraws = append(d.afterDraws, func() { l.MW = multiply(mw, l.MW, d.loadScale) })
	d.readLoadKeys(t, l)
	return l
}

// readLoadKeys changes what the entry gives, and leaves the rest.
func (d *decoder) readLoadKeys(t *table, l *clearing.Load) {
	mw, bid := t.get("mw"), t.get("bid")
	d.dayAhead.reread(mw, finite, &l.MW)
	d.dayAhead.reread(t.get("minimum"), finiteOrNegInf, &l.Minimum)
	bid.curve(curveUse{d.dayAhead, demand, func() (from, to float64) { return spanOf(l.Minimum, l.MW) }}, &l.Bid)

	d.readBidShifts(t, l)
	key, v := t.oneOf("deviation", "actual")
	into := &l.Deviation
	switch isAroundMW := v.node.field("normal") != nil && v.node.field("mean") == nil; {
	case key == "":
		return
	case key == "actual" && !isAroundMW: // a normal draw around mw is a deviation from it
		into = &l.Actual
	case key == "actual" && !mw.given() && l.MW == nil:
		v.fail("has no mean, and the load no mw to stand for it; write { normal = 5, mean = 100 }")
	}
	d.realTime.add(v.byScenario(), v.path, into)
}

func (d *decoder) readBidShifts(t *table, l *clearing.Load) {
	shift := t.get("bid_shift")
	if !t.get("bid").given() {
		shift.refuse("applies only to a load with a bid; remove it")
	}
	if by := shift.number(finite, 0); by != 0 {
		d.afterDraws = append(d.afterDraws, func() {
			for _, row := range l.Bid {
				for state := range row {
					row[state] = row[state].Shifted(by)
				}
			}
		})
	}
	if deviation := t.get("bid_deviation"); deviation.given() {
		d.realTime.add(deviation.byScenario(), deviation.path, &l.BidDeviation)
	}
}
