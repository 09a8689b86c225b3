package configs

import (
	"fmt"
	"math"

	"dartlab/clearing"
	"dartlab/internal/numeric"
)

// side is the sign of a curve's slope.
type side float64

const (
	supply side = 1
	demand side = -1
)

// curveUse says what a curve is for.
type curveUse struct {
	stage *stage // whose scenarios its numbers may vary over
	side  side
	// span returns the MW that an exponential curve must cover. It is called after the draws.
	span func() (from, to float64)
}

// curveForm is one way to write a curve.
type curveForm struct {
	numbers []*clearing.Table[float64]
	// pieces and build take the numbers of one period and scenario. A problem says what is wrong with them.
	pieces func(numbers []float64) float64
	build  func(numbers []float64) (curve clearing.Curve, problem string)
}

const curveExample = "a price, { intercept = 10, slope = 0.1 }, { blocks = [{ mw = 50, price = 20 }] } " +
	"or { exponential = { scale = 20, rate = 0.001 } }"

// curve reads a marginal price against MW. The table is filled after the draws, and stays nil if the key
// is not given or at fault.
func (v value) curve(use curveUse, into *clearing.Table[clearing.Curve]) {
	if !v.given() {
		return
	}
	form := &curveForm{pieces: func([]float64) float64 { return 1 }}
	if !v.isShapedCurve() {
		form.read(use, v, finite)
		form.build = func(x []float64) (clearing.Curve, string) { return clearing.Flat(x[0]), "" }
	} else {
		t, _ := v.table("")
		switch key, given := t.oneOf("blocks", "exponential", "intercept"); key {
		case "blocks":
			form.readBlocks(use, given)
			t.get("slope").refuse("cannot stand beside blocks; keep one")
		case "exponential":
			form.readExponential(use, given)
			t.get("slope").refuse("cannot stand beside exponential; keep one")
		default:
			form.readLinear(use, t)
		}
	}
	v.d.afterDraws = append(v.d.afterDraws, func() { *into = form.tabulate(v) })
}

// isShapedCurve tells a curve's own table from a flat price, which is a table too if it is random or in a
// file.
func (v value) isShapedCurve() bool {
	for _, key := range []string{"uniform", "normal", "values", "file", "column", "columns", "intervals"} {
		if v.node.field(key) != nil {
			return false
		}
	}
	return v.node.isTable()
}

func (f *curveForm) read(use curveUse, v value, r rule) {
	table := new(clearing.Table[float64])
	use.stage.read(v, r, table)
	f.numbers = append(f.numbers, table)
}

func (f *curveForm) readLinear(use curveUse, t *table) {
	intercept, slope := t.get("intercept"), t.get("slope")
	if !intercept.given() && !slope.given() {
		t.fail("is not a curve; write %s", curveExample)
		return
	}
	slopeRule := rule{notNegative.allows, "a finite slope of zero or more, as supply is intercept + slope·MW"}
	if use.side == demand {
		slopeRule.want = "a finite slope of zero or more, as demand is intercept − slope·MW"
	}
	f.read(use, intercept.need("the price at 0 MW, as in intercept = 10"), finite)
	f.read(use, slope.need("the change in price for each MW, as in slope = 0.1"), slopeRule)
	f.build = func(x []float64) (clearing.Curve, string) { return clearing.Linear(x[0], float64(use.side)*x[1]), "" }
}

func (f *curveForm) readBlocks(use curveUse, v value) {
	const want = "blocks = [{ mw = 50, price = 20 }, …]"
	if v.node.isList() && len(v.node.items) == 0 {
		v.expect(want)
	}
	for _, block := range v.entries(want) {
		f.read(use, block.get("mw").need("the block's size, as in mw = 50"), notNegative)
		f.read(use, block.get("price").need("price = 20"), finite)
	}
	f.pieces = func(x []float64) float64 { return float64(len(x) / 2) }
	f.build = func(x []float64) (clearing.Curve, string) {
		var blocks []clearing.Block
		for i := 0; i < len(x); i += 2 {
			block := clearing.Block{MW: x[i], Price: x[i+1]}
			if block.MW == 0 {
				continue
			}
			if n := len(blocks); n > 0 && float64(use.side)*(block.Price-blocks[n-1].Price) < 0 {
				return clearing.Curve{}, fmt.Sprintf("block %d is priced %g after %g; order the blocks so that prices %s",
					i/2+1, block.Price, blocks[n-1].Price, use.side.direction())
			}
			blocks = append(blocks, block)
		}
		return clearing.Blocks(blocks...), ""
	}
}

func (s side) direction() string {
	if s == demand {
		return "fall"
	}
	return "rise"
}

// An exponential curve takes up to this many chords for each unit of its exponent, and in all.
const chordsPerExponent, mostChords = 320, 1 << 16

func (f *curveForm) readExponential(use curveUse, v value) {
	t, ok := v.table("{ scale = 20, rate = 0.001 }")
	if !ok {
		return
	}
	rateRule := rule{notNegative.allows, "a finite rate of zero or more, so that the price rises"}
	if use.side == demand {
		rateRule = rule{func(x float64) bool { return notNegative.allows(-x) }, "a finite rate of zero or less, so that the price falls"}
	}
	f.read(use, t.get("scale").need("the price at 0 MW, as in scale = 20"), notNegative)
	f.read(use, t.get("rate").need("the growth for each MW, as in rate = 0.001"), rateRule)
	var from, to float64
	v.d.afterDraws = append(v.d.afterDraws, func() { from, to = use.span() })
	f.pieces = func(x []float64) float64 {
		if !numeric.IsFinite(to - from) {
			return 0
		}
		return min(8+chordsPerExponent*math.Abs(x[1]*(to-from)), mostChords)
	}
	f.build = func(x []float64) (clearing.Curve, string) {
		price := func(mw float64) float64 { return x[0] * math.Exp(x[1]*mw) }
		switch {
		case !numeric.IsFinite(to - from):
			return clearing.Curve{}, "an exponential curve needs a finite range; give the generator a capacity, " +
				"or the load its mw, and no infinite minimum"
		case !numeric.IsFinite(price(from)) || !numeric.IsFinite(price(to)):
			return clearing.Curve{}, fmt.Sprintf("the price overflows between %g and %g MW; bring the rate nearer zero", from, to)
		}
		return clearing.Smooth(price, from, to), ""
	}
}

// tabulate builds a curve for each period and scenario in which the numbers differ.
func (f *curveForm) tabulate(v value) clearing.Table[clearing.Curve] {
	tables := make([]clearing.Table[float64], len(f.numbers))
	for i, table := range f.numbers {
		tables[i] = *table
	}
	periods, scenarios := shapeOf(tables...)
	if periods == 0 {
		return nil
	}
	numbers, valid := make([]float64, len(tables)), true
	for i, table := range tables {
		numbers[i] = table.At(0, 0)
	}
	v.d.requireRoom(v, float64(periods)*float64(scenarios)*(numbersPerCurve+numbersPerPiece*f.pieces(numbers)))
	curves := tabulate(v, periods, scenarios, numbersPerCurve, func(period, scenario int) (curve clearing.Curve) {
		if !valid {
			return curve
		}
		for i, table := range tables {
			numbers[i] = atRow(table, period, periods, scenario)
		}
		if valid = v.d.reserve(v, numbersPerPiece*f.pieces(numbers)); !valid {
			return curve
		}
		curve, problem := f.build(numbers)
		if valid = problem == ""; !valid {
			if at := when(period, scenario, periods, scenarios); at != "" {
				problem = at[1:] + ", " + problem
			}
			v.fail("%s", problem)
		}
		return curve
	})
	if !valid {
		return nil
	}
	return curves
}
