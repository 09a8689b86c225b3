package published

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"dartlab/clearing/grid"
	"dartlab/configs"
	"dartlab/engine"
	"dartlab/experiments"
)

const (
	congestedShare = "% of draws that clear, congested"
	countedDraws   = "such draws, which the means are over"
	bindingLines   = "lines that bind in such a draw"
	withoutLimits  = ", without limits"
	worstImbalance = "changes in surplus and cost, summed: worst draw"
	maineDraws     = "draws with ME a source and NH only a sink"
	atMaine        = " at ME as a source"
	atNewHampshire = " at NH as a sink"
	leastProfit    = "% of draws in which the trader loses"
)

const firstNewEnglandDraws, allNewEnglandDraws = 100, 1000

func randomNewEngland(draws int) Study {
	const reason = "it rests on the prices and the bid of Table 6.5, and was not recomputed"
	const fewClear = "26 of 1,000 draws clear here, which is right for the procedure as printed: a separate linear program finds 14 to 40. " +
		"Limiting each line only in the direction of its base flow gives 134 to 151 against his 130, but that is one of 25 readings tried"
	checks := slices.Concat(
		[]check{
			unchecked(congestedShare, 13, fewClear), unchecked(countedDraws, 130, fewClear), unchecked(bindingLines, 2.5, reason),
			recomputed(worstImbalance, 0, within(1e-4)), printed(leastProfit, 0, exactly),
		},
		shown(meanChange, withoutLimits, reason, [4]float64{-2730, 2637, -93, 26}),
		[]check{
			printed(gainShare(groups[0], withoutLimits), 0, exactly), printed(gainShare(groups[1], withoutLimits), 100, exactly),
			unchecked(gainShare(groups[2], withoutLimits), 0, reason), printed(gainShare(groups[3], withoutLimits), 100, exactly),
		},
		shown(meanChange, wholeNetwork, reason, [4]float64{-6121, 5108, -1012, 123}), shown(gainShare, wholeNetwork, reason, [4]float64{0, 100, 9, 100}),
		shown(meanChange, atSource, reason, [4]float64{-523, 930, 400, 7}), shown(gainShare, atSource, reason, [4]float64{19, 78, 45, 98}),
		shown(meanChange, atSink, reason, [4]float64{-2229, 1680, -668, 67}), shown(gainShare, atSink, reason, [4]float64{6, 97, 17, 100}),
		shown(meanChange, elsewhere, reason, [4]float64{-765, 730, -127, 15}), shown(gainShare, elsewhere, reason, [4]float64{0, 100, 9, 100}))
	if draws == allNewEnglandDraws { // few draws may have no such bus
		checks = slices.Concat(checks,
			shown(meanChange, atBoth, reason, [4]float64{-888, 346, -577, 18}), shown(gainShare, atBoth, reason, [4]float64{12, 83, 15, 98}),
			[]check{unchecked(maineDraws, 23, fewClear)},
			shown(meanChange, atMaine, reason, [4]float64{2, -91, -54, 0.2}), shown(gainShare, atMaine, reason, [4]float64{26, 74, 74, 92}),
			shown(meanChange, atNewHampshire, reason, [4]float64{-681, 426, -255, 8.4}), shown(gainShare, atNewHampshire, reason, [4]float64{4, 94, 4, 100}))
	}
	return Study{
		Name: "kim-iso-ne-monte-carlo", Title: "Who gains from virtual bids in ISO New England, by source and sink",
		Source: kimThesis + ", Tables 6.7 to 6.9, the last only with all draws. Each zone's load is scaled by 0.8 to 1.2, and each line is limited to 0.5 to 2 " +
			"times its free day-ahead flow without bids. Only draws that clear and are congested count. " +
			"The trader bids in all eight zones, so its optimum is a local one.",
		specs: []caseSpec{{
			label: fmt.Sprint(draws, " draws"), example: "iso-new-england", checks: checks, isSlow: true,
			set:    []string{"market.price_cap=inf", "market.price_floor=-inf", "agent.trader.virtual.max_mw=200", everyZone},
			method: method{"solve", func(l *caseRun) error { return measureNewEnglandDraws(l, draws) }},
		}},
	}
}

// newEnglandSweep draws a factor for each line, and then one for each load, which it applies.
func newEnglandSweep(l *caseRun, draws int, further ...string) (*experiments.Sweep, *grid.Network, error) {
	file, err := l.load()
	if err != nil {
		return nil, nil, err
	}
	market := file.Study.Market
	var random, formulas []string
	for line := range market.Network.Lines() {
		random = append(random, fmt.Sprintf(`"$line%d" = { uniform = [0.5, 2] }`, line))
	}
	for i, load := range market.Loads {
		random = append(random, fmt.Sprintf(`"$load%d" = { uniform = [0.8, 1.2] }`, i))
		formulas = append(formulas, fmt.Sprintf(`"load.%[1]s.mw" = "= %[3]v * $load%[2]d", "load.%[1]s.actual.normal" = "= %[4]v * $load%[2]d"`,
			load.Name, i, load.MW.At(0, 0), loadDeviations[i]))
	}
	sweep, err := l.sweep(append(further, fmt.Sprintf(`sweep={ command = "solve", by = ["bus", "line"], draws = %d, random = { %s }, set = { %s } }`,
		draws, strings.Join(random, ", "), strings.Join(formulas, ", ")))...)
	return sweep, market.Network, err
}

// loadDeviations holds Table 6.2's standard deviations in MW, in the order of the example's loads.
var loadDeviations = []float64{87, 102, 42, 294, 74, 137, 174, 221}

// limitLines scales each line's free flow by its drawn factor. Kim takes the flow with the trader's bids, but that
// is not unique, since only their sum is.
func (l *caseRun) limitLines(drawn configs.Point, study *engine.Study) error {
	free, err := engine.Clear(l.ctx, study, engine.Options{Workers: 1})
	if err != nil {
		return err
	}
	lines := slices.Clone(study.Market.Network.Lines())
	for i := range lines {
		lines[i].Limit = drawn.Values[i].Number * math.Abs(free.Outcome.Hours[0].DayAhead.Flow[i])
	}
	study.Market.Network, err = grid.New(study.Market.Network.Buses(), lines)
	return err
}

func measureNewEnglandDraws(l *caseRun, draws int) error {
	limited, network, err := newEnglandSweep(l, draws)
	if err != nil {
		return err
	}
	limited.Adjust = l.limitLines
	changes, f := tally{}, l.figures
	var counted []int
	var binding, losses int
	err = limited.Run(l.ctx, l.options, func(row *experiments.Row) error {
		if row.Status == experiments.Infeasible {
			return nil
		} else if !row.Solved() {
			return unsolved(row)
		}
		p := point{Row: row}
		places, lines := placesOf(p, network)
		if lines == 0 {
			return nil
		}
		counted, binding = append(counted, row.Point), binding+lines
		changes.add(p, "", wholeNetwork)
		for b, bus := range network.Buses() {
			changes.add(p, bus, places[b])
		}
		maine, _ := network.Bus("ME")
		if newHampshire, _ := network.Bus("NH"); places[maine] == atSource && places[newHampshire] == atSink { // Maine has only that line
			changes.add(p, "ME", atMaine)
			changes.add(p, "NH", atNewHampshire)
			f[maineDraws]++
		}
		f[worstImbalance] = max(f[worstImbalance], math.Abs(p.of("change_total")+p.of("change_cost")))
		if p.of("change_traders") < 0 {
			losses++
		}
		return nil
	})
	if err != nil {
		return err
	}

	free, _, err := newEnglandSweep(l, draws, `agent.trader.virtual.buses=["NEMASSBOST"]`) // without limits, one zone does as well
	if err != nil {
		return err
	}
	for _, draw := range counted {
		row, err := free.Row(l.ctx, draw, l.options)
		if err != nil {
			return err
		} else if !row.Solved() {
			return unsolved(row)
		}
		changes.add(point{Row: row}, "", withoutLimits)
	}
	changes.note(l)
	count := float64(len(counted))
	f[countedDraws] = count
	f[congestedShare], f[bindingLines], f[leastProfit] = 100*count/float64(draws), float64(binding)/count, 100*float64(losses)/count
	return nil
}

// placesOf says where each bus stands to the lines that bind in real time, and counts those.
func placesOf(p point, network *grid.Network) (places []string, binding int) {
	const leastRent = 1e-6 // $/MWh
	places = slices.Repeat([]string{elsewhere}, len(network.Buses()))
	mark := func(bus int, place string) {
		if places[bus] != elsewhere && places[bus] != place {
			place = atBoth
		}
		places[bus] = place
	}
	for _, line := range network.Lines() {
		if p.of("real_time_shadow_price:"+line.Name) > leastRent {
			source, sink := line.From, line.To
			if p.of("real_time_flow:"+line.Name) < 0 {
				source, sink = sink, source
			}
			mark(source, atSource)
			mark(sink, atSink)
			binding++
		}
	}
	return places, binding
}
