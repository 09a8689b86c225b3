package equilibrium

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"dartlab/engine/internal/game"
)

const (
	andersonMemory = 12
	// Acceleration gives up after andersonTries sweeps in a row that do not halve the residual.
	andersonTries = 4
)

// accelerate runs Anderson's method on simultaneous best responses, and reports whether it halved their distance
// from the bids. If not, the bids and the path are left as they were.
//
// With N similar players, Gauss-Seidel sweeps need about N² rounds. The simultaneous map diverges, but has only a
// few distinct eigenvalues, and on a linear map Anderson's method needs one step for each.
func (s *search) accelerate() (helped bool, err error) {
	origin, pathLength := game.Clone(s.Decisions), len(s.path)
	best, bestLength := origin, pathLength
	var points, residuals [][]float64
	start, least := 0.0, math.Inf(1)
	for idle := 0; idle < andersonTries && s.maySweep() && least > atRest/10; idle++ {
		r, err := s.sweep(true, 0)
		if isMarketFailure(err) || s.endsPhase(err) {
			break
		} else if err != nil {
			return false, err
		}
		size := floats.Norm(r.wanted, 2)
		if points == nil {
			start = size
		}
		if size < least/2 {
			least, idle, best, bestLength = size, -1, game.Clone(s.Decisions), len(s.path)
		}
		points, residuals = append(points, s.flatten(s.Decisions)), append(residuals, r.wanted)
		if len(points) > andersonMemory+1 {
			points, residuals = points[1:], residuals[1:]
		}
		s.PlaceAll(s.unflatten(andersonStep(points, residuals, 2/float64(len(s.players)+1))))
	}
	if helped = least < start; !helped {
		best, bestLength = origin, pathLength
	}
	s.PlaceAll(best)
	s.path = s.path[:bestLength]
	return helped, nil
}

// andersonStep returns the mix of the points whose mix of residuals is least, moved along that by weight.
func andersonStep(points, residuals [][]float64, weight float64) []float64 {
	const rankCutoff = 1e-9
	last := len(points) - 1
	next, residual := slices.Clone(points[last]), slices.Clone(residuals[last])
	if last > 0 {
		differences, lengths := mat.NewDense(len(next), last, nil), make([]float64, last)
		for k := range last {
			column := floats.SubTo(make([]float64, len(next)), residuals[k], residuals[last])
			if lengths[k] = floats.Norm(column, 2); lengths[k] > 0 {
				floats.Scale(1/lengths[k], column)
			}
			differences.SetCol(k, column)
		}
		var svd mat.SVD
		if svd.Factorize(differences, mat.SVDThin) && svd.Rank(rankCutoff) > 0 {
			var shares mat.VecDense
			svd.SolveVecTo(&shares, mat.NewVecDense(len(next), residuals[last]), svd.Rank(rankCutoff))
			for k := range last {
				if lengths[k] == 0 {
					continue
				}
				share := -shares.AtVec(k) / lengths[k]
				for i := range next {
					next[i] += share * (points[k][i] - points[last][i])
					residual[i] += share * (residuals[k][i] - residuals[last][i])
				}
			}
		}
	}
	floats.AddScaled(next, weight, residual)
	return next
}
