package configs

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"dartlab/internal/files/input"
)

const maxSweepPoints = 1_000_000_000

// Sweep is a study's [sweep] table. [File.Points] spells it out.
type Sweep struct {
	Command string   // what each point does: "run", "clear" or "solve"
	Compare bool     // each point is compared with the same market without virtual trading
	By      []string // of "agent", "bus", "line" and "asset": what each row is broken down by
	Plot    []string // the columns to draw; nil for the usual ones

	Draws        int // of the random keys, at each combination of the grid; 1 if there are none
	Replications int // seeds for each draw

	keys     []*sweptKey // those of the grid, then the random ones, then those that follow from both
	gridKeys int
}

// sweptKey is a key of the study that a sweep sets, or a variable that only its formulas read.
type sweptKey struct {
	name string // as --set spells it, or "$variable"
	at   value

	count  int                 // of values on the grid
	listed []*node             // the values of the grid, or those that are drawn from
	spaced func(i int) float64 // the values of a range
	drawn  func(quantile float64) float64

	template *node // a value with formulas in it
	formulas map[*node]formula
}

func (k *sweptKey) isVariable() bool { return strings.HasPrefix(k.name, "$") }

func (d *decoder) readSweep(top *table) {
	t := top.section("sweep")
	if !t.node.isTable() {
		return
	}
	commands := []string{"run", "clear", "solve"}
	s := &Sweep{
		Command:      commands[t.get("command").choice(commands...)],
		Compare:      t.get("compare").boolean(true),
		Replications: t.get("replications").integer(1, maxSweepPoints, 1),
	}
	d.sweep = s
	s.readKeys(t.get("grid"), `grid = { "agent.trader.count" = [1, 2, 5] }`, isRange, (*sweptKey).readAxis)
	s.gridKeys = len(s.keys)
	s.readKeys(t.get("random"), `random = { "load.city.mw" = { uniform = [90, 110] } }`, isDistribution, (*sweptKey).readDistribution)
	draws := t.get("draws")
	if len(s.keys) > s.gridKeys {
		draws.need("how often the random keys are drawn, as in draws = 100")
	} else if !t.get("random").given() {
		draws.refuse("has nothing to draw; add keys under [sweep.random], or write replications for several seeds")
	}
	s.Draws = draws.integer(1, maxSweepPoints, 1)
	s.readKeys(t.get("set"), `set = { "load.city.mw" = "= 200 * $size" }`, (*node).isTable, s.readTemplate)
	s.readBreakdown(t.get("by"))
	for _, column := range t.get("plot").list(`a list of columns, as in plot = ["spread"]`) {
		s.Plot = append(s.Plot, column.name())
	}

	points := float64(s.Draws) * float64(s.Replications)
	for _, key := range s.keys[:s.gridKeys] {
		points *= float64(key.count)
	}
	if points > maxSweepPoints {
		t.fail("its points are over the limit of %d; use fewer values, draws or replications", maxSweepPoints)
	}
	d.afterDraws = append(d.afterDraws, func() {
		if len(d.faults) == 0 {
			newPoints(s, top.node, d.files, d.study.Seed).checkKeys(t.value)
		}
	})
}

var variableName = regexp.MustCompile(`^\$[A-Za-z_]\w*$`)

// readKeys reads a table of keys. A dotted key without quotes is nested tables to TOML, so it goes down
// through any table that isValue does not claim.
func (s *Sweep) readKeys(v value, example string, isValue func(*node) bool, read func(*sweptKey)) {
	if v.given() && !v.node.isTable() {
		v.expect(example)
	}
	var visit func(v value, prefix string)
	visit = func(v value, prefix string) {
		for _, name := range v.node.keys {
			key := &sweptKey{name: prefix + name, at: v.child(name, v.node.fields[name])}
			if n := key.at.node; n.isTable() && len(n.keys) > 0 && !isValue(n) {
				visit(key.at, key.name+".")
				continue
			}
			s.checkName(key)
			read(key)
			s.keys = append(s.keys, key)
		}
	}
	if v.node.isTable() {
		visit(v, "")
	}
}

func (s *Sweep) checkName(key *sweptKey) {
	steps, _, rest, err := input.SplitAssignment(key.name + "=")
	switch {
	case s.find(key.name) >= 0:
		key.at.fail("is already set by %s; keep one", s.keys[s.find(key.name)].at.where())
	case key.isVariable() && !variableName.MatchString(key.name):
		key.at.fail("is not the name of a variable; write $ and then letters, digits or _, as in $size")
	case err != nil || rest != "":
		key.at.fail(`is not a key of the study; write it as --set does, as in "agent.trader.count"`)
	case steps[0] == "sweep":
		key.at.fail("is part of the sweep itself; name a key of the market or its agents")
	}
}

func (s *Sweep) find(name string) int {
	return slices.IndexFunc(s.keys, func(key *sweptKey) bool { return key.name == name })
}

func hasAny(n *node, keys ...string) bool {
	return slices.ContainsFunc(keys, func(key string) bool { return n.field(key) != nil })
}

// isRange tells a range from the keys "from" and "to" of a line, which would have lists of values.
func isRange(n *node) bool {
	return hasAny(n, "from", "to") && !slices.ContainsFunc(n.keys, func(key string) bool { return n.fields[key].isList() })
}

func isDistribution(n *node) bool { return hasAny(n, "uniform", "normal", "values", "mean") }

func (k *sweptKey) readAxis() {
	if k.count = 1; isRange(k.at.node) {
		k.readRange()
		return
	}
	k.readListed(k.at, "a list of values, or { from = 1, to = 10, step = 1 }")
	k.count = max(1, len(k.listed))
}

func (k *sweptKey) readListed(v value, want string) {
	if len(v.node.items) == 0 {
		v.expect(want)
		return
	}
	k.listed = v.node.items
	for _, item := range v.list(want) {
		noteFiles(item, strings.HasSuffix(k.name, ".file"))
	}
}

// noteFiles opens the files that a value names, so that they count among the study's inputs.
func noteFiles(v value, isPath bool) {
	if isPath {
		v.source()
		return
	}
	for i := range v.node.items {
		noteFiles(v.item(i), false)
	}
	for _, key := range v.node.keys {
		noteFiles(v.child(key, v.node.fields[key]), key == "file")
	}
}

func (k *sweptKey) readRange() {
	t, _ := k.at.table("")
	from, to := t.get("from").need("its first value").number(finite, 0), t.get("to").need("its last value").number(finite, 0)
	step := math.Copysign(1, to-from)
	if key, v := t.oneOf("step", "count"); key == "count" {
		k.count = v.integer(2, maxSweepPoints, 2)
		step = (to - from) / float64(k.count-1)
	} else {
		step = math.Copysign(v.number(positive, 1), step)
		k.count = int(min(maxSweepPoints, math.Floor((to-from)/step+stepTolerance))) + 1
	}
	// Values are cut to 15 digits of the larger end, so that steps of 0.1 give 0.3 and 0.
	decimals := max(0, 14-int(math.Floor(math.Log10(max(math.Abs(from), math.Abs(to), math.SmallestNonzeroFloat64)))))
	k.spaced = func(i int) float64 {
		x, _ := strconv.ParseFloat(strconv.FormatFloat(from+float64(float64(i)*step), 'f', decimals, 64), 64)
		return x + 0
	}
}

func (k *sweptKey) readDistribution() {
	const want = "{ uniform = [lo, hi] }, { normal = sd, mean = m } or { values = [a, b, …] }"
	t, isTable := k.at.table(want)
	if !isTable {
		return
	}
	switch kind, v := t.oneOf("uniform", "normal", "values"); kind {
	case "uniform":
		ends := v.numbers(finite)
		if ends != nil && (len(ends) != 2 || ends[0] > ends[1]) {
			v.expect("[lo, hi], with lo no more than hi")
		}
		k.drawn = func(quantile float64) float64 { return ends[0] + float64(quantile*(ends[1]-ends[0])) }
	case "normal":
		deviation, mean := v.number(notNegative, 0), t.get("mean").number(finite, 0)
		k.drawn = func(quantile float64) float64 { return mean + float64(deviation*standardNormal(quantile)) }
	case "values":
		k.readListed(v, "a list of values, all equally likely")
	default:
		t.expect(want)
	}
}

// readTemplate compiles each text in a value that starts with "=". It may read the keys before its own.
func (s *Sweep) readTemplate(k *sweptKey) {
	k.template, k.formulas = k.at.node, map[*node]formula{}
	var visit func(*node)
	visit = func(n *node) {
		if text, _ := n.scalar.(string); strings.HasPrefix(text, "=") {
			var err error
			if k.formulas[n], err = s.compile(text[1:]); err != nil {
				k.at.fail("has the formula %s: %v", describe(n), err)
			}
		}
		for _, item := range n.items {
			visit(item)
		}
		for _, key := range n.keys {
			visit(n.fields[key])
		}
	}
	if visit(k.template); len(k.formulas) == 0 {
		k.at.fail(`holds no formula; start one with "=", as in "= 200 * $size", or write a constant in the study itself`)
	}
}

// readBreakdown gives a study of a few agents or buses a column for each, unless their number is swept.
func (s *Sweep) readBreakdown(v value) {
	kinds := []string{"agent", "bus", "line", "asset"}
	for _, item := range v.list(fmt.Sprintf("a list of any of %q", kinds)) {
		if kind := kinds[item.choice(kinds...)]; !slices.Contains(s.By, kind) {
			s.By = append(s.By, kind)
		}
	}
	if v.given() {
		return
	}
	const few = 10
	if len(v.d.study.Agents) <= few && !slices.ContainsFunc(s.keys, func(k *sweptKey) bool { return strings.HasSuffix(k.name, ".count") }) {
		s.By = append(s.By, "agent")
	}
	if v.d.busesUnread {
		return
	}
	if buses := len(v.d.market.Network.Buses()); buses > 1 && buses <= few {
		s.By = append(s.By, "bus")
	}
}
