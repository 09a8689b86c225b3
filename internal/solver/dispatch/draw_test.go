package dispatch_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"strconv"

	"dartlab/clearing/grid"
	"dartlab/internal/solver/dispatch"
)

// network is a grid whose line limits a test sets.
type network struct {
	grid     *grid.Network
	islandOf []int
	limits   []float64
	scratch  grid.Scratch
}

func (n *network) Islands() (int, []int)          { return n.grid.Islands(), n.islandOf }
func (n *network) Limits() []float64              { return n.limits }
func (n *network) Flows(flows, mw []float64)      { n.grid.Flows(flows, mw, n.scratch) }
func (n *network) TransferFlows(to, mw []float64) { n.grid.TransferFlows(to, mw, n.scratch) }

func (n *network) ShiftFactors(line int) (int, []float64) { return 0, n.grid.ShiftFactors(line) }

func (n *network) WeighShiftFactors(sum []float64, lines []int, weights []float64) {
	n.grid.WeighShiftFactors(sum, lines, weights, n.scratch)
}

// widestSpread is in decades.
const widestSpread = 6

// drawer draws a hard problem around a dispatch that it knows to be feasible.
type drawer struct {
	*rand.Rand
	isRound      bool    // numbers come from a few values, so that ties abound
	decades      float64 // how widely the numbers of one kind are spread
	mw, price    float64 // their units
	slopedOneIn  int
	hours, buses int
	network      *network
	problem      dispatch.Problem
	feasible     []float64
}

func (d *drawer) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d *drawer) size(unit float64) float64 {
	if d.isRound {
		return unit * float64(1+d.IntN(3))
	}
	return unit * math.Pow(10, d.decades*(d.Float64()-0.5))
}

// slack is often none, so that the feasible dispatch is degenerate.
func (d *drawer) slack() float64 {
	if d.oneIn(3) {
		return 0
	}
	return d.size(d.mw)
}

func draw(seed uint64) *drawer { return drawOver(seed, 0) }

// drawOver draws the number of hours too if that is zero.
func drawOver(seed uint64, hours int) *drawer {
	d := &drawer{Rand: rand.New(rand.NewPCG(seed, 0xd15)), isRound: seed%3 == 0, decades: []float64{1, 3, widestSpread}[seed/3%3], hours: 1}
	d.mw, d.price, d.buses = math.Pow(10, float64(d.IntN(5)-1)), math.Pow(10, float64(d.IntN(9)-3)), 1+d.IntN(10)
	if d.oneIn(3) {
		d.hours = 2 + d.IntN(4)
	}
	if d.slopedOneIn = 3; seed%50 == 49 { // large and smooth, so that many directions are free at once
		d.hours, d.buses, d.slopedOneIn = 8, 8, 1
	}
	d.hours = cmp.Or(hours, d.hours)
	d.drawGrid()
	units := 1 + d.buses + d.IntN(4)
	for hour := range d.hours {
		for range units {
			d.addVariable(hour)
		}
	}
	d.balance()
	for range d.IntN(2 + (d.hours-1)*units) {
		d.addLimit(units)
	}
	return d
}

// drawGrid spreads reactances over up to six decades, and nearly cancels some with a negative one in parallel.
func (d *drawer) drawGrid() {
	for d.network == nil {
		var buses []string
		var lines []grid.Line
		for bus := range d.buses {
			buses = append(buses, strconv.Itoa(bus))
			for links := 0; bus > 0 && links < 2 && !d.oneIn(20); links += 1 + d.IntN(2) {
				line := grid.Line{From: d.IntN(bus), To: bus, Reactance: d.size(0.1)}
				if lines = append(lines, line); d.oneIn(15) {
					line.Reactance *= -1 - math.Pow(10, -d.decades/2*d.Float64())
					lines = append(lines, line)
				}
			}
		}
		if built, err := grid.New(buses, lines); err == nil {
			d.network = &network{grid: built, scratch: built.NewScratch(), limits: make([]float64, len(lines))}
		}
	}
	for bus := range d.buses {
		d.network.islandOf = append(d.network.islandOf, d.network.grid.Island(bus))
	}
}

func (d *drawer) addVariable(hour int) {
	x, sign := d.slack(), 1.0
	if d.oneIn(4) {
		sign = -1
	}
	v := dispatch.Variable{Scale: 1, Lo: max(0, x-d.slack()), Hi: x + d.slack()}
	if v.At[0] = (dispatch.Injection{Bus: hour*d.buses + d.IntN(d.buses), Weight: sign}); d.oneIn(10) {
		v.At[1] = dispatch.Injection{Bus: hour*d.buses + d.IntN(d.buses), Weight: -sign}
	}
	from, price := 0.0, sign*d.size(d.price)
	for range 1 + d.IntN(3) {
		segment := dispatch.Segment{From: from, To: from + d.size(d.mw)}
		if d.oneIn(d.slopedOneIn) {
			segment.Slope = d.size(d.price) / d.size(d.mw)
		}
		segment.Intercept = price - segment.Slope*from
		v.Curve, from = append(v.Curve, segment), segment.To
		if price = segment.Intercept + segment.Slope*from; d.oneIn(2) {
			price += d.size(d.price)
		}
	}
	d.problem.Variables, d.feasible = append(d.problem.Variables, v), append(d.feasible, x)
}

// balance adds the loads that the feasible dispatch serves, and gives the lines limits that it meets.
func (d *drawer) balance() {
	n := d.network
	d.problem.Fixed, d.problem.LowPrice = make([]float64, d.hours*d.buses), -100*d.price
	for j, v := range d.problem.Variables {
		for _, at := range v.At {
			bus, other := at.Bus%d.buses, d.IntN(d.buses)
			if n.islandOf[other] != n.islandOf[bus] {
				other = bus
			}
			d.problem.Fixed[at.Bus-bus+other] -= at.Weight * d.feasible[j]
		}
	}
	for index, flow := range d.flows(d.feasible) {
		line := index % len(n.limits)
		n.limits[line] = max(n.limits[line], math.Abs(flow))
	}
	for line := range n.limits {
		if n.limits[line] += d.slack() / 4; d.oneIn(5) {
			n.limits[line] = math.Inf(1)
		}
	}
}

func (d *drawer) injections(x []float64) []float64 {
	injection := append([]float64(nil), d.problem.Fixed...)
	for j, v := range d.problem.Variables {
		for _, at := range v.At {
			injection[at.Bus] += at.Weight * x[j]
		}
	}
	return injection
}

func (d *drawer) flows(x []float64) []float64 {
	lines := len(d.network.limits)
	injection, flows := d.injections(x), make([]float64, d.hours*lines)
	for hour := range d.hours {
		d.network.Flows(flows[hour*lines:(hour+1)*lines], injection[hour*d.buses:(hour+1)*d.buses])
	}
	return flows
}

// addLimit adds a limit like a ramp, or one like collateral.
func (d *drawer) addLimit(units int) {
	var limit dispatch.Limit
	if j := d.IntN(len(d.feasible)); j >= units && !d.oneIn(6) {
		limit.Terms = []dispatch.Term{{Variable: j, Weight: 1}, {Variable: j - units, Weight: -1}}
	} else {
		for range 1 + d.IntN(5) {
			limit.Terms = append(limit.Terms, dispatch.Term{Variable: d.IntN(len(d.feasible)), Weight: d.size(1)})
		}
	}
	activity := activityOf(limit, d.feasible)
	limit.Lo, limit.Hi = activity-d.slack(), activity+d.slack()
	d.problem.Limits = append(d.problem.Limits, limit)
}

func activityOf(limit dispatch.Limit, x []float64) (sum float64) {
	for _, term := range limit.Terms {
		sum += term.Weight * x[term.Variable]
	}
	return sum
}

// move changes some prices and bounds, and leaves the problem feasible.
func (d *drawer) move() {
	for j := range d.problem.Variables {
		switch v := &d.problem.Variables[j]; d.IntN(6) {
		case 0:
			v.Scale = float64(1+d.IntN(4)) / 2
		case 1:
			v.Shift = d.size(d.price) - d.size(d.price)
		case 2:
			v.Lo, v.Hi = max(0, d.feasible[j]-d.slack()), d.feasible[j]+d.slack()
		}
	}
}
