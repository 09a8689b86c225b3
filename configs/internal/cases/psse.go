package cases

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/internal/files/input"
)

type psseReader struct {
	rawFile
	c       *Case
	remarks remarks
	version float64
	baseMVA float64

	position      map[float64]int // by bus number: its place among the buses, or isolated
	buses         []string
	kV            []float64
	demand, shunt []float64
	branches      []grid.Line
	lineNames     names
	assetNames    names
	ownerNames    map[string]string // by number
}

const isolated = -1

// rawSection is a part of a RAW file. One without a reader changes no market, unless it has a warning.
type rawSection struct {
	name    string
	words   []string // one of which a comment that announces it has
	since   float64  // the first version that has it
	read    func(*psseReader, record)
	warning string
}

var rawSections = []rawSection{
	{name: "bus data", words: []string{"BUS"}, read: (*psseReader).readBus},
	{name: "load data", words: []string{"LOAD"}, read: (*psseReader).readLoad},
	{name: "fixed shunt data", words: []string{"FIXED"}, read: (*psseReader).readShunt},
	{name: "generator data", words: []string{"GENERATOR"}, read: (*psseReader).readGenerator},
	{name: "branch data", words: []string{"BRANCH", "NON-TRANSFORMER"}, read: (*psseReader).readBranch},
	{name: "switching device data", words: []string{"SYSTEM SWITCHING"}, since: 34, read: (*psseReader).readSwitch},
	{name: "transformer data", words: []string{"TRANSFORMER DATA"}, read: (*psseReader).readTransformer},
	{name: "area data", words: []string{"AREA"}},
	{name: "two-terminal DC data", words: []string{"TWO-TERMINAL"}, read: (*psseReader).readDCLine},
	{name: "VSC DC line data", words: []string{"VOLTAGE SOURCE", "VSC"}, read: (*psseReader).readVSCLine},
	{name: "impedance correction data", words: []string{"IMPEDANCE"}, warning: "impedance correction tables are not applied, so each transformer keeps its nominal reactance"},
	{name: "multi-terminal DC data", words: []string{"MULTI-TERMINAL"}, warning: "multi-terminal DC lines are not read, so they carry nothing"},
	{name: "multi-section line data", words: []string{"MULTI-SECTION"}},
	{name: "zone data", words: []string{"ZONE"}},
	{name: "inter-area transfer data", words: []string{"INTER-AREA"}, warning: "scheduled transfers between areas are not held, so the market sets them"},
	{name: "owner data", words: []string{"OWNER"}, read: (*psseReader).readOwner},
	{name: "FACTS device data", words: []string{"FACTS"}, warning: "FACTS devices are not read, so one in series carries nothing"},
	{name: "switched shunt data", words: []string{"SWITCHED"}},
	{name: "GNE device data", words: []string{"GNE"}, warning: "GNE devices are not read"},
	{name: "induction machine data", words: []string{"INDUCTION"}, warning: "induction machines are not read, so their MW are not in the market"},
	{name: "substation data", words: []string{"SUBSTATION"}, warning: "the switches inside substations are not read, so an open one splits no bus"},
}

// ParsePSSE reads the text of a PSS/E RAW file of version 33, 34 or 35. Its generators have no costs.
func ParsePSSE(name, text string) (*Case, error) {
	if count := strings.Count(text, "\n"); count > maxRecords {
		return nil, &input.Error{File: name, Message: "the file has more than the limit of " + strconv.Itoa(maxRecords) + " lines; keep only the part that is needed"}
	}
	r := &psseReader{
		rawFile:  rawFile{faults: input.Faults{File: name}, lines: strings.Split(text, "\n")},
		c:        &Case{IsShunt: map[string]bool{}},
		position: map[float64]int{}, lineNames: names{}, assetNames: names{}, ownerNames: map[string]string{},
	}
	if r.readHeading(); r.faults.Err() == nil {
		r.readSections()
	}
	if err := r.faults.Err(); err != nil {
		return nil, err
	}
	network, err := grid.New(r.buses, r.branches)
	if err != nil {
		return nil, &input.Error{File: name, Message: err.Error()}
	}
	r.c.Market.Network = network
	r.addLoads()
	r.nameOwners()
	r.c.Warnings = append(r.c.Warnings, r.remarks.sentences()...)
	return r.c, nil
}

func (r *psseReader) readHeading() {
	first, _ := r.nextEntry()
	if _, err := strconv.Atoi(first.text(0, "")); err != nil {
		first.fail("this is not a PSS/E RAW file, whose first line is as in 0, 100.0, 33")
		return
	}
	r.baseMVA, r.version = first.number(1, "SBASE", baseMVA), math.Floor(first.number(2, "REV", 0))
	switch {
	case r.version < 33 || r.version > 35:
		first.fail("the version (REV) is %s, and dartlab reads 33, 34 and 35; save the case from PSS/E as one of those", first.text(2, "not given"))
	case first.number(0, "IC", 0) != 0:
		first.fail("IC is not 0, so the file holds changes to another case; save the whole case from PSS/E")
	case r.baseMVA <= 0:
		first.fail("SBASE is %g; give the system's base in MVA, as in 100", r.baseMVA)
	}
	r.read = min(r.read+2, len(r.lines)) // the title

	// From version 34, settings of the solvers may come before the buses.
	start := r.read
	entry, isEntry := r.nextEntry()
	if _, err := strconv.Atoi(entry.text(0, "")); isEntry && err == nil || r.version < 34 {
		r.read, r.isOver = start, false
		return
	}
	for isEntry {
		_, isEntry = r.nextEntry()
	}
}

func (r *psseReader) readSections() {
	lastNeeded := slices.IndexFunc(rawSections, func(s rawSection) bool { return s.name == "VSC DC line data" })
	for at := 0; at < len(rawSections) && !r.isOver; {
		section := rawSections[at]
		r.section = section.name
		entry, isEntry := r.nextEntry()
		if isEntry && section.warning != "" {
			r.c.warn("%s", section.warning)
		}
		for ; isEntry; entry, isEntry = r.nextEntry() {
			if section.read != nil {
				section.read(r, entry)
			}
		}
		if r.isOver && !r.hasMark && at <= lastNeeded {
			r.faults.Add(r.read, section.name, "the file ends here, with no 0 after this section and no Q after the last; it may have been cut short")
		}
		at = r.sectionAfter(at, entry.comment)
	}
	if len(r.buses) == 0 {
		r.faults.Add(0, "bus data", "the case needs at least one bus that is not isolated (type 4)")
	}
}

// sectionAfter follows the comment at a section's end, since some programs leave out sections that are empty.
func (r *psseReader) sectionAfter(at int, comment string) int {
	_, announced, _ := strings.Cut(strings.ToUpper(comment), "BEGIN ")
	for next := at + 1; next < len(rawSections); next++ {
		if slices.ContainsFunc(rawSections[next].words, func(word string) bool { return strings.HasPrefix(announced, word) }) {
			return next
		}
	}
	if at++; at < len(rawSections) && rawSections[at].since > r.version {
		at++
	}
	return at
}

func (r *psseReader) readBus(entry record) {
	number, kind := entry.number(0, "I", 0), entry.number(3, "IDE", 1)
	const highest = 1e9
	switch _, isSeen := r.position[number]; {
	case number < 1 || number > highest || number != math.Trunc(number):
		entry.fail("the bus number is %g; give a whole number from 1", number)
	case isSeen:
		entry.fail("bus %.0f is listed twice; renumber or delete one", number)
	case math.Abs(kind) == 4:
		r.position[number] = isolated
	default:
		r.position[number] = r.addBus(spell(number), entry.number(2, "BASKV", 0), spell(entry.number(4, "AREA", 1)))
	}
}

func spell(number float64) string { return strconv.FormatFloat(number, 'f', -1, 64) }

func (r *psseReader) addBus(name string, kV float64, area string) int {
	r.buses, r.kV, r.c.Areas = append(r.buses, name), append(r.kV, kV), append(r.c.Areas, area)
	r.demand, r.shunt = append(r.demand, 0), append(r.shunt, 0)
	return len(r.buses) - 1
}

// bus returns the place of the bus that a field names, and false if it is isolated or unknown. A minus marks a metered end.
func (r *psseReader) bus(entry record, field int) (int, bool) {
	number := math.Abs(entry.number(field, "the bus", 0))
	at, isKnown := r.position[number]
	if !isKnown {
		entry.fail("bus %s is not in the bus data; add that bus or correct the number", spell(number))
	}
	return at, isKnown && at != isolated
}

// readLoad takes the parts of constant power, current and admittance at 1 per unit of voltage, less distributed generation.
func (r *psseReader) readLoad(entry record) {
	bus, isConnected := r.bus(entry, 0)
	mw := entry.number(5, "PL", 0) + entry.number(7, "IP", 0) + entry.number(9, "YP", 0)
	if r.version >= 34 && entry.text(16, "") == "1" {
		mw -= entry.number(14, "DGENP", 0)
	}
	if isConnected && entry.number(2, "STATUS", 1) != 0 {
		r.demand[bus] += mw
	}
}

func (r *psseReader) readShunt(entry record) {
	if bus, isConnected := r.bus(entry, 0); isConnected && entry.number(2, "STATUS", 1) != 0 {
		r.shunt[bus] += entry.number(3, "GL", 0)
	}
}

func (r *psseReader) addLoads() {
	m := &r.c.Market
	for bus, name := range r.buses {
		if mw := r.demand[bus]; mw != 0 {
			m.Loads = append(m.Loads, clearing.Load{Name: r.assetNames.claim("load" + name), Bus: bus, MW: clearing.Constant(mw)})
		}
		if mw := r.shunt[bus]; mw != 0 {
			m.Loads = append(m.Loads, clearing.Load{Name: r.assetNames.claim("shunt" + name), Bus: bus, MW: clearing.Constant(mw)})
			r.c.IsShunt[m.Loads[len(m.Loads)-1].Name] = true
		}
	}
}

// unsetMW is what PSS/E writes for a bound on output that was never given.
const unsetMW = 9999

func (r *psseReader) readGenerator(entry record) {
	status, firstOwner := 14, 18
	if r.version >= 35 { // NREG and BASLOD are new
		status, firstOwner = 15, 20
	}
	bus, isConnected := r.bus(entry, 0)
	capacity, minimum := entry.number(status+2, "PT", unsetMW), entry.number(status+3, "PB", -unsetMW)
	if !isConnected || entry.number(status, "STAT", 1) == 0 {
		return
	}
	name := r.assetNames.claim("gen" + r.buses[bus] + "_" + entry.text(1, "1"))
	if minimum == -unsetMW {
		minimum = min(0, capacity)
		r.remarks.add("PB is not set, so a minimum of 0 MW is taken", name)
	} else if minimum < 0 && minimum < capacity {
		r.remarks.add("PB is below zero, so the unit buys power whenever the price is below its cost", name)
	}
	if capacity == unsetMW {
		r.remarks.add("PT is not set, so the capacity is 9999 MW", name)
	}
	if minimum > capacity {
		entry.fail("PB is %g and PT is %g; give numbers with PB ≤ PT", minimum, capacity)
	}
	r.c.Market.Generators = append(r.c.Market.Generators, clearing.Generator{Name: name, Bus: bus, Minimum: clearing.Constant(minimum), Capacity: clearing.Constant(capacity)})
	r.c.Owners = append(r.c.Owners, largestOwner(entry, firstOwner))
}

// largestOwner returns the number of the one among a unit's four owners that has the largest share.
func largestOwner(entry record, first int) (owner string) {
	const mostOwners = 4
	largest := 0.0
	for field := first; field < first+2*mostOwners; field += 2 {
		if number, share := entry.number(field, "an owner", 0), entry.number(field+1, "an owner's share", 1); number != 0 && share > largest {
			owner, largest = spell(number), share
		}
	}
	return owner
}

func (r *psseReader) readOwner(entry record) {
	r.ownerNames[spell(entry.number(0, "I", 0))] = entry.text(1, "")
}

func (r *psseReader) nameOwners() {
	taken, nameOf := names{}, map[string]string{"": ""}
	for g, number := range r.c.Owners {
		if _, isNamed := nameOf[number]; !isNamed {
			nameOf[number] = taken.claim(cmp.Or(r.ownerNames[number], "owner"+number))
		}
		r.c.Owners[g] = nameOf[number]
	}
}
