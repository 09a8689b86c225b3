package cases

import (
	"math"
	"strconv"
)

// A transformer is an impedance between ideal ones of ratios t₁ and t₂, each in per unit of its bus's voltage. It carries
// (θ₁ − θ₂ − shift)/(x·t₁·t₂). One with three windings is three of those that meet at a bus of its own, the star point.

// transformer holds the codes that give the units of a transformer's numbers.
type transformer struct {
	*psseReader
	entry                    record
	label                    string
	ratioCode, impedanceCode float64 // CW and CZ
}

func (r *psseReader) readTransformer(entry record) {
	impedances, windings := r.next(), []record{r.next(), r.next()}
	if entry.number(2, "K", 0) != 0 {
		windings = append(windings, r.next())
	}
	t := transformer{psseReader: r, entry: entry, label: "line " + strconv.Itoa(entry.line)}
	t.ratioCode, t.impedanceCode = t.code(4, "CW", 3), t.code(5, "CZ", 3)
	status, legs := entry.number(11, "STAT", 1), make([]branch, len(windings))
	for w, winding := range windings {
		if bus, isConnected := r.bus(entry, w); isConnected {
			legs[w] = t.winding(winding, bus)
		} else {
			legs[w].from = isolated
		}
	}
	if len(legs) == 3 {
		t.addThreeWindings(impedances, legs, status)
	} else if legs[0].from != isolated && legs[1].from != isolated {
		b := legs[0]
		b.to, b.impedance, b.ratio, b.inService = legs[1].from, t.impedance(impedances, 0), b.ratio*legs[1].ratio, status != 0
		if r.addBranch(impedances, b); status != 0 && status != 1 {
			r.remarks.add("a two-winding transformer's STAT is neither 0 nor 1, and it is taken to be in service", t.label)
		}
	}
	// The magnetising branch draws real power at the first winding.
	if loss := entry.number(7, "MAG1", 0); legs[0].from != isolated && status != 0 && (len(legs) == 2 || status != 4) {
		if t.code(6, "CM", 2) == 2 {
			loss /= wattsPerMW * r.baseMVA
		}
		r.shunt[legs[0].from] += loss * r.baseMVA
	}
}

const wattsPerMW = 1e6

func (t transformer) code(field int, name string, highest float64) float64 {
	code := t.entry.number(field, name, 1)
	if code == 0 {
		t.remarks.add("a transformer's unit code is 0, and the default of 1 is taken", t.label)
		return 1
	}
	if code < 1 || code > highest || code != math.Trunc(code) {
		t.entry.fail("%s is %g; give a whole number from 1 to %g", name, code, highest)
	}
	return code
}

// winding reads a ratio in per unit of the bus's voltage (CW 1), in kV (CW 2), or in per unit of the winding's own (CW 3).
func (t transformer) winding(line record, bus int) branch {
	b := branch{from: bus, ratio: line.number(0, "WINDV", math.NaN()), degrees: line.number(2, "ANG", 0), rated: line.number(3, "the first rating", 0)}
	kV, nominal := t.kV[bus], line.number(1, "NOMV", 0)
	switch {
	case math.IsNaN(b.ratio) && t.ratioCode == 3 && nominal != 0 && kV > 0:
		b.ratio = nominal / kV
	case math.IsNaN(b.ratio):
		b.ratio = 1
	case b.ratio == 0:
		b.ratio = 1
		t.remarks.add("a winding's ratio is 0, and 1 is taken", t.label)
	case t.ratioCode == 1 || t.ratioCode == 3 && nominal == 0:
	case kV <= 0:
		line.fail("with CW %g the ratio needs the voltage of bus %s; give that bus its BASKV", t.ratioCode, t.buses[bus])
	case t.ratioCode == 2:
		b.ratio /= kV
	default:
		b.ratio *= nominal / kV
	}
	control := 6
	if t.version >= 34 {
		control = 15
	}
	if code := line.number(control, "COD", 0); code == 3 || code == 5 {
		t.remarks.add("a phase shifter that controls its flow is held at its angle", t.label)
	}
	return b
}

// impedance returns that between a pair of windings on the system's base. It is given so (CZ 1), on the pair's own base
// (CZ 2), or as the load loss in watts and the size of the impedance on that base (CZ 3).
func (t transformer) impedance(line record, pair int) complex128 {
	r, x, base := line.number(3*pair, "R", 0), line.number(3*pair+1, "X", 0), line.number(3*pair+2, "SBASE", t.baseMVA)
	if t.impedanceCode == 1 {
		return complex(r, x)
	}
	if base <= 0 {
		line.fail("a winding's SBASE is %g; give its base in MVA", base)
		return 1i
	}
	if t.impedanceCode == 3 {
		if r /= wattsPerMW * base; math.Abs(r) > math.Abs(x) {
			line.fail("with CZ 3, the load loss gives a resistance of %g, above the whole impedance of %g; give the loss in watts", r, x)
			return 1i
		}
		x = math.Copysign(math.Sqrt(x*x-r*r), x)
	}
	return complex(r*t.baseMVA/base, x*t.baseMVA/base)
}

// leastLeg is the share of a transformer's reactance that stands in for a leg of the star with none.
const leastLeg = 1e-7

func (t transformer) addThreeWindings(impedances record, legs []branch, status float64) {
	first := -1
	for w := len(legs) - 1; w >= 0; w-- {
		const firstIsOut = 4 // and 2 or 3 for that winding
		out := float64(w + 1)
		if w == 0 {
			out = firstIsOut
		}
		if legs[w].inService = legs[w].from != isolated && status != 0 && status != out; legs[w].inService {
			first = legs[w].from
		}
	}
	if first < 0 {
		return
	}
	z12, z23, z31 := t.impedance(impedances, 0), t.impedance(impedances, 1), t.impedance(impedances, 2)
	name := "star" + t.entry.text(0, "") + "_" + t.entry.text(1, "") + "_" + t.entry.text(2, "") + "_" + t.entry.text(3, "1")
	star := t.addBus(t.lineNames.claim(name), 0, t.c.Areas[first])
	least := leastLeg * (math.Abs(imag(z12)) + math.Abs(imag(z23)) + math.Abs(imag(z31)))
	for w, z := range []complex128{(z12 + z31 - z23) / 2, (z12 + z23 - z31) / 2, (z23 + z31 - z12) / 2} {
		if math.Abs(imag(z)) < least {
			z = complex(real(z), least)
		}
		if legs[w].to, legs[w].impedance = star, z; legs[w].inService {
			t.addBranch(impedances, legs[w])
		}
	}
}
