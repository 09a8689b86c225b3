package published

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// groups names the figures of Kim's Monte Carlo tables, in the order of their columns.
var groups = [4]string{"consumers", "producers", "Kim's social welfare", "trader"}

func meanChange(group, place string) string { return "mean change, " + group + place }

func gainShare(group, place string) string { return "% of draws with a gain, " + group + place }

// The places of a bus beside the lines that bind, as the endings of figures' names.
const (
	wholeNetwork = ""
	atSource     = " at a source"
	atSink       = " at a sink"
	atBoth       = " at both"
	elsewhere    = " elsewhere"
)

// tally collects changes by the name of their group and place.
type tally map[[2]string][]float64

// add takes a draw's changes at a bus, or with no bus in the whole network.
func (t tally) add(p point, bus, place string) {
	if bus != "" {
		bus = ":" + bus
	}
	consumers, producers := p.of("change_consumers"+bus), p.of("change_producers"+bus)
	for i, change := range [4]float64{consumers, producers, consumers + producers, p.of("change_traders" + bus)} {
		key := [2]string{groups[i], place}
		t[key] = append(t[key], change)
	}
}

func (t tally) note(l *caseRun) {
	const leastGain = 1e-4 // $
	for key, changes := range t {
		gains := slices.DeleteFunc(slices.Clone(changes), func(change float64) bool { return change <= leastGain })
		l.figures[meanChange(key[0], key[1])] = stat.Mean(changes, nil)
		l.figures[gainShare(key[0], key[1])] = 100 * float64(len(gains)) / float64(len(changes))
	}
}

// shown returns a row of one of Kim's tables, unchecked.
func shown(name func(group, place string) string, place, reason string, values [4]float64) (checks []check) {
	for i, value := range values {
		checks = append(checks, unchecked(name(groups[i], place), value, reason))
	}
	return checks
}

const (
	sinkLosesMore = "consumers lose more at the sink"
	sinkGainsMore = "producers gain more at the sink"
	socialSign    = "sign of the mean change, Kim's social welfare"
	costFalls     = "% of draws in which cost falls"
)

const firstNetworkDraws, allNetworkDraws = 25, 100

func randomNetworks(draws int) Study {
	// The references are means of 400 draws, and each error is that of a mean of 100.
	threeErrors := func(standardError float64) tolerance {
		return within(math.Round(300*standardError*math.Sqrt(100/float64(draws))) / 100)
	}
	const (
		impossible = "his producers' and social columns imply that cost rises by hundreds of dollars, while these bids lower it"
		otherDraws = "his figure is the mean of 100 other draws"
		pooled     = "he pools four networks, and his producers' column cannot be right"
		unstated   = "his draws are others, his rule in 5.3.1 leaves the reactances partly open, and his producers' column cannot be right"
	)
	means := func(published, values, errors [4]float64) (checks []check) {
		for i, reason := range []string{otherDraws, impossible, impossible, otherDraws} {
			var t tolerance // social welfare has no recomputed error
			if !math.IsNaN(errors[i]) {
				t = threeErrors(errors[i])
			}
			checks = append(checks, differing(meanChange(groups[i], wholeNetwork), published[i], values[i], t, reason))
		}
		return checks
	}
	always := []check{
		printed(gainShare(groups[0], wholeNetwork), 0, exactly), printed(gainShare(groups[1], wholeNetwork), 100, exactly),
		printed(gainShare(groups[3], wholeNetwork), 100, exactly),
	}
	atEnds := []check{printed(sinkLosesMore, 1, exactly), printed(sinkGainsMore, 1, exactly)}
	cheaper := []check{recomputed(costFalls, 100, exactly)}
	sweep := func(label, example string, set []string, checks ...[]check) caseSpec {
		return caseSpec{label: fmt.Sprintf("%s, %d draws", label, draws), example: example, method: bySweeping(readDraws), checks: slices.Concat(checks...),
			set: append(set, `sweep.by=["bus", "line"]`, fmt.Sprint("sweep.draws=", draws)), isSlow: true}
	}
	twoBuses := func(limitShare string) []string {
		return []string{"real_time.scenarios=400", `sweep.grid={ "$limit_share" = [` + limitShare + `] }`}
	}
	keep := func(variable string) []string { return []string{"sweep.random." + variable + ".uniform=[1, 1]"} }
	free := sweep("Two buses, no limit", "random-loads", twoBuses("inf"), always, cheaper,
		means([4]float64{-1147, 400, -747, 5}, [4]float64{-1050, 1054, 4, 4.7}, [4]float64{60, 61, none, 0.3}),
		[]check{differing(socialSign, -1, 1, exactly, impossible)})
	free.isSlow = false
	return Study{
		Name: "kim-monte-carlo", Title: "Who gains from virtual bids, over random loads on two and three buses",
		Source: kimThesis + ", Tables 5.17 to 5.19. Deviations are within 5% of each load, and a limit is 80% of the free flow. " +
			"On three buses the reactances are set so that line 1-2 carries the flow of two buses (his section 5.3.1). " +
			"Tolerances are three standard errors of a mean of that many draws.",
		specs: []caseSpec{
			free,
			sweep("Two buses, congested", "random-loads", twoBuses("0.8"), always, cheaper,
				means([4]float64{-2151, 465, -1687, 14}, [4]float64{-1985, 1560, -424, 12.6}, [4]float64{124, 95, none, 0.8}),
				[]check{printed(socialSign, -1, exactly)}, atEnds,
				shown(meanChange, atSource, pooled, [4]float64{-340, 111, -230, 2}), shown(meanChange, atSink, pooled, [4]float64{-1622, 310, -1312, 10})),
			sweep("Load divided", "random-loop-flow", keep("$supply_kept"), always, atEnds,
				shown(meanChange, wholeNetwork, unstated, [4]float64{-2256, 503, -1753, 13})),
			sweep("Generation divided", "random-loop-flow", keep("$load_kept"), always, atEnds,
				shown(meanChange, wholeNetwork, unstated, [4]float64{-2123, 444, -1679, 15})),
			sweep("Both divided", "random-loop-flow", nil, always, atEnds,
				shown(meanChange, wholeNetwork, unstated, [4]float64{-2123, 473, -1651, 14})),
		},
	}
}

func readDraws(l *caseRun, points []point) error {
	changes, cheaper := tally{}, 0
	for _, p := range points {
		source, sink := "1", "2"
		if p.of("day_ahead_flow:1-2") < 0 {
			source, sink = sink, source
		}
		changes.add(p, "", wholeNetwork)
		changes.add(p, source, atSource)
		changes.add(p, sink, atSink)
		if p.of("change_cost") < 0 {
			cheaper++
		}
	}
	changes.note(l)
	f := l.figures
	f[costFalls] = 100 * float64(cheaper) / float64(len(points))
	f[socialSign] = sign(f[meanChange(groups[2], wholeNetwork)])
	f[sinkLosesMore] = sign(f[meanChange(groups[0], atSource)] - f[meanChange(groups[0], atSink)])
	f[sinkGainsMore] = sign(f[meanChange(groups[1], atSink)] - f[meanChange(groups[1], atSource)])
	return nil
}
