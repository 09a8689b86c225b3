// Package vector holds the kernel's dense inner loops, in AVX2 and FMA where the processor has them. The portable
// forms do the same operations in the same order, so both give the same bits.
package vector

import (
	"math"
	"slices"
	"unsafe"
)

// lanes is how many numbers a register holds. Sums keep four registers.
const lanes = 4

// Dot returns Σ a·b. b must be at least as long as a.
func Dot(a, b []float64) float64 {
	if b = b[:len(a)]; hasAVX2 {
		return dotAVX2(a, b)
	}
	return dot(a, b)
}

func dot(a, b []float64) float64 {
	var sums [4 * lanes]float64
	i := 0
	for ; i+len(sums) <= len(a); i += len(sums) {
		for k := range sums {
			sums[k] = math.FMA(a[i+k], b[i+k], sums[k])
		}
	}
	for ; i+lanes <= len(a); i += lanes {
		for k := range lanes {
			sums[k] = math.FMA(a[i+k], b[i+k], sums[k])
		}
	}
	for k := range lanes {
		sums[k] = (sums[k] + sums[lanes+k]) + (sums[2*lanes+k] + sums[3*lanes+k])
	}
	sum := (sums[0] + sums[2]) + (sums[1] + sums[3])
	for ; i < len(a); i++ {
		sum = math.FMA(a[i], b[i], sum)
	}
	return sum
}

// AddScaled adds factor·source to sum.
func AddScaled(sum []float64, factor float64, source []float64) {
	if source = source[:len(sum)]; hasAVX2 {
		addScaledAVX2(sum, source, factor)
		return
	}
	for i, value := range source {
		sum[i] = math.FMA(factor, value, sum[i])
	}
}

// Combination adds multiples of several vectors to one, four to a pass. The zero value is ready.
type Combination struct {
	sum     []float64
	sources [4]*float64
	factors [4]float64
	count   int
}

// Add is [AddScaled], but may wait until the next call with another sum, or of [Combination.Flush].
func (c *Combination) Add(sum []float64, factor float64, source []float64) {
	if source = source[:len(sum)]; factor == 0 || len(sum) == 0 {
		return
	} else if !hasAVX2 {
		AddScaled(sum, factor, source)
		return
	}
	if c.count > 0 && (&sum[0] != &c.sum[0] || len(sum) != len(c.sum)) {
		c.Flush()
	}
	c.sum, c.sources[c.count], c.factors[c.count] = sum, &source[0], factor
	if c.count++; c.count == len(c.sources) {
		addFourAVX2(sum, &c.sources, &c.factors)
		c.count = 0
	}
}

// Flush adds what is waiting.
func (c *Combination) Flush() {
	for k := range c.count {
		addScaledAVX2(c.sum, unsafe.Slice(c.sources[k], len(c.sum)), c.factors[k])
	}
	c.count = 0
}

// Largest returns the greatest |v|, or 0. It passes over NaN.
func Largest(v []float64) (most float64) {
	if hasAVX2 {
		return largestAVX2(v)
	}
	for _, value := range v {
		if size := math.Abs(value); size > most {
			most = size
		}
	}
	return most
}

// Least returns the least of v, or +Inf. It passes over NaN.
func Least(v []float64) float64 {
	if hasAVX2 {
		return leastAVX2(v)
	}
	least := math.Inf(1)
	for _, value := range v {
		if value < least {
			least = value
		}
	}
	return least
}

// Sums returns Σ v and Σ |v|.
func Sums(v []float64) (sum, size float64) {
	if hasAVX2 {
		return sumsAVX2(v)
	}
	var sums, sizes [lanes]float64
	i := 0
	for ; i+lanes <= len(v); i += lanes {
		for k := range lanes {
			sums[k], sizes[k] = sums[k]+v[i+k], sizes[k]+math.Abs(v[i+k])
		}
	}
	sum, size = (sums[0]+sums[2])+(sums[1]+sums[3]), (sizes[0]+sizes[2])+(sizes[1]+sizes[3])
	for _, value := range v[i:] {
		sum, size = sum+value, size+math.Abs(value)
	}
	return sum, size
}

// NextOutside returns the first position, from one on, whose value is not within [lo, hi]; or len(v).
func NextOutside(v []float64, from int, lo, hi float64) int {
	if hasAVX2 {
		from += skipInsideAVX2(v[from:], lo, hi)
	}
	for from < len(v) && v[from] >= lo && v[from] <= hi {
		from++
	}
	return from
}

// NextOver returns the first position, from one on, at which |v| − limit is not under margin; or len(v).
func NextOver(v, limits []float64, from int, margin float64) int {
	if limits = limits[:len(v)]; hasAVX2 {
		from += skipUnderAVX2(v[from:], limits[from:], margin)
	}
	for from < len(v) && math.Abs(v[from])-limits[from] < margin {
		from++
	}
	return from
}

// Ranges holds numbers that each move at a rate, between a floor and a ceiling.
type Ranges struct{ Values, Rates, Floors, Ceilings []float64 }

// Exits writes, for the positions from up to end, how long a step takes each value slack beyond its range. That is +Inf
// where its rate is no more than leastRate either way.
func (r *Ranges) Exits(steps []float64, from, end int, slack, leastRate float64) {
	steps, values, rates, floors, ceilings := steps[from:end], r.Values[from:end], r.Rates[from:end], r.Floors[from:end], r.Ceilings[from:end]
	i := 0
	if hasAVX2 && len(steps) >= lanes {
		i = len(steps) &^ (lanes - 1)
		exitsAVX2(steps[:i], &values[0], &rates[0], &floors[0], &ceilings[0], slack, leastRate)
	}
	for ; i < len(steps); i++ {
		room := ceilings[i] - values[i]
		if rates[i] < 0 {
			room = values[i] - floors[i]
		}
		if steps[i] = math.Inf(1); math.Abs(rates[i]) > leastRate {
			steps[i] = (room + slack) / math.Abs(rates[i])
		}
	}
}

var ones = slices.Repeat([]float64{1}, 512)

// AddConstant adds a number to each of v.
func AddConstant(v []float64, constant float64) {
	for ; len(v) > len(ones); v = v[len(ones):] {
		AddScaled(v[:len(ones)], constant, ones)
	}
	AddScaled(v, constant, ones)
}
