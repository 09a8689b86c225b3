package configs

import (
	"cmp"
	"math"
	"slices"

	"dartlab/clearing"
)

// stage holds the scenarios of one market, day-ahead or real-time, and the inputs that vary over them.
type stage struct {
	d                                  *decoder
	section                            string
	scenarios, sampling, probabilities value

	count           int       // 0 until known
	countedBy       value     // the key that gave the count
	weights         []float64 // nil for equal ones
	isGrid          bool
	correlation     float64 // between any two normal inputs
	autocorrelation float64 // between an input's draws in one hour and the next
	perHour         int     // intervals

	listed, drawn []randomInput
	isAwaited     map[*clearing.Table[float64]]bool // one of those is to fill it
}

// randomInput is a number that differs by scenario, and the table that gets its values.
type randomInput struct {
	varying
	name string // seeds its draws
	into *clearing.Table[float64]
}

func newStage(t *table) *stage {
	s := &stage{
		d: t.d, section: t.path, perHour: 1, isAwaited: map[*clearing.Table[float64]]bool{},
		scenarios: t.get("scenarios"), probabilities: t.get("probabilities"), sampling: t.get("sampling"),
	}
	s.count, s.countedBy = s.scenarios.integer(1, maxScenarios, 0), s.scenarios
	s.isGrid = s.sampling.choice("latin-hypercube", "grid") == 1
	if weights := s.probabilities.numbers(fraction); weights != nil && s.agrees(s.probabilities, len(weights)) {
		s.weights = weights
	}
	return s
}

func (s *stage) readCorrelation(v value, into *float64) {
	if *into = v.number(fraction, 0); *into > 0 && s.isGrid {
		v.fail(`cannot stand beside sampling = "grid", whose inputs are independent; keep one`)
	}
}

// agrees checks a list's length against the number of scenarios. The first list sets it, if nothing has.
func (s *stage) agrees(v value, length int) bool {
	switch {
	case length > maxScenarios:
		v.fail("has %d scenarios, past the limit of %d; use fewer", length, maxScenarios)
	case s.count == 0:
		s.count, s.countedBy = length, v
	case length != s.count:
		v.fail("has %d entries, one for each scenario, but %s gives %d scenarios; %s",
			length, s.countedBy.where(), s.count, v.lengthAdvice())
	}
	return length == s.count
}

// read fills a table from a key that may vary by hour or be random. A drawn table stays nil until
// [stage.draw].
func (s *stage) read(v value, r rule, into *clearing.Table[float64]) {
	s.add(v.varying(r, nil, s.perHour), v.path, into)
}

// reread is read for a table that keeps what it has unless the key is given.
func (s *stage) reread(v value, r rule, into *clearing.Table[float64]) {
	if v.given() {
		s.forget(into)
		s.read(v, r, into)
	}
}

// forget drops what was to fill a table.
func (s *stage) forget(into *clearing.Table[float64]) {
	if *into = nil; s.isAwaited[into] {
		fills := func(in randomInput) bool { return in.into == into }
		s.listed, s.drawn = slices.DeleteFunc(s.listed, fills), slices.DeleteFunc(s.drawn, fills)
	}
}

func (s *stage) add(x varying, name string, into *clearing.Table[float64]) {
	switch {
	case x.isDrawn:
		s.drawn, s.isAwaited[into] = append(s.drawn, randomInput{x, name, into}), true
	case x.isListed && x.table != nil:
		s.listed, s.isAwaited[into] = append(s.listed, randomInput{x, name, into}), true
	default:
		*into = x.table
	}
}

// settleCount fixes the number of scenarios, once every input is read.
func (s *stage) settleCount() {
	for _, in := range s.listed {
		if s.count == 0 && in.at.node.mayHaveCommasInNumbers() { // no count would show the slip
			in.at.fail("has commas both with and without a space, so some may stand inside numbers; %s", commaAdvice)
		} else if s.agrees(in.at, len(in.table[0])) {
			*in.into = in.table
		}
	}
	if s.count == 0 {
		if len(s.drawn) > 0 && !s.scenarios.given() && !s.probabilities.given() {
			s.drawn[0].at.fail("is random, so say how many scenarios to draw: write scenarios = 20 under [%s]", s.section)
		}
		s.count = 1
	}
	if len(s.drawn) > 0 && s.weights != nil && slices.Min(s.weights) != slices.Max(s.weights) {
		s.probabilities.fail("differ, but %s is drawn in equally likely scenarios; list its values, or remove the probabilities",
			s.drawn[0].at.where())
	}
}

// draw fills the drawn tables and returns the scenarios' probabilities, nil if there is just one.
func (s *stage) draw() []float64 {
	// By name, so that the order of the file's tables does not matter.
	slices.SortStableFunc(s.drawn, func(a, b randomInput) int { return cmp.Compare(a.name, b.name) })
	sample := sampler{seed: s.d.study.Seed, stage: s.section, count: s.count, correlation: s.correlation, autocorrelation: s.autocorrelation}
	if s.isGrid && len(s.drawn) > 0 {
		sample.levels = s.gridLevels()
	}
	for _, in := range s.drawn {
		s.d.reserve(in.at, float64(s.d.periods)*float64(numbersPerRow+s.count))
	}
	for axis, in := range s.drawn {
		if !s.d.tooLarge {
			*in.into = s.drawInput(&sample, in, axis)
		}
	}
	if s.weights == nil && s.count > 1 {
		return slices.Repeat([]float64{1 / float64(s.count)}, s.count)
	}
	return s.weights
}

func (s *stage) drawInput(sample *sampler, in randomInput, axis int) clearing.Table[float64] {
	table := make(clearing.Table[float64], s.d.periods)
	for period := range table {
		row := sample.quantiles(in.name, axis, period, in.isNormal)
		first, second := in.first.At(period, 0), in.second.At(period, 0)
		for scenario, quantile := range row {
			// The conversions keep a product from being fused with the sum, which some processors would do.
			if in.isNormal {
				row[scenario] = first + float64(second*standardNormal(quantile))
			} else {
				row[scenario] = first + float64((second-first)*quantile)
			}
			if in.isCutAtZero && row[scenario] < 0 {
				row[scenario] = 0
				s.d.warn("Some normal draws of real-time MW are below zero, and are taken as zero. That raises their mean.")
			}
			if !in.rule.allows(row[scenario]) {
				in.at.fail("draws %g%s, but must be %s; narrow its range",
					row[scenario], when(period, scenario, len(table), len(row)), in.rule.want)
				return nil
			}
		}
		table[period] = row
	}
	return table
}

// gridLevels returns how many values each input takes on a grid, or 0 if the scenarios do not make one.
func (s *stage) gridLevels() int {
	inputs := float64(len(s.drawn))
	levels := math.Round(math.Pow(float64(s.count), 1/inputs))
	if math.Pow(levels, inputs) > float64(s.count) {
		levels--
	}
	below, above := math.Pow(levels, inputs), math.Pow(levels+1, inputs)
	switch {
	case below == float64(s.count):
		return int(levels)
	case levels == 1 && above > maxScenarios:
		s.sampling.fail("a grid of %g random inputs has more than the limit of %d scenarios; remove this key", inputs, maxScenarios)
	default:
		s.countedBy.fail("%d scenarios do not make a grid of %g random inputs; use %.0f (%g values of each) or %.0f (%g of each)",
			s.count, inputs, below, levels, above, levels+1)
	}
	return 0
}
