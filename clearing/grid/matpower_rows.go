package grid

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"dartlab/internal/numeric"
)

// The columns that a DC market reads.
var (
	busNumber, busType  = column{0, "bus_i"}, column{1, "type"}
	busDemand, busShunt = column{2, "Pd"}, column{4, "Gs"}
	busArea             = column{6, "area"}

	fromBus, toBus                    = column{0, "fbus"}, column{1, "tbus"}
	branchReactance, branchLimit      = column{3, "x"}, column{5, "rateA"}
	branchTap, branchShift            = column{8, "ratio"}, column{9, "angle"}
	branchResistance                  = column{2, "r"}
	branchStatus                      = column{10, "status"}
	branchLeastAngle, branchMostAngle = column{11, "angmin"}, column{12, "angmax"}

	genBus, genStatus         = column{0, "bus"}, column{7, "status"}
	genCapacity, genMinimum   = column{8, "Pmax"}, column{9, "Pmin"}
	genFirstRamp, genLastRamp = column{16, "ramp_agc"}, column{18, "ramp_30"}

	dcStatus, dcMinimum, dcCapacity = column{2, "status"}, column{9, "Pmin"}, column{10, "Pmax"}
	dcLossMW, dcLossShare           = column{15, "loss0"}, column{16, "loss1"}
)

const (
	isolatedType = 4
	isolated     = -1 // the position of a bus of that type
	// maxBusNumber keeps bus numbers exact as floating-point values.
	maxBusNumber = 1e15
	// unlimitedRating is the rating from which MATPOWER drops a branch's limit.
	unlimitedRating = 1e10
)

func (r *caseReader) readBuses(c *Case) {
	// All 13 columns are asked for, since a shorter row has lost one and the rest may have moved.
	m, ok := r.matrix("bus", 13)
	r.position = make(map[float64]int, m.Rows)
	var untyped []string
	for i := range m.Rows {
		row := r.row(m, i, "bus row ")
		number, kind := row.values[busNumber.place], row.values[busType.place]
		if _, seen := r.position[number]; seen {
			row.fault("bus %s is listed twice; renumber or delete one", busName(number))
			row.finite(busDemand)
			row.finite(busShunt)
			continue
		}
		if number < 1 || number > maxBusNumber || number != math.Trunc(number) {
			row.fault("%s is %g; give a whole number from 1", busNumber.name, number)
		}
		if kind == 0 { // some programs write it for a bus without a generator
			untyped = append(untyped, busName(number))
		} else if kind != 1 && kind != 2 && kind != 3 && kind != isolatedType {
			row.fault("%s is %g; give 1, 2 or 3, or 4 for an isolated bus", busType.name, kind)
		}
		if kind == isolatedType {
			r.position[number] = isolated
			continue
		}
		r.position[number] = len(r.busNames)
		r.busNames = append(r.busNames, busName(number))
		c.Demand = append(c.Demand, row.finite(busDemand))
		c.Shunt = append(c.Shunt, row.finite(busShunt))
		c.Area = append(c.Area, row.values[busArea.place])
	}
	if untyped != nil {
		c.Warnings = append(c.Warnings, fmt.Sprintf("type 0 is none of MATPOWER's, and each bus that has it is taken to be in service "+
			"(%d in all, the first being bus %s); give type 4 to a bus that is isolated", len(untyped), untyped[0]))
	}
	if ok && len(r.busNames) == 0 {
		r.faults.Add(m.Line(0), "bus", "the case needs at least one bus that is not isolated (type 4)")
	}
}

// ends returns the buses that a row joins; ok is false if either is isolated or unknown.
func (row caseRow) ends() (from, to int, ok bool) {
	from, fromOK := row.bus(fromBus)
	to, toOK := row.bus(toBus)
	return from, to, fromOK && toOK
}

func (row caseRow) refuseLoop(from, to int) {
	if from == to {
		row.fault("it joins bus %s to itself; correct one end, or set its status to 0", row.reader.busNames[from])
	}
}

func (r *caseReader) readBranches(baseMVA float64) []Line {
	m, _ := r.matrix("branch", branchStatus.place+1)
	lines := make([]Line, 0, m.Rows)
	// Rows out of service are counted too, so that switching one off renames no other.
	circuits := make(map[[2]int]int, m.Rows)
	for i := range m.Rows {
		row := r.row(m, i, "branch row ")
		from, to, connected := row.ends()
		if row.isIsolated(fromBus, toBus) {
			continue
		}
		circuits[[2]int{from, to}]++
		status := row.values[branchStatus.place]
		if status != 0 && status != 1 {
			row.fault("status is %g; give 1 for in service or 0 for out of service", status)
		}
		if status != 1 {
			continue
		}
		line := row.branch(baseMVA)
		if !connected {
			continue
		}
		row.refuseLoop(from, to)
		line.Name, line.From, line.To = r.busNames[from]+"-"+r.busNames[to], from, to
		if circuit := circuits[[2]int{from, to}]; circuit > 1 {
			line.Name += "#" + strconv.Itoa(circuit)
		}
		lines = append(lines, line)
	}
	return lines
}

// branch returns a line's electrical data: its flow is baseMVA·(θ_from − θ_to − shift)/(x·tap).
func (row caseRow) branch(baseMVA float64) Line {
	line := Line{Reactance: row.finite(branchReactance), Limit: row.values[branchLimit.place]}
	line.Resistance = row.values[branchResistance.place] * (resistanceBase / baseMVA)
	if tap := row.finite(branchTap); tap != 0 {
		line.Reactance *= tap
	}
	if !numeric.IsFinite(line.Reactance) || !numeric.IsFinite(1/line.Reactance) {
		row.fault("the reactance is %g, so the flow is not determined; give x a small value such as 1e-5, or merge the buses", line.Reactance)
	}
	if degrees := row.finite(branchShift); degrees != 0 {
		line.ShiftMW = -baseMVA * degrees * math.Pi / 180 / line.Reactance
	}
	if !(line.Limit >= 0) {
		row.fault("%s is %g; give a limit in MW, or 0 for none", branchLimit.name, line.Limit)
	}
	if line.Limit == 0 || line.Limit >= unlimitedRating {
		line.Limit = math.Inf(1)
	}
	line.AngleRangeMW = row.angleRange(baseMVA, line)
	return line
}

// angleRange turns a branch's limits on θ_from − θ_to into flows. As in MATPOWER, two zeros mean no limit, and so does a
// full turn.
func (row caseRow) angleRange(baseMVA float64, line Line) [2]float64 {
	const fullTurn = 360
	if len(row.values) <= branchMostAngle.place {
		return [2]float64{}
	}
	least, most := row.values[branchLeastAngle.place], row.values[branchMostAngle.place]
	if least == 0 && most == 0 || !(least > -fullTurn) && !(most < fullTurn) {
		return [2]float64{}
	}
	flow := func(degrees, open float64) float64 {
		if !(math.Abs(degrees) < fullTurn) {
			degrees = open
		}
		return baseMVA*degrees*math.Pi/180/line.Reactance + line.ShiftMW
	}
	a, b := flow(least, math.Inf(-1)), flow(most, math.Inf(1))
	return [2]float64{min(a, b), max(a, b)}
}

func (r *caseReader) readGenerators(c *Case) {
	m, _ := r.matrix("gen", genMinimum.place+1)
	costs := r.costRows("gencost", m.Rows)
	c.Generators = make([]CaseGenerator, 0, m.Rows)
	isPositive := func(x float64) bool { return x > 0 }
	for i := range m.Rows {
		row := r.row(m, i, "gen")
		bus, _ := row.bus(genBus)
		if row.isIsolated(genBus) || row.finite(genStatus) <= 0 {
			continue
		}
		unit := CaseGenerator{Row: i + 1, Bus: bus}
		unit.Minimum, unit.Capacity = row.bounds(genMinimum, genCapacity)
		if costs != nil {
			unit.Cost = r.row(costs, i, "gen").cost(unit.Minimum, unit.Capacity)
			c.HasStartCosts = c.HasStartCosts || slices.ContainsFunc(costs.Row(i)[costModel.place+1:costCount.place], isPositive)
		}
		if m.Columns > genLastRamp.place {
			c.HasRamps = c.HasRamps || slices.ContainsFunc(row.values[genFirstRamp.place:genLastRamp.place+1], isPositive)
		}
		c.Generators = append(c.Generators, unit)
	}
}

func (r *caseReader) readDCLines() (lines []CaseDCLine) {
	if r.fields["dcline"] == nil {
		return nil
	}
	m, _ := r.matrix("dcline", dcLossShare.place+1)
	costs := r.costRows("dclinecost", m.Rows)
	for i := range m.Rows {
		row := r.row(m, i, "dcline")
		from, to, connected := row.ends()
		if row.isIsolated(fromBus, toBus) || row.finite(dcStatus) <= 0 {
			continue
		}
		if connected {
			row.refuseLoop(from, to)
		}
		line := CaseDCLine{Row: i + 1, From: from, To: to, LossMW: row.finite(dcLossMW), LossShare: row.values[dcLossShare.place]}
		if !(math.Abs(line.LossShare) < 1) {
			row.fault("%s is %g; give the loss as a share of the flow, such as 0.02", dcLossShare.name, line.LossShare)
		}
		line.Minimum, line.Capacity = row.bounds(dcMinimum, dcCapacity)
		if costs != nil {
			line.Cost = r.row(costs, i, "dcline").cost(line.Minimum, line.Capacity)
		}
		lines = append(lines, line)
	}
	return lines
}
