package piecewise

import (
	"cmp"
	"math"
	"slices"
)

// jump is a point between two spans of a term that do not meet. The term's value there, which a tie decides, need
// not be that of either side.
type jump struct{ at, overLeft float64 }

const jumpShare = 1e-7 // of the values on its two sides, above which a difference is a jump

func (t *tracer) jumps() (jumps []jump, err error) {
	for i := 1; i < len(t.spans); i++ {
		before, after := &t.spans[i-1], &t.spans[i]
		left, right := before.ValueAt(before.To), after.ValueAt(after.From)
		slack := jumpShare*(math.Abs(left)+math.Abs(right)+math.Abs(before.Slope)+math.Abs(after.Slope)) + before.Error + after.Error
		if before.To != after.From || math.Abs(left-right) <= slack {
			continue
		}
		there, err := t.oracle(Vector{before.To})
		if err != nil {
			return nil, err
		}
		if there != nil {
			jumps = append(jumps, jump{before.To, there.Value - left})
		}
	}
	return jumps, nil
}

// findSpikes returns the jumps at which the sum of all terms is above both its sides.
func findSpikes(sum []Span, jumps []jump) (spikes []Peak) {
	slices.SortStableFunc(jumps, func(a, b jump) int { return cmp.Compare(a.at, b.at) })
	for len(jumps) > 0 {
		at, overLeft := jumps[0].at, 0.0
		for ; len(jumps) > 0 && jumps[0].at-at <= hairline/100; jumps = jumps[1:] {
			overLeft += jumps[0].overLeft
		}
		i, _ := slices.BinarySearchFunc(sum, at-hairline/100, func(s Span, t float64) int { return cmp.Compare(s.To, t) })
		if i+1 >= len(sum) {
			break
		}
		left, right := sum[i].ValueAt(at), sum[i+1].ValueAt(at)
		if value := left + overLeft; value-max(left, right) > jumpShare*(math.Abs(value)+math.Abs(sum[i].Slope)) {
			spikes = append(spikes, Peak{Point: Vector{at}, Inside: Vector{at}, Value: value + sum[i].Error, Curved: sum[i].Curved})
		}
	}
	return spikes
}
