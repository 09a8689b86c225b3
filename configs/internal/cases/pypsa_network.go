package cases

import (
	"math"

	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/internal/numeric"
)

func (r *pypsaReader) readNetwork() {
	var buses []string
	r.need("buses.csv")
	for _, bus := range r.components("buses") {
		r.position[bus.name], buses, r.buses = len(buses), append(buses, bus.name), append(r.buses, bus.row)
		if country := bus.text("country"); country != "" {
			r.c.Areas = append(r.c.Areas, country)
		}
	}
	if len(r.c.Areas) < len(buses) {
		r.c.Areas = nil
	}
	if len(buses) == 0 {
		r.fail("the network has no buses; add them to buses.csv")
		return
	}
	var lines []grid.Line
	var limits []clearing.Table[float64]
	for _, kind := range []string{"lines", "transformers"} {
		for _, branch := range r.components(kind, "bus0", "bus1") {
			line, limit := r.readBranch(branch)
			lines, limits = append(lines, line), append(limits, limit)
			if limit != nil {
				r.c.Market.LineLimits = limits
			}
		}
	}
	if r.c.Market.LineLimits != nil {
		r.c.Market.LineLimits = limits
	}
	if r.err() == nil {
		r.c.Market.Network = r.newNetwork(buses, lines)
	}
}

func (r *reading) newNetwork(buses []string, lines []grid.Line) *grid.Network {
	network, err := grid.New(buses, lines)
	if err != nil {
		r.fail("%v", err)
	}
	return network
}

// readBranch returns a line or a transformer, and its limit by hour if that varies.
func (r *pypsaReader) readBranch(c component) (line grid.Line, limits clearing.Table[float64]) {
	line = grid.Line{Name: c.claim(r.lineNames), From: c.busAt("bus0"), To: c.busAt("bus1")}
	impedance, key := complex(c.number("r", 0), c.number("x", 0)), "x"
	if c.kind == "transformers" { // per unit on s_nom
		perUnit := baseMVA / c.limit("s_nom", 0)
		line.Resistance, line.Reactance = real(impedance)*perUnit, imag(impedance)*perUnit*c.number("tap_ratio", 1)
		line.ShiftMW = shiftMW(c.mean("phase_shift", 0), line.Reactance)
		c.nameUnread(unread{"phase_shift_min", 0}, unread{"phase_shift_max", 0})
	} else { // in ohms
		kV := r.buses[line.From].number("v_nom", 1)
		if line.Resistance, line.Reactance = real(impedance)*baseMVA/(kV*kV), imag(impedance)*baseMVA/(kV*kV); r.buses[line.From].text("carrier") == "DC" {
			line.Reactance, key = line.Resistance, "r" // voltages divide the flow on a DC grid as angles do on an AC one
		}
	}
	switch isDetermined := numeric.IsFinite(line.Reactance) && numeric.IsFinite(1/line.Reactance); {
	case !isDetermined && c.text("type") != "":
		c.fail("type", "standard types are not in the folder; call network.calculate_dependent_values() before the export, or use dartlab.from_pypsa")
	case !isDetermined:
		c.fail(key, "gives a reactance of %g, so the flow is not determined; give it, and a transformer's s_nom, a value other than zero", line.Reactance)
	case c.text("type") != "":
		c.remark(c.kind + ": a standard type is not looked up, and the impedance beside it is taken")
	}
	c.nameUnread(unread{"v_ang_min", math.Inf(-1)}, unread{"v_ang_max", math.Inf(1)})

	byHour := scaled(c.nominal("s_nom"), c.series("s_max_pu", 1))
	for _, mw := range byHour {
		if line.Limit = max(line.Limit, mw); !(mw >= 0) {
			c.fail("s_nom", "times s_max_pu is %g; give zero or more MW", mw)
			break
		}
	}
	if limits = byRow(byHour); len(limits) == 1 {
		limits = nil
	}
	return line, limits
}

func (r *pypsaReader) readLinks() {
	for _, c := range r.components("links", "bus0", "bus1") {
		nominal := c.nominal("p_nom")
		link := clearing.Link{
			Name: c.claim(r.assetNames, r.lineNames), From: c.busAt("bus0"), To: c.busAt("bus1"), LossShare: 1 - c.mean("efficiency", 1),
			Minimum: scaled(nominal, []float64{c.mean("p_min_pu", 0)})[0], Capacity: scaled(nominal, []float64{c.mean("p_max_pu", 1)})[0],
			Cost: clearing.Linear(c.mean("marginal_cost", 0), 2*c.mean("marginal_cost_quadratic", 0)),
		}
		if set := c.mean("p_set", math.NaN()); r.holdsPSet && !math.IsNaN(set) {
			link.Minimum, link.Capacity = set, set
		}
		if c.flag("committable", false) {
			link.Minimum = min(link.Minimum, 0)
			c.remark("links: commitment is not modelled, so they may carry anything up to their capacity")
		}
		if c.text("bus2") != "" || c.text("bus3") != "" || c.text("bus4") != "" {
			c.remark("links: only bus0 and bus1 are read, so further buses get nothing")
		}
		c.nameUnread(unread{"ramp_limit_up", math.NaN()}, unread{"ramp_limit_down", math.NaN()}, unread{"delay", 0})
		r.c.Market.Links = append(r.c.Market.Links, link)
	}
}
