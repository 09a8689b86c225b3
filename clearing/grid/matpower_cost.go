package grid

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"dartlab/internal/files/matlab"
	"dartlab/internal/numeric"
)

var costModel, costCount = column{0, "MODEL"}, column{3, "NCOST"}

const (
	piecewiseModel, polynomialModel = 1, 2
	firstCostParameter              = 4
	maxCostDegree                   = 10
	// arithmeticTolerance is the relative error left by floating-point work on exact inputs.
	arithmeticTolerance = 1e-12
	// leastRoundedDigits is how many significant digits a fraction needs to count as rounded:
	// 33.33 may stand for 100/3, but 2.5 and 1200 mean what they say.
	leastRoundedDigits = 4
	// widestRangeMW stands in for an open end of a unit's range when convexity is checked.
	widestRangeMW = 1e12
)

// costRows returns the matrix that has a cost for each of so many units, or nil.
func (r *caseReader) costRows(field string, units int) *matlab.Matrix {
	given, isMatrix := r.fields[field].(*matlab.Matrix)
	isAbsent := r.fields[field] == nil || isMatrix && given.Rows == 0
	if units == 0 || isAbsent && field != "gencost" {
		return nil
	}
	if r.lacksCosts = r.lacksCosts || isAbsent; isAbsent && r.mayLackCosts {
		return nil
	}
	if isAbsent {
		r.faults.Add(0, field, "the case has no generator costs, so no market can be cleared on it; "+
			"add mpc.gencost with a row for each generator, such as 2 0 0 2 30 0 for 30 $/MWh")
		return nil
	}
	m, ok := r.matrix(field, firstCostParameter)
	if !ok {
		return nil
	}
	// The second half of a gencost with twice the rows prices reactive power.
	if m.Rows != units && (field != "gencost" || m.Rows != 2*units) {
		r.faults.Add(m.Line(0), field, "there are %d rows, but %s has %d; give each of those one row here, in service or not",
			m.Rows, strings.TrimSuffix(field, "cost"), units)
		return nil
	}
	return m
}

// cost reads a row of gencost or dclinecost for a unit with that range of MW.
func (row caseRow) cost(minimum, capacity float64) CaseCost {
	model, count := row.values[costModel.place], row.values[costCount.place]
	needed, least := count, 0.0
	if model == piecewiseModel {
		needed, least = 2*count, 2
	}
	parameters := row.values[firstCostParameter:]
	switch {
	case model != piecewiseModel && model != polynomialModel:
		row.fault("the cost's %s is %g; give 1 for piecewise linear or 2 for polynomial", costModel.name, model)
	case count < least || count != math.Trunc(count):
		row.fault("the cost's %s is %g; give a whole number, at least %g", costCount.name, count, least)
	case needed > float64(len(parameters)):
		row.fault("the cost's %s is %g, which takes %g values after it, but the row has %d", costCount.name, count, needed, len(parameters))
	case slices.ContainsFunc(parameters[:int(needed)], func(x float64) bool { return !numeric.IsFinite(x) }):
		row.fault("the cost holds NaN or Inf; give finite numbers")
	case model == piecewiseModel:
		return CaseCost{Points: row.piecewiseCost(parameters[:int(needed)])}
	default:
		return CaseCost{Polynomial: row.polynomialCost(parameters[:int(needed)], minimum, capacity)}
	}
	return CaseCost{}
}

// piecewiseCost returns the corners, less any that rounding has lifted above their neighbours' chord.
func (row caseRow) piecewiseCost(parameters []float64) []CostPoint {
	points := make([]CostPoint, len(parameters)/2)
	for i := range points {
		points[i] = CostPoint{parameters[2*i], parameters[2*i+1]}
	}
	// A point that stands twice adds nothing, unless no other is left.
	if distinct := slices.Compact(slices.Clone(points)); len(distinct) > 1 {
		points = distinct
	}
	for i := range points {
		if i > 0 && (points[i].MW <= points[i-1].MW || !numeric.IsFinite(slope(points[i-1], points[i]))) {
			row.fault("the cost's points must rise in MW, but %g follows %g; order them, and count only real points in %s",
				points[i].MW, points[i-1].MW, costCount.name)
			return nil
		}
	}
	hull := lowerHull(points)
	piece := 0
	for i, point := range points {
		if point.MW > hull[piece+1].MW {
			piece++
		}
		left, right := hull[piece], hull[piece+1]
		if point == left || point == right {
			continue
		}
		price := slope(left, right)
		excess := point.Cost - left.Cost - price*(point.MW-left.MW)
		if excess > point.rounding(price)+max(left.rounding(price), right.rounding(price)) {
			// Between two corners of the hull, the price must fall somewhere.
			for i+2 < len(points) && slope(points[i-1], points[i]) <= slope(points[i], points[i+1]) {
				i++
			}
			row.fault("the cost is not convex: its marginal price falls from %.8g to %.8g $/MWh at %g MW; "+
				"give points whose slopes never fall", slope(points[i-1], points[i]), slope(points[i], points[i+1]), points[i].MW)
			return nil
		}
	}
	return hull
}

func slope(a, b CostPoint) float64 { return (b.Cost - a.Cost) / (b.MW - a.MW) }

func lowerHull(points []CostPoint) []CostPoint {
	hull := make([]CostPoint, 0, len(points))
	for _, point := range points {
		for n := len(hull); n >= 2 && slope(hull[n-2], hull[n-1]) > slope(hull[n-1], point); n-- {
			hull = hull[:n-1]
		}
		hull = append(hull, point)
	}
	return hull
}

// rounding returns how far, in $/h, printing may have moved a point off a line of that slope.
func (p CostPoint) rounding(price float64) float64 {
	return printingError(p.Cost) + math.Abs(price)*printingError(p.MW)
}

// printingError is half a unit in the last digit of a number that looks rounded.
func printingError(x float64) float64 {
	whole, fraction, _ := strings.Cut(strconv.FormatFloat(math.Abs(x), 'f', -1, 64), ".")
	slack := arithmeticTolerance * math.Abs(x)
	if fraction != "" && len(strings.TrimLeft(whole+fraction, "0")) >= leastRoundedDigits {
		slack += 0.5 * math.Pow10(-len(fraction))
	}
	return slack
}

// polynomialCost turns MATPOWER's order round and drops the highest terms that are zero.
func (row caseRow) polynomialCost(parameters []float64, minimum, capacity float64) []float64 {
	for len(parameters) > 1 && parameters[0] == 0 {
		parameters = parameters[1:]
	}
	if degree := len(parameters) - 1; degree > maxCostDegree {
		row.fault("the cost has degree %d, above the limit of %d; give it as piecewise linear", degree, maxCostDegree)
		return nil
	}
	cost := polynomial(slices.Clone(parameters))
	slices.Reverse(cost)
	if len(cost) <= 2 || minimum == capacity {
		return cost
	}
	curvature := cost.derivative().derivative()
	for _, mw := range curvature.extremes(max(minimum, -widestRangeMW), min(capacity, widestRangeMW)) {
		if value, size := curvature.at(mw); value < -arithmeticTolerance*size {
			row.fault("the cost is not convex: its marginal price falls as output rises at %.6g MW; "+
				"give coefficients whose second derivative is not negative from Pmin to Pmax", mw)
			return nil
		}
	}
	return cost
}

// polynomial holds the coefficients of x⁰, x¹, …
type polynomial []float64

// at returns the value at x and the sum of its terms' sizes.
func (p polynomial) at(x float64) (value, size float64) {
	for _, coefficient := range slices.Backward(p) {
		value, size = value*x+coefficient, size*math.Abs(x)+math.Abs(coefficient)
	}
	return value, size
}

func (p polynomial) derivative() polynomial {
	result := make(polynomial, len(p)-1)
	for power := range result {
		result[power] = float64(power+1) * p[power+1]
	}
	return result
}

// extremes returns rising points, from low to high, between each two of which p is monotone.
func (p polynomial) extremes(low, high float64) []float64 {
	if len(p) <= 2 {
		return []float64{low, high}
	}
	rate := p.derivative()
	falls := func(x float64) bool { value, _ := rate.at(x); return value < 0 }
	points, bounds := []float64{low}, rate.extremes(low, high)
	for i := range len(bounds) - 1 {
		left, right := bounds[i], bounds[i+1]
		if falls(left) == falls(right) {
			continue
		}
		const halvings = 100 // from the widest range to below 1e-17 MW
		for range halvings {
			if middle := (left + right) / 2; falls(middle) == falls(left) {
				left = middle
			} else {
				right = middle
			}
		}
		points = append(points, left)
	}
	return append(points, high)
}
