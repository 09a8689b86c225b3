package configs

import (
	"math"
	"slices"
	"strings"

	"dartlab/clearing"
	"dartlab/clearing/grid"
)

// findLines returns the lines that a name or a glob stands for. A line may be named from either end.
func (d *decoder) findLines(v value, typed string) (found []int) {
	if typed == "" || d.busesUnread {
		return nil
	}
	if d.lineIndex == nil {
		d.lineIndex = map[string]int{}
		for l, line := range d.market.Network.Lines() {
			d.lineIndex[line.Name], d.lineNames = l, append(d.lineNames, line.Name)
		}
	}
	if l, isKnown := d.lineIndex[typed]; isKnown {
		return []int{l}
	}
	if from, to, _ := strings.Cut(typed, "-"); !strings.Contains(to, "#") {
		if l, isKnown := d.lineIndex[to+"-"+from]; isKnown {
			return []int{l}
		}
	}
	for l := 0; l < len(d.lineNames) && (l > 0 || d.reserve(v, float64(len(d.lineNames)))); l++ {
		if matches, _ := matchGlob(typed, d.lineNames[l]); matches || folded(typed) == folded(d.lineNames[l]) {
			found = append(found, l)
		}
	}
	if found == nil {
		v.fail("there is no line %q in service; %s", typed, d.suggest(typed, d.lineNames))
	}
	return found
}

// setLines gives the market's network other lines.
func (d *decoder) setLines(v value, lines []grid.Line) {
	network, err := grid.New(d.market.Network.Buses(), lines)
	if err != nil {
		v.fail("%v", err)
		return
	}
	d.market.Network, d.lineIndex, d.lineNames = network, nil, nil
}

// amendLines changes a grid file's lines. An entry that has ends, and the name of no line, adds one.
func (d *decoder) amendLines(v value) {
	entries := v.entries(`lines = [{ name = "1-2", limit = 150 }]`)
	if entries == nil || d.market.Network == nil {
		for _, t := range entries {
			t.asked = t.node.keys
		}
		return
	}
	lines, isOut, hasLimit := slices.Clone(d.market.Network.Lines()), map[string]bool{}, map[int]bool{}
	for _, t := range entries {
		name := lineNames(&node{items: []*node{t.node}})[0]
		if t.node.field("from") != nil && !slices.ContainsFunc(lines, func(line grid.Line) bool { return line.Name == name }) {
			if line := d.readLine(t, name); t.get("in_service").boolean(true) && !d.faulty[t.node] {
				lines = append(lines, line)
			}
			continue
		}
		from, to := t.get("from"), t.get("to")
		if name == "" {
			t.get("name").need(`the line to change, as in name = "1-2"`).name()
		}
		found := d.findLines(t.get("name"), name)
		amendLine(t, &grid.Line{Reactance: 1}) // so that its keys are checked even if it names no line
		for _, l := range found {
			if buses := d.market.Network.Buses(); from.given() && (from.name() != buses[lines[l].From] || to.name() != buses[lines[l].To]) {
				from.fail("the file's line %q runs from %q to %q; remove from and to to change it, or give a new line another name", name, buses[lines[l].From], buses[lines[l].To])
			}
			amendLine(t, &lines[l])
			hasLimit[l] = hasLimit[l] || t.get("limit").given()
			isOut[lines[l].Name] = !t.get("in_service").boolean(!isOut[lines[l].Name])
		}
		t.get("in_service")
	}
	if byHour := d.market.LineLimits; byHour != nil { // the grid file's own, which a new limit replaces
		d.market.LineLimits = nil
		for l, line := range lines {
			var kept clearing.Table[float64]
			if l < len(byHour) && !hasLimit[l] {
				kept = byHour[l]
			}
			if !isOut[line.Name] {
				d.market.LineLimits = append(d.market.LineLimits, kept)
			}
		}
	}
	d.setLines(v, slices.DeleteFunc(lines, func(line grid.Line) bool { return isOut[line.Name] }))
}

func amendLine(t *table, line *grid.Line) {
	before := line.Reactance
	line.Reactance = t.get("reactance").number(reactance, before)
	line.Limit, line.Resistance = t.get("limit").number(limitMW, line.Limit), t.get("resistance").number(notNegative, line.Resistance)
	// A phase shift and the limits on the angle are kept as flows.
	ratio := before / line.Reactance
	a, b := ratio*line.AngleRangeMW[0], ratio*line.AngleRangeMW[1]
	line.ShiftMW, line.AngleRangeMW = ratio*line.ShiftMW, [2]float64{min(a, b), max(a, b)}
}

// eachNamedLine visits the lines that the keys of a table name, with a value that is spelt as each line's own.
func (d *decoder) eachNamedLine(v value, visit func(line int, own value)) {
	t, isGiven := v.table(`MW by line, as in { "1-2" = 150 }`)
	for i := 0; isGiven && i < len(t.node.keys); i++ {
		key := t.get(t.node.keys[i])
		for _, l := range d.findLines(key, t.node.keys[i]) {
			visit(l, t.child(d.lineNames[l], key.node))
		}
	}
}

// readLimits changes the lines' limits. What is the same in every hour goes into the network itself.
func (d *decoder) readLimits(network *table) {
	m, scaleKey := d.market, network.get("limit_scale")
	lines, scale := slices.Clone(m.Network.Lines()), scaleKey.hourly(notNegative)
	for l, byHour := range m.LineLimits { // the grid file's own
		m.LineLimits[l] = multiply(scaleKey, byHour, scale)
	}
	if len(scale) > 1 {
		m.LimitScale, scale = scale, nil
	}
	for l := 0; l < len(lines) && scale != nil; l++ {
		if !math.IsInf(lines[l].Limit, 1) {
			lines[l].Limit *= scale.At(0, 0)
		}
	}
	isChanged := scale != nil
	d.eachNamedLine(network.get("limits"), func(l int, v value) {
		if limit := v.hourly(limitMW); len(limit) > 1 || limit != nil && (m.LimitScale != nil || m.LineLimits != nil && m.LineLimits[l] != nil) {
			d.lineLimits(&m.LineLimits)[l] = limit
		} else if limit != nil {
			lines[l].Limit, isChanged = limit.At(0, 0), true
		}
	})
	if isChanged {
		d.setLines(scaleKey, lines)
	}
	d.holdAngles(network.get("angle_limits"))
	d.eachNamedLine(network.get("real_time_limits"), func(l int, v value) {
		var mean clearing.Table[float64]
		if v.node.field("normal") != nil && !math.IsInf(m.LineLimit(l, 0), 1) {
			mean = tabulate(v, d.periods, 1, 1, func(period, _ int) float64 { return m.LineLimit(l, period) })
		}
		into := &d.lineLimits(&m.RealTimeLimits)[l]
		d.realTime.forget(into)
		d.realTime.readAmount(v, limitMW, mean, into)
	})
	if m.Losses = network.get("losses").boolean(false); m.Losses && !d.busesUnread && !slices.ContainsFunc(lines, func(line grid.Line) bool { return line.Resistance != 0 }) {
		d.warn("network.losses has no effect, since no line has a resistance.")
	}
}

func (d *decoder) lineLimits(byLine *[]clearing.Table[float64]) []clearing.Table[float64] {
	if *byLine == nil {
		*byLine = make([]clearing.Table[float64], len(d.market.Network.Lines()))
	}
	return *byLine
}

// holdAngles lowers each limit, in every hour and both markets, to what a case's angle limits allow.
func (d *decoder) holdAngles(v value) {
	if !v.boolean(false) || d.busesUnread {
		return
	}
	m := d.market
	held, err := m.Network.WithAngleLimits()
	if err != nil {
		v.fail("%v", err)
		return
	}
	lowered := func(line *grid.Line, limit clearing.Table[float64]) clearing.Table[float64] {
		rows, scenarios := shapeOf(limit)
		return tabulate(v, rows, scenarios, 1, func(row, scenario int) float64 {
			return min(limit.At(row, scenario), -line.AngleRangeMW[0], line.AngleRangeMW[1])
		})
	}
	for l, line := range m.Network.Lines() {
		if line.AngleRangeMW == [2]float64{} {
			continue
		}
		if m.LimitScale != nil || m.LineLimits != nil && m.LineLimits[l] != nil {
			d.lineLimits(&m.LineLimits)[l] = lowered(&line, tabulate(v, d.periods, 1, 1, func(period, _ int) float64 { return m.LineLimit(l, period) }))
		}
		d.afterDraws = append(d.afterDraws, func() {
			if m.RealTimeLimits != nil && m.RealTimeLimits[l] != nil {
				m.RealTimeLimits[l] = lowered(&line, m.RealTimeLimits[l])
			}
		})
	}
	m.Network = held
}
