package cases

import (
	"math"

	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/internal/numeric"
)

// branch is a line or a winding, with its impedance per unit on the system's base. A rating of zero is none.
type branch struct {
	from, to              int
	impedance             complex128
	ratio, degrees, rated float64
	inService             bool
}

// addBranch names a branch as MATPOWER's are named. Those out of service are counted, so that switching one renames no other.
func (r *psseReader) addBranch(entry record, b branch) {
	line := grid.Line{Name: r.lineNames.claim(r.buses[b.from] + "-" + r.buses[b.to]), From: b.from, To: b.to, Limit: b.rated}
	line.Reactance, line.Resistance = imag(b.impedance)*b.ratio*baseMVA/r.baseMVA, real(b.impedance)*baseMVA/r.baseMVA
	switch {
	case !b.inService:
		return
	case b.from == b.to:
		entry.fail("it joins bus %s to itself; correct one end, or set its status to 0", r.buses[b.from])
	case !numeric.IsFinite(line.Reactance) || !numeric.IsFinite(1/line.Reactance):
		entry.fail("the reactance is %g, so the flow is not determined; give X a small value such as 0.0001", line.Reactance)
	case b.rated < 0:
		entry.fail("the first rating is %g; give a limit in MVA, or 0 for none", b.rated)
	case b.rated == 0:
		line.Limit = math.Inf(1)
	}
	line.ShiftMW = shiftMW(b.degrees, line.Reactance)
	r.branches = append(r.branches, line)
}

// shiftMW returns the flow that a phase shift drives through a reactance.
func shiftMW(degrees, reactance float64) float64 {
	if degrees == 0 {
		return 0
	}
	return -baseMVA * degrees * math.Pi / 180 / reactance
}

func (r *psseReader) ends(entry record) (from, to int, areConnected bool) {
	from, hasFrom := r.bus(entry, 0)
	to, hasTo := r.bus(entry, 1)
	return from, to, hasFrom && hasTo
}

func (r *psseReader) readBranch(entry record) {
	rating, shunts := 6, 9
	if r.version >= 34 { // a name, and twelve ratings for three
		rating, shunts = 7, 19
	}
	from, to, areConnected := r.ends(entry)
	b := branch{from: from, to: to, impedance: complex(entry.number(3, "R", 0), entry.number(4, "X", 0)), ratio: 1,
		rated: entry.number(rating, "the first rating", 0), inService: entry.number(shunts+4, "ST", 1) != 0}
	if !areConnected {
		return
	}
	if r.addBranch(entry, b); b.inService {
		r.shunt[from] += r.baseMVA * entry.number(shunts, "GI", 0)
		r.shunt[to] += r.baseMVA * entry.number(shunts+2, "GJ", 0)
	}
}

// switchReactance is that of a breaker for which none is given.
const switchReactance = 1e-4

func (r *psseReader) readSwitch(entry record) {
	if from, to, areConnected := r.ends(entry); areConnected {
		r.addBranch(entry, branch{from: from, to: to, impedance: complex(0, entry.number(3, "X", switchReactance)), ratio: 1,
			rated: entry.number(4, "RATE1", 0), inService: entry.number(16, "STAT", 1) != 0})
	}
}

// addDCLine holds a line at its schedule, since the file gives it no range. Of mw taken at one end, lossMW do not arrive.
func (r *psseReader) addDCLine(entry record, from, to int, mw, lossMW float64) {
	if from == to {
		entry.fail("it joins bus %s to itself; correct one end, or set MDC to 0", r.buses[from])
	}
	name := entry.text(0, "dcline"+r.buses[from]+"-"+r.buses[to])
	name = r.lineNames.claim(r.assetNames.claim(name))
	r.c.Market.Links = append(r.c.Market.Links, clearing.Link{Name: name, From: from, To: to, Minimum: mw, Capacity: mw, LossMW: lossMW})
	r.remarks.add("each DC line is held at its scheduled MW", name)
}

// readDCLine reads a schedule in MW at the rectifier, in MW at the inverter if it is negative, or in amperes.
func (r *psseReader) readDCLine(entry record) {
	from, hasFrom := r.bus(r.next(), 0)
	to, hasTo := r.bus(r.next(), 0)
	mode, ohms, set, kV := entry.number(1, "MDC", 0), entry.number(2, "RDC", 0), entry.number(3, "SETVL", 0), entry.number(4, "VSCHD", 0)
	if !hasFrom || !hasTo || mode == 0 {
		return
	}
	if kV <= 0 {
		entry.fail("VSCHD is %g; give the line's voltage in kV", kV)
		return
	}
	// The scheduled voltage is taken as the inverter's.
	kA := math.Abs(set) / kV
	if mode == 2 {
		kA = math.Abs(set) / 1000
	} else if set > 0 {
		kA = 2 * set / (kV + math.Sqrt(kV*kV+4*math.Abs(ohms)*set))
	}
	if loss := ohms * kA * kA; mode != 2 && set > 0 {
		r.addDCLine(entry, from, to, set, loss)
	} else {
		r.addDCLine(entry, from, to, kV*kA+loss, loss)
	}
}

// readVSCLine takes the schedule of the converter that controls MW, which is what it feeds into its bus.
func (r *psseReader) readVSCLine(entry record) {
	const controlsMW = 2
	converters := [2]record{r.next(), r.next()}
	if converters[0].number(1, "TYPE", 0) != controlsMW {
		converters[0], converters[1] = converters[1], converters[0]
	}
	to, hasTo := r.bus(converters[0], 0)
	from, hasFrom := r.bus(converters[1], 0)
	if !hasFrom || !hasTo || entry.number(1, "MDC", 1) == 0 || converters[0].number(1, "TYPE", 0) == 0 || converters[1].number(1, "TYPE", 0) == 0 {
		return
	}
	if converters[0].number(1, "TYPE", 0) != controlsMW {
		entry.fail("neither converter controls MW; give one of them TYPE 2")
	}
	r.addDCLine(entry, from, to, converters[0].number(3, "DCSET", 0), 0)
	r.remarks.add("the losses of VSC lines are left out", r.c.Market.Links[len(r.c.Market.Links)-1].Name)
}
