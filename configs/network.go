package configs

import (
	"fmt"
	"math"

	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/internal/files/input"
	"dartlab/internal/numeric"
)

// singleBus names the one bus of a study that has no network.
const singleBus = "system"

// readLoadScale reads network.load_scale and multiplies it by the override, if there is one. The product
// is written back, so that the resolved study needs no override.
func (d *decoder) readLoadScale(top, network *table, override *float64) {
	v := network.get("load_scale")
	d.loadScale = v.hourly(notNegative)
	if override == nil {
		return
	}
	if !notNegative.allows(*override) {
		top.record(&input.Error{Key: "--load-scale", Message: fmt.Sprintf("is %g; write %s", *override, notNegative.want)})
		return
	}
	d.loadScale = multiply(v, clearing.Constant(*override), d.loadScale)
	product := &node{scalar: d.loadScale.At(0, 0)}
	if len(d.loadScale) > 1 {
		product = &node{}
		for _, row := range d.loadScale {
			product.items = append(product.items, &node{scalar: row[0]})
		}
	}
	if !network.node.isTable() {
		top.node.set("network", newTable())
	}
	top.node.fields["network"].set("load_scale", product)
}

func (d *decoder) readNetwork(t *table) {
	file, buses, lines, deviation := t.get("file"), t.get("buses"), t.get("lines"), t.get("load_deviation")
	if file.given() {
		buses.refuse("cannot stand beside file, which brings its own; keep one")
		d.readCase(t, file, deviation)
		d.amendLines(lines)
		d.readRampShare(t.get("ramp_share"))
	} else {
		t.get("ramp_share").refuse("applies only to the generators of a file; give each [[generator]] its own ramp")
		t.get("angle_limits").refuse("applies only to the lines of a file; give each line its own limit")
		deviation.refuse("applies only to the loads of a file; give each [[load]] its own deviation")
		if buses.given() || lines.given() {
			d.readGrid(buses.need(`the buses that the lines join, as in buses = ["A", "B"]`), lines)
		}
	}
	if d.market.Network == nil {
		// A misspelt key may have been meant to give the buses.
		hasOtherKeys := t.given() && (len(t.node.keys) > 1 || len(t.node.keys) == 1 && t.node.keys[0] != "load_scale")
		d.busesUnread = hasOtherKeys || d.faulty[t.node]
		d.hasOneBus = !d.busesUnread
		d.market.Network, _ = grid.New([]string{singleBus}, nil) // cannot fail
	}
	d.assetsUnread = d.busesUnread && !buses.given()
}

func (d *decoder) readGrid(buses, lines value) {
	names := readBusNames(buses)
	if len(names) > 0 {
		d.market.Network, _ = grid.New(names, nil) // distinct names cannot fail
	}
	d.busesUnread = len(names) == 0
	for i := 0; lines.node.isList() && i < len(lines.node.items); i++ {
		d.respellBus(lines.node.items[i].field("from"))
		d.respellBus(lines.node.items[i].field("to"))
	}
	var valid []grid.Line
	namedBy := map[string]value{}
	entries := lines.entries(`lines = [{ from = "A", to = "B", reactance = 0.1 }]`)
	defaults := map[*node]string{}
	for i, name := range entryNames(lines.path, lines.node) {
		defaults[lines.node.items[i]] = name
	}
	for _, t := range entries {
		line := d.readLine(t, defaults[t.node])
		if line.Name != "" {
			claimName(namedBy, t.get("name"), line.Name)
		}
		if t.get("in_service").boolean(true) && !d.faulty[t.node] && !d.busesUnread {
			valid = append(valid, line)
		}
	}
	if len(valid) == 0 {
		return
	}
	network, err := grid.New(names, valid)
	if err != nil {
		lines.fail("%v", err)
		return
	}
	d.market.Network = network
}

func readBusNames(v value) []string {
	const want = `a list of names, as in ["A", "B"]`
	if v.node.isList() && len(v.node.items) == 0 {
		v.expect(want)
	} else if v.node.isList() && len(v.node.items) > maxBuses {
		v.fail("has %d buses, past the limit of %d; use fewer", len(v.node.items), maxBuses)
		return nil
	}
	var names []string
	namedBy := map[string]value{}
	for _, item := range v.list(want) {
		if name := item.name(); name != "" && claimName(namedBy, item, name) {
			names = append(names, name)
		}
	}
	return names
}

// claimName reports whether a name was still free, and records a fault if it was not.
func claimName(namedBy map[string]value, v value, name string) bool {
	if first, isTaken := namedBy[name]; isTaken {
		v.fail("the name %q is already taken by %s; rename one", name, first.where())
		return false
	}
	namedBy[name] = v
	return true
}

var reactance = rule{func(x float64) bool { return numeric.IsFinite(x) && numeric.IsFinite(1/x) }, "a finite number other than zero"}

func (d *decoder) readLine(t *table, name string) grid.Line {
	t.get("name").name()
	line := grid.Line{Name: name}
	line.From, line.To = d.readEnds(t, "from", "to")
	line.Reactance = t.get("reactance").need("reactance = 0.1").number(reactance, 1)
	line.Limit, line.Resistance = t.get("limit").number(limitMW, math.Inf(1)), t.get("resistance").number(notNegative, 0)
	return line
}

// lineNames returns each line's own name, or else from-to, with #2, #3… for parallel ones.
func lineNames(lines *node) []string {
	names := make([]string, len(lines.items))
	count := map[string]int{}
	for i, line := range lines.items {
		from, to := line.field("from").name(), line.field("to").name()
		if names[i] = line.field("name").name(); names[i] != "" || from == "" || to == "" {
			continue
		}
		names[i] = from + "-" + to
		if count[names[i]]++; count[names[i]] > 1 {
			names[i] += fmt.Sprintf("#%d", count[names[i]])
		}
	}
	return names
}

// readEnds reads the two different buses of a line, a path or an FTR.
func (d *decoder) readEnds(t *table, startKey, endKey string) (start, end int) {
	start, hasStart := d.bus(t.get(startKey).need(startKey + " = the name of a bus"))
	end, hasEnd := d.bus(t.get(endKey).need(endKey + " = the name of a bus"))
	if hasStart && hasEnd && start == end {
		t.get(endKey).fail("is the same bus as %s; name another", startKey)
	}
	return start, end
}

// bus reads the name of a bus. It reports false if the key is not given or at fault.
func (d *decoder) bus(v value) (bus int, found bool) {
	d.respellBus(v.node)
	if name := v.name(); name != "" {
		return d.findBus(v, name)
	}
	return 0, false
}

func (d *decoder) findBus(v value, name string) (bus int, found bool) {
	if d.busesUnread {
		return 0, false
	}
	bus, found = d.market.Network.Bus(name)
	switch {
	case found:
	case d.hasOneBus:
		v.fail("there is no bus %q: without buses under [network], the only one is %q", name, singleBus)
	default:
		v.fail("there is no bus %q; %s", name, d.suggest(name, d.market.Network.Buses()))
	}
	return bus, found
}

// needBuses asks for a key that names buses, unless there is just the one.
func (d *decoder) needBuses(v value, form string) value {
	if d.hasOneBus || d.busesUnread {
		return v
	}
	return v.need(fmt.Sprintf(form, d.market.Network.Buses()[0]))
}
