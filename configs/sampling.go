package configs

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// sampler pairs the random inputs of one market. Every input takes the midpoints of equally likely strata;
// only their order is random.
type sampler struct {
	seed        uint64
	stage       string
	count       int     // scenarios
	levels      int     // strata of each input on a grid; 0 for a Latin hypercube
	correlation float64 // between any two normal inputs

	autocorrelation float64   // between one hour and the next
	lastScore       []float64 // by scenario: the input's standard normal in the hour before
}

// quantiles returns where in its distribution an input lies in each scenario, in (0, 1). The axis is its
// place among the inputs of a grid.
func (s *sampler) quantiles(name string, axis, period int, isNormal bool) []float64 {
	var strata []int
	switch {
	case s.levels > 0:
		return midpoints(s.gridStrata(axis, period), s.levels)
	case isNormal && s.correlation > 0 || s.autocorrelation > 0:
		strata = s.correlatedStrata(name, period, isNormal)
	default:
		strata = s.shuffled(name, period)
	}
	return midpoints(strata, s.count)
}

func midpoints(strata []int, count int) []float64 {
	points := make([]float64, len(strata))
	for i, stratum := range strata {
		points[i] = (float64(stratum) + 0.5) / float64(count)
	}
	return points
}

func standardNormal(quantile float64) float64 { return math.Sqrt2 * math.Erfinv(2*quantile-1) }

// shuffled returns an order of the scenarios that depends on the seed, the name and the period alone.
func (s *sampler) shuffled(name string, period int) []int {
	key := sha256.Sum256(fmt.Appendf(nil, "%d %d %s", s.seed, period, name))
	return rand.New(rand.NewChaCha8(key)).Perm(s.count)
}

// gridStrata returns one digit of each scenario's number. Later periods number the scenarios afresh, or a
// low scenario would be low all day.
func (s *sampler) gridStrata(axis, period int) []int {
	strata := ascending(s.count)
	if period > 0 {
		strata = s.shuffled(s.stage, period)
	}
	stride := 1
	for range axis {
		stride *= s.levels
	}
	for i := range strata {
		strata[i] = strata[i] / stride % s.levels
	}
	return strata
}

// correlatedStrata ranks the scenarios by √ρ·common + √(1−ρ)·own, of two standard normals. With an autocorrelation φ, that
// is the shock e of the score z = φ·(z of the hour before) + √(1−φ²)·e, so an input's hours must be drawn in order. Taking
// the rank, and not the score itself, leaves each input exactly its midpoints.
func (s *sampler) correlatedStrata(name string, period int, isNormal bool) []int {
	common, score := midpoints(s.shuffled(s.stage, period), s.count), midpoints(s.shuffled(name, period), s.count)
	shared, kept := s.correlation, s.autocorrelation
	if !isNormal {
		shared = 0
	}
	for i, own := range score {
		score[i] = float64(math.Sqrt(shared)*standardNormal(common[i])) + float64(math.Sqrt(1-shared)*standardNormal(own))
		if period > 0 && kept > 0 {
			score[i] = float64(kept*s.lastScore[i]) + float64(math.Sqrt(1-float64(kept*kept))*score[i])
		}
	}
	s.lastScore = score
	order := ascending(s.count)
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(score[a], score[b]) })
	strata := make([]int, s.count)
	for rank, scenario := range order {
		strata[scenario] = rank
	}
	return strata
}

func ascending(count int) []int {
	numbers := make([]int, count)
	for i := range numbers {
		numbers[i] = i
	}
	return numbers
}
