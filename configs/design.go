package configs

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"dartlab/clearing"
)

// readDesign reads how the market prices and pays. Zones are read under nodal pricing too, and are then not used, so
// that one --set turns a study from one design to the other.
func (d *decoder) readDesign(t *table) {
	d.market.PayAsBid = t.get("payment").choice("uniform", "as-bid") == 1
	d.market.RedispatchAtCost = t.get("redispatch").choice("market", "cost") == 1
	isZonal := t.get("pricing").choice("nodal", "zonal") == 1
	zones, transfer := t.get("zones"), t.get("transfer")
	zonal := &clearing.Zonal{Zones: d.readZones(zones)}
	switch {
	case !zones.given():
		transfer.refuse("joins zones, and there are none; give zones = { NAME = [buses] } under [market], or remove it")
	case d.faulty[zones.node] || d.busesUnread:
		return
	case transfer.given() && !transfer.node.isList() && !transfer.node.isTable():
		transfer.choice("lines")
		zonal.Transfers = d.transfersOfLines(zonal.Zones)
	default:
		zonal.Transfers = d.readTransfers(transfer, zonal.Zones)
	}
	if isZonal {
		d.market.Zonal = zonal
	} else if zones.given() && !t.get("pricing").given() {
		d.warn(`market.zones is not used, since prices are nodal. Set market.pricing to "zonal" to use it, or to "nodal" to silence this.`)
	}
}

func (d *decoder) readZones(v value) (zones []clearing.Zone) {
	const want = `the buses of each zone, as in zones = { north = ["A", "B"], south = ["C"] }, or "areas" for those of a case`
	if v.given() && !v.node.isTable() {
		if word, _ := v.node.scalar.(string); folded(word) != "areas" {
			v.expect(want)
		}
		return d.zonesOfAreas(v)
	}
	t, ok := v.table(want)
	if !ok {
		return nil
	}
	if len(t.node.keys) == 0 {
		v.fail("is empty; write %s", want)
	}
	for _, name := range t.node.keys {
		zone := clearing.Zone{Name: name}
		for _, item := range t.get(name).list(`a list of buses, as in ["A", "B"] or [1, 2, "5..9"]`) {
			buses := d.busRange(item)
			zone.Buses, d.faulty[v.node] = append(zone.Buses, buses...), d.faulty[v.node] || buses == nil
		}
		zones = append(zones, zone)
	}
	return zones
}

// busRange reads one bus, or all those whose numbers lie in a range such as "5..9".
func (d *decoder) busRange(v value) (buses []int) {
	name := v.name()
	first, last, isRange := strings.Cut(name, "..")
	lo, errLo := strconv.Atoi(strings.TrimSpace(first))
	hi, errHi := strconv.Atoi(strings.TrimSpace(last))
	if _, isBus := d.market.Network.Bus(name); isBus || !isRange || errLo != nil || errHi != nil {
		if bus, found := d.bus(v); found {
			return []int{bus}
		}
		return nil
	}
	for bus, name := range d.market.Network.Buses() {
		if number, err := strconv.Atoi(name); err == nil && number >= lo && number <= hi {
			buses = append(buses, bus)
		}
	}
	if buses == nil && !d.busesUnread {
		v.fail("no bus has a number from %d to %d; correct the range, with the lower end first", lo, hi)
	}
	return buses
}

func (d *decoder) zonesOfAreas(v value) (zones []clearing.Zone) {
	var areas []string
	if d.grid != nil {
		areas = d.grid.Areas
	}
	if areas == nil && !d.busesUnread && !d.faulty[v.node] {
		v.fail(`"areas" needs a case with areas under network.file; list each zone's buses, as in zones = { north = ["A"], south = ["B"] }`)
	}
	byNumber := func(a, b string) int { return cmp.Or(len(a)-len(b), strings.Compare(a, b)) }
	names := slices.Compact(slices.SortedFunc(slices.Values(areas), byNumber))
	for _, name := range names {
		zones = append(zones, clearing.Zone{Name: "area" + name})
	}
	for bus, name := range areas {
		at, _ := slices.BinarySearchFunc(names, name, byNumber)
		zones[at].Buses = append(zones[at].Buses, bus)
	}
	if len(zones) == 1 {
		d.warn("The case has one area, so market.zones makes one zone. To split it, list each zone's buses.")
	}
	return zones
}

func (d *decoder) readTransfers(v value, zones []clearing.Zone) (transfers []clearing.Transfer) {
	var names []string
	for _, zone := range zones {
		names = append(names, zone.Name)
	}
	spelt := newSpellings(names)
	zoneAt := func(end value) int {
		typed := end.need("the name of a zone").name()
		at := slices.Index(names, typed)
		if at < 0 {
			at = slices.Index(names, spelt.resolve(typed))
		}
		if at < 0 && typed != "" {
			end.fail("there is no zone %q; %s", typed, d.suggest(typed, names))
		}
		return at
	}
	for _, t := range v.entries(`transfer = [{ from = "north", to = "south", limit = 500 }], or "lines"`) {
		next := clearing.Transfer{From: zoneAt(t.get("from")), To: zoneAt(t.get("to")), Limit: t.get("limit").number(transferMW, math.Inf(1))}
		if next.From >= 0 && next.To >= 0 {
			transfers = append(transfers, next)
		}
	}
	return transfers
}

var transferMW = rule{func(x float64) bool { return x >= 0 }, "zero or more MW, or inf for no limit"}

// transfersOfLines lets each pair of zones trade up to the sum of the limits of the lines between them.
func (d *decoder) transfersOfLines(zones []clearing.Zone) (transfers []clearing.Transfer) {
	zoneOf := make([]int, len(d.market.Network.Buses()))
	for z, zone := range zones {
		for _, bus := range zone.Buses {
			zoneOf[bus] = z
		}
	}
	place := map[[2]int]int{}
	for _, line := range d.market.Network.Lines() {
		pair := [2]int{min(zoneOf[line.From], zoneOf[line.To]), max(zoneOf[line.From], zoneOf[line.To])}
		if pair[0] == pair[1] {
			continue
		}
		if _, isListed := place[pair]; !isListed {
			place[pair], transfers = len(transfers), append(transfers, clearing.Transfer{From: pair[0], To: pair[1]})
		}
		transfers[place[pair]].Limit += line.Limit
	}
	return transfers
}
