package configs

import (
	"math"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
)

// book is an agent's virtual bids while they are read.
type book struct {
	agents.Book
	labels []string // by position: the bus, or source>sink
}

// readBook is nil if the key is not given or is not a table.
func (d *decoder) readBook(v value) *agents.Book {
	t, ok := v.table(`a table, as in virtual = { buses = ["A"], max_mw = 50 }`)
	if !ok {
		return nil
	}
	b := &book{}
	b.readPositions(t)
	b.Priced = t.get("priced").boolean(false)
	references, startPrice := t.get("reference_price"), t.get("start_price")
	if collateral := t.get("collateral"); collateral.given() {
		b.Collateral = new(collateral.number(notNegative, 0))
		references.need("the collateral that each MW takes, as in reference_price = 2")
	}
	if !b.Priced {
		startPrice.refuse("applies only with priced = true; add that, or remove it")
	}
	readEach(b, t.get("max_mw"), true, readMaxMW, func(p *agents.Position, mw clearing.Table[float64]) { p.MaxMW = mw })
	readEach(b, t.get("start"), false, readFinite, func(p *agents.Position, mw clearing.Table[float64]) { p.Start = mw })
	readEach(b, startPrice, false, readFinite, func(p *agents.Position, price clearing.Table[float64]) { p.StartPrice = price })
	readEach(b, references, true, readReferences, func(p *agents.Position, r referencePrices) {
		p.IncReference, p.DecReference = r.inc, r.dec
	})
	return &b.Book
}

func (b *book) readPositions(t *table) {
	d, buses, paths := t.d, t.get("buses"), t.get("paths")
	isListed := map[string]bool{}
	add := func(v value, label string, position agents.Position) {
		if isListed[label] {
			v.fail("%q is listed twice; remove one", label)
		} else if label != "" {
			isListed[label], b.labels, b.Positions = true, append(b.labels, label), append(b.Positions, position)
		}
	}
	if !paths.given() {
		d.needBuses(buses, "where it may bid, as in buses = [%q], or paths = [{ source, sink }]")
		if !buses.given() && d.hasOneBus {
			add(buses, singleBus, agents.Position{})
		}
	}
	for _, item := range buses.list(`a list of names, as in ["A", "B"]`) {
		bus, _ := d.bus(item)
		add(item, item.node.name(), agents.Position{Bus: bus})
	}
	for _, path := range paths.entries(`paths = [{ source = "A", sink = "B" }]`) {
		source, sink := d.readEnds(path, "source", "sink")
		label := path.node.field("source").name() + ">" + path.node.field("sink").name()
		add(path.value, label, agents.Position{Bus: source, UpToCongestion: true, Sink: sink})
	}
	if len(b.Positions) == 0 && !d.faulty[t.entry] && !d.busesUnread {
		t.fail("has nowhere to bid; list a bus or a path")
	}
}

// readEach reads a key that holds one value for all positions, or a table of them by bus and path. With
// isComplete such a table may leave none out.
func readEach[T any](b *book, v value, isComplete bool, read func(value) T, store func(*agents.Position, T)) {
	if !v.given() {
		return
	}
	if !b.isByPosition(v.node) {
		shared := read(v)
		for p := range b.Positions {
			store(&b.Positions[p], shared)
		}
		return
	}
	t, _ := v.table("")
	newSpellings(b.labels).respellKeys(t.node)
	for p, label := range b.labels {
		own := t.get(label)
		if isComplete {
			own.need("a value for each bus and path, or one for all")
		}
		if own.given() {
			store(&b.Positions[p], read(own))
		}
	}
}

// isByPosition tells a table by bus from the tables that are one value.
func (b *book) isByPosition(n *node) bool {
	for _, key := range []string{"file", "column", "inc", "dec"} {
		if n.field(key) != nil && !slices.Contains(b.labels, key) {
			return false
		}
	}
	return n.isTable()
}

func readFinite(v value) clearing.Table[float64] { return v.hourly(finite) }

func readMaxMW(v value) clearing.Table[float64] {
	if mw, _ := v.node.number(); math.IsInf(mw, 1) {
		return nil
	}
	return v.hourly(notNegative)
}

// referencePrices are the $ of collateral that a MW takes, above and below zero.
type referencePrices struct{ inc, dec float64 }

func readReferences(v value) referencePrices {
	if !v.node.isTable() {
		price := v.number(notNegative, 0)
		return referencePrices{price, price}
	}
	t, _ := v.table("")
	return referencePrices{
		t.get("inc").need("the reference price of an INC, as in inc = 75").number(notNegative, 0),
		t.get("dec").need("the reference price of a DEC, as in dec = 11").number(notNegative, 0),
	}
}
