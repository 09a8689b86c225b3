package published

import (
	"fmt"
	"math"
	"slices"

	"dartlab/engine"
)

const kimThesis = `Kim, "Welfare Impacts of Optimal Virtual Bidding in a Multi-Settlement Electricity Market with ` +
	`Transmission Line Congestion" (2018)`

// Changes are against the same market without the trader. Kim's social welfare is consumers' and producers'
// surplus alone, so it books the trader's profit and the congestion rent as losses.
const (
	totalBid        = "sum of the bids"
	consumersChange = "change for consumers"
	producersChange = "change for producers"
	rentChange      = "change in rent"
	costChange      = "change in cost"
	socialChange    = "change in Kim's social welfare"
	imbalance       = "changes in surplus and cost, summed"
	signOf          = "sign of "
)

// readChanges compares a result with the same market without its trader.
func readChanges(l *caseRun, result *engine.Result) error {
	without, err := l.clear("agent.trader.count=0")
	if err != nil {
		return err
	}
	s, before := result.Summary(), without.Summary()
	f, trader := l.figures, s.Agents["trader"]
	f[traderProfit], f[totalBid] = trader.Profit, 0
	for _, bus := range result.Study.Market.Network.Buses() {
		if position := trader.Virtual[bus]; position != nil {
			f["bid at "+bus], f[totalBid] = position[0], f[totalBid]+position[0]
		}
		f[consumersChange+" at "+bus] = s.WelfareByBus[bus].Consumers - before.WelfareByBus[bus].Consumers
		f[producersChange+" at "+bus] = s.WelfareByBus[bus].Producers - before.WelfareByBus[bus].Producers
		f["day-ahead price without bids"], f["real-time price without bids"] = before.DayAhead.Price[bus][0], before.RealTime.Price[bus][0]
	}
	for line, flow := range before.DayAhead.Flow {
		f["flow "+line+" without bids"] = flow[0]
	}
	f[consumersChange], f[producersChange] = s.Welfare.Consumers-before.Welfare.Consumers, s.Welfare.Producers-before.Welfare.Producers
	f[rentChange], f[costChange] = s.Welfare.Operator-before.Welfare.Operator, s.RealTime.Cost-before.RealTime.Cost
	f[socialChange] = f[consumersChange] + f[producersChange]
	f[imbalance] = f[socialChange] + f[traderProfit] + f[rentChange] + f[costChange]
	for _, name := range []string{traderProfit, consumersChange, producersChange, socialChange, "bid at 1", "bid at 2"} {
		f[signOf+name] = sign(f[name])
	}
	return nil
}

// oneBus is the market of chapter 3. Supply is in MW for each $/MWh, and the deviation is uniform.
type oneBus struct{ offset, dayAheadSupply, realTimeSupply, demand, halfWidth, mean float64 }

func (m oneBus) set() []string {
	return []string{
		set("generator.plant.cost.intercept", -m.offset/m.dayAheadSupply+0), set("generator.plant.cost.slope", 1/m.dayAheadSupply),
		set("generator.plant.real_time.up_slope", 1/m.realTimeSupply), set("load.city.mw", m.demand),
		"load.city.deviation.uniform=" + list(m.mean-m.halfWidth, m.mean+m.halfWidth),
	}
}

// bestBid is Kim's closed form for V*.
func (m oneBus) bestBid() float64 {
	b1, b2, α, μ := m.dayAheadSupply, m.realTimeSupply, m.halfWidth, m.mean
	radicand := (α+μ)*(α+μ)*b1*b1 + (14*α*α-2*μ*μ)*b1*b2 + (α-μ)*(α-μ)*b2*b2
	return (-2*α*(b1+b2) - 2*μ*(b1-b2) + math.Sqrt(radicand)) / (3 * (b1 - b2))
}

func singleBus() Study {
	study := Study{
		Name: "kim-single-bus", Title: "An optimal virtual bid on one bus",
		Source: kimThesis + ", chapter 3. Published figures are his closed forms. They take a continuous deviation, " +
			"so surplus, which moves by hundreds of dollars for each MW bid, is compared at his bid.",
	}
	near := within(1e-4)
	for i, row := range []struct {
		oneBus
		bid, profit, consumers, producers, cost, turn float64
	}{
		{oneBus{0, 1, 0.5, 200, 10, 0}, -0.85146, 1.05661, -168.16807, 169.06401, -1.95254, -1.715729},
		{oneBus{0, 1, 0.5, 200, 10, -5}, 1.66667, 3.70370, 332.33025, -337.46142, 1.42747, none},
		{oneBus{30, 2, 0.3, 300, 25, -6}, -2.45471, 8.66218, -343.23812, 356.57942, -22.00348, -11.041274},
	} {
		// The best bid against n scenarios is within about 1/n MW of that against the continuum.
		label, fine := fmt.Sprint("Market ", i+1), append(row.set(), "real_time.scenarios=20000")
		study.specs = append(study.specs,
			caseSpec{label: label + ": the best bid", example: "single-bus-trader", set: fine, method: bySolving(readChanges),
				checks: []check{printed(totalBid, row.bid, near), printed(traderProfit, row.profit, near)}},
			caseSpec{label: label + ": at his bid", example: "single-bus-trader", method: byClearing(readChanges),
				set: append(slices.Clone(fine), set("agent.trader.virtual.start", row.bestBid())),
				checks: []check{
					printed(consumersChange, row.consumers, near), printed(producersChange, row.producers, near), printed(costChange, row.cost, near),
				}})
		if !math.IsNaN(row.turn) {
			study.specs = append(study.specs, caseSpec{label: label + ": from INC to DEC", example: "single-bus-trader", set: row.set(),
				method: method{"clear", row.measureTurn}, checks: []check{printed(turningMean, row.turn, within(1e-5))}})
		}
	}
	const sufficient = "the theorem's bound is sufficient, not necessary"
	study.specs = append(study.specs, caseSpec{
		label: "Theorems 2 and 3", example: "single-bus-trader", method: method{"solve", measureSteepness},
		set: []string{"load.city.deviation.uniform=[-20, 20]", "agent.trader.virtual.max_mw=10"},
		checks: []check{
			differing(steepnessAt+consumersChange+" turns", 37, 42.28, within(0.01), sufficient),
			differing(steepnessAt+producersChange+" turns", 45, 58.27, within(0.01), sufficient),
		},
	})
	return study
}

const turningMean, steepnessAt = "mean deviation with no spread", "b1/b2 at which "

func (m oneBus) measureTurn(l *caseRun) (err error) {
	l.figures[turningMean], err = root(func(mean float64) (float64, error) {
		m.mean = mean
		result, err := l.clear(m.set()...)
		if err != nil {
			return 0, err
		}
		return result.Summary().Spread["system"][0], nil
	}, -m.halfWidth, m.halfWidth, 1e-7)
	return err
}

// measureSteepness finds how much steeper real-time supply must be for consumers to gain, and producers to lose.
func measureSteepness(l *caseRun) (err error) {
	for _, change := range []string{consumersChange, producersChange} {
		l.figures[steepnessAt+change+" turns"], err = root(func(ratio float64) (float64, error) {
			err := bySolving(readChanges).measure(l.with(set("generator.plant.real_time.up_slope", ratio)))
			return l.figures[change], err
		}, 36, 68, 1e-3)
		if err != nil {
			return err
		}
	}
	return nil
}
