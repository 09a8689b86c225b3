package sparse

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func fromDense(dense *mat.SymDense) *Symmetric {
	m := NewSymmetric(dense.SymmetricDim())
	for i := range dense.SymmetricDim() {
		for j := range i + 1 {
			if dense.At(i, j) != 0 {
				m.Add(i, j, dense.At(i, j))
			}
		}
	}
	return m
}

func solve(f *Factor, rhs []float64) []float64 {
	work, solution := make([]float64, len(rhs)), make([]float64, len(rhs))
	for row, value := range rhs {
		work[f.Position(row)] = value
	}
	f.Solve(work)
	for row := range solution {
		solution[row] = work[f.Position(row)]
	}
	return solution
}

func TestSolveAgreesWithDenseLU(t *testing.T) {
	diagonals := map[string]func(random *rand.Rand, offDiagonal float64) float64{
		"definite":      func(random *rand.Rand, offDiagonal float64) float64 { return offDiagonal + random.Float64() },
		"indefinite":    func(random *rand.Rand, _ float64) float64 { return random.NormFloat64() },
		"zero diagonal": func(*rand.Rand, float64) float64 { return 0 },
		"tiny diagonal": func(random *rand.Rand, _ float64) float64 { return 1e-12 * random.NormFloat64() },
	}
	for name, diagonal := range diagonals {
		t.Run(name, func(t *testing.T) {
			random, compared := rand.New(rand.NewPCG(1, 2)), 0
			for range 200 {
				n := 2 + random.IntN(40)
				dense := mat.NewSymDense(n, nil)
				for i := range 3 * n {
					dense.SetSym(i%n, (i%n+1+random.IntN(n-1))%n, random.NormFloat64())
				}
				rhs := make([]float64, n)
				for i := range n {
					dense.SetSym(i, i, diagonal(random, mat.Norm(mat.NewVecDense(n, mat.Row(nil, i, dense)), 1)))
					rhs[i] = random.NormFloat64()
				}
				var want mat.VecDense
				if mat.Cond(dense, 1) > 1e6 || want.SolveVec(dense, mat.NewVecDense(n, rhs)) != nil {
					continue
				}
				factor, err := fromDense(dense).Factorise()
				if err != nil {
					t.Fatalf("order %d: %v", n, err)
				}
				for i, got := range solve(factor, rhs) {
					if !(math.Abs(got-want.AtVec(i)) <= 1e-8*mat.Norm(&want, 2)) {
						t.Fatalf("order %d: x[%d] = %g, want %g", n, i, got, want.AtVec(i))
					}
				}
				compared++
			}
			if compared < 150 {
				t.Errorf("only %d matrices were fit to compare", compared)
			}
		})
	}
}

func TestSingularMatrixNamesADependentRow(t *testing.T) {
	for name, values := range map[string][]float64{
		"zero row":              {5, 0, 0, 0, 1, 0, 0, 0, 0},
		"equal rows":            {5, 0, 0, 0, 1, 1, 0, 1, 1},
		"equal within rounding": {5, 0, 0, 0, 0.1, 0.3, 0, 0.3, 0.9},
		"NaN":                   {5, 0, 0, 0, 1, 0, 0, 0, math.NaN()},
	} {
		_, err := fromDense(mat.NewSymDense(3, values)).Factorise()
		if singular, ok := errors.AsType[*Singular](err); !ok || singular.Row != 2 {
			t.Errorf("%s: got %v, want row 2 singular", name, err)
		}
	}
}

func TestStarIsFactoredWithoutFill(t *testing.T) {
	const n = 1000
	m := NewSymmetric(n)
	m.Add(0, 0, n)
	for leaf := 1; leaf < n; leaf++ {
		m.Add(leaf, leaf, 1)
		m.Add(0, leaf, -1)
	}
	factor, err := m.Factorise()
	if err != nil {
		t.Fatal(err)
	}
	if len(factor.entries) != n-1 {
		t.Errorf("%d entries, want %d", len(factor.entries), n-1)
	}
	// Each leaf is the hub plus 1, so the hub's row reads n·x − (n−1)(x+1) = 1.
	ones := make([]float64, n)
	for i := range ones {
		ones[i] = 1
	}
	if x := solve(factor, ones); x[0] != n || x[n-1] != n+1 {
		t.Errorf("hub %g and leaf %g, want %d and %d", x[0], x[n-1], n, n+1)
	}
	if allocations := testing.AllocsPerRun(10, func() { factor.Solve(ones) }); allocations != 0 {
		t.Errorf("Solve allocates %g times", allocations)
	}
}

func TestHugeDenseTailIsRefusedBeforeItIsAllocated(t *testing.T) {
	const n = 100_000
	m := NewSymmetric(n)
	for i := 0; i < n; i += 2 {
		m.Add(i, i+1, 1)
	}
	if _, err := m.Factorise(); !errors.Is(err, ErrTooDense) {
		t.Errorf("got %v, want ErrTooDense", err)
	}
}

func TestEliminationStopsAtTheWorkLimit(t *testing.T) {
	const n = 20
	m := NewSymmetric(n)
	for i := range n {
		m.Add(i, i, n)
		for j := range i {
			m.Add(i, j, -1)
		}
	}
	m.updates = maxUpdates - n*n
	if _, err := m.Factorise(); !errors.Is(err, ErrTooDense) {
		t.Errorf("got %v, want ErrTooDense", err)
	}
}
