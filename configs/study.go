package configs

import (
	"math"
	"strconv"

	"dartlab/clearing"
	"dartlab/configs/internal/cases"
	"dartlab/engine"
	"dartlab/internal/files/input"
)

const (
	studyFormat = 1
	defaultSeed = 1
)

// decoder turns one tree into a study, in two steps. Reading checks each key and notes the random inputs.
// Once their number and the scenarios are known, they are drawn, and what depends on them is built.
type decoder struct {
	files      *files
	references []reference

	study              *engine.Study
	market             *clearing.Market
	periods            int // 0 if the key is at fault
	dayAhead, realTime *stage
	afterDraws         []func()

	loadScale       clearing.Table[float64]
	generators      []*clearing.Generator
	loads           []*clearing.Load
	hasOwnDeviation map[*clearing.Load]bool      // of a file's loads: network.load_deviation does not apply
	isOut           map[*clearing.Generator]bool // it is out of service
	lineIndex       map[string]int               // made on first use, with lineNames
	lineNames       []string
	buses           spellings
	grid            *cases.Case // nil unless network.file was read
	gridName        string
	hasForecast     bool // real_time.price is given
	namesCommitment bool // market.commitment is given
	elastic         elasticDemand
	hasOneBus       bool // the study has no network, so buses need not be named
	// Where the network is at fault, names of its buses or assets cannot be checked.
	busesUnread, assetsUnread bool

	sweep *Sweep

	firstTimed *timedColumn // the first column that was read by its times

	names  map[string]value // the key that gave each asset its name
	parts  map[part]value   // the entry that gave each asset and agent
	tables []*table         // all that were read

	faults   []fault
	faulty   map[*node]bool
	numbers  float64 // reserved so far
	tooLarge bool
}

func newDecoder(f *files) *decoder {
	market := &clearing.Market{}
	return &decoder{
		files: f, market: market, study: &engine.Study{Market: market},
		names: map[string]value{}, parts: map[part]value{}, faulty: map[*node]bool{},
		isOut: map[*clearing.Generator]bool{}, hasOwnDeviation: map[*clearing.Load]bool{}, elastic: elasticDemand{loads: map[string]bool{}},
	}
}

func (d *decoder) readStudy(root value, overrides Overrides) {
	overrides.apply(root)
	if zone := root.node.fields["zone"]; zone != nil && zone.isTable() && root.node.fields["arc"] != nil {
		root.record(&input.Error{File: d.files.study, Line: zone.line, Key: "zone", Message: "belongs to a gas study; run it with dartlab gas, which also runs its sweep"})
		return
	}
	top, _ := root.table("")
	if isNewer := readFormat(top.get("format")); isNewer {
		return
	}
	d.study.Title = top.get("title").text()
	d.study.Seed = readSeed(top.get("seed"))
	top.node.set("seed", seedNode(d.study.Seed))
	d.periods = 1
	if periods := top.get("periods"); periods.given() {
		d.periods = periods.integer(1, maxPeriods, 0)
	}
	network := top.section("network")
	d.openCase(network, top.get("periods"))
	d.market.Periods = d.periods

	market := top.section("market")
	d.readMarket(market)
	d.dayAhead = newStage(top.section("day_ahead"))
	realTime := top.section("real_time")
	d.readRealTime(realTime)
	d.readLoadScale(top, network, overrides.LoadScale)
	d.readNetwork(network)
	d.readLimits(network)
	d.readSecurity(top)
	d.readDesign(market)
	d.readElasticity(network)
	d.readCosts(network, top.get("generator"))
	d.readAssets(top.get("generator"), top.get("storage"), top.get("load"))
	d.readReserves(top.get("reserve"))
	d.readHorizon(top)
	d.readForecast(realTime.get("price"))
	d.readAgents(top.get("agent"))
	d.readRun(top.section("run"))
	d.readSolve(top.section("solve"))
	d.readBidding(top)
	d.readSweep(top)

	for _, t := range d.tables {
		t.refuseUnknownKeys()
	}
	d.build(root)
}

// build draws the random inputs, makes what depends on them, and validates the whole.
func (d *decoder) build(top value) {
	d.dayAhead.settleCount()
	d.realTime.settleCount()
	if d.checkSize(top); d.tooLarge || d.periods == 0 {
		return
	}
	d.market.States = d.dayAhead.draw()
	d.market.Scenarios = d.realTime.draw()
	for _, step := range d.afterDraws {
		if !d.tooLarge {
			step()
		}
	}
	if !d.tooLarge && len(d.faults) == 0 {
		d.checkDecisions()
		d.makeDemandElastic()
	}
	if !d.tooLarge {
		d.validate(top)
	}
	if len(d.faults) == 0 && len(d.generators)+len(d.loads) == 0 {
		top.fail("the study has nothing to trade; add a [[generator]] and a [[load]], or a file under [network]")
	}
}

// readFormat reports a newer format, whose other keys may mean anything.
func readFormat(v value) (isNewer bool) {
	format, _ := v.need("format = 1 at the top of the file").node.number()
	if format > studyFormat && format == math.Trunc(format) {
		v.fail("is %g, but this version of dartlab reads only format %d; install a newer one", format, studyFormat)
		return true
	}
	if v.given() && format != studyFormat {
		v.expect("format = 1")
	}
	return false
}

func readSeed(v value) uint64 {
	if !v.given() {
		return defaultSeed
	}
	seed, err := strconv.ParseUint(v.node.name(), 10, 64)
	if err != nil {
		v.expect("a whole number, zero or more")
	}
	return seed
}

func (d *decoder) readMarket(t *table) {
	d.market.PriceCap = t.get("price_cap").number(finiteOrInf, clearing.DefaultPriceCap)
	d.market.PriceFloor = t.get("price_floor").number(finiteOrNegInf, clearing.DefaultPriceFloor)
	d.market.BinaryCommitment, d.namesCommitment = t.get("commitment").choice("fractional", "binary") == 1, t.get("commitment").given()
	d.market.Rules = clearing.Rules{
		VirtualFee:    t.get("virtual_fee").number(notNegative, 0),
		PositionLimit: t.get("position_limit").optionalNumber(notNegative),
		OfferCap:      t.get("offer_cap").optionalNumber(finite),
		Forfeiture:    t.get("forfeiture").boolean(false),
	}
}

// readForecast reads real-time prices by bus.
func (d *decoder) readForecast(v value) {
	const want = "a price for each bus, as in price = { A = 30, B = 35 }"
	t, ok := v.table(want)
	if !ok {
		return
	}
	if len(t.node.keys) == 0 {
		v.fail("is empty; write %s", want)
	}
	d.busSpellings().respellKeys(t.node)
	forecast := make([]clearing.Table[float64], len(d.market.Network.Buses()))
	for _, name := range t.node.keys {
		price, into := t.get(name), new(clearing.Table[float64])
		if bus, found := d.findBus(price, name); found {
			into = &forecast[bus]
		}
		d.realTime.read(price, finite, into)
	}
	d.market.Forecast = forecast
}
