package milp

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"dartlab/internal/testenv"
)

var inf = math.Inf(1)

func eachSolver(t *testing.T, test func(t *testing.T, s *Solver)) {
	for _, name := range Names() {
		t.Run(name, func(t *testing.T) {
			testenv.Program(t, name)
			temporary := t.TempDir()
			t.Setenv("TMPDIR", temporary)
			s, err := Find(name)
			if err != nil {
				t.Fatal(err)
			}
			test(t, s)
			if left, _ := os.ReadDir(temporary); len(left) > 0 {
				t.Errorf("left behind: %v", left)
			}
		})
	}
}

func solve(t *testing.T, s *Solver, m *Model, want Status) *Solution {
	t.Helper()
	solution, err := s.Solve(t.Context(), m, time.Minute)
	if err != nil || solution.Status != want {
		t.Fatalf("got %+v, %v; want %s", solution, err, want)
	}
	return solution
}

func near(t *testing.T, what string, got []float64, want ...float64) {
	t.Helper()
	for i := range want {
		if math.Abs(got[i]-want[i]) > 1e-8*(1+math.Abs(want[i])) {
			t.Errorf("%s: got %v, want %v", what, got, want)
			return
		}
	}
}

func TestLinearProgramWithDuals(t *testing.T) {
	eachSolver(t, func(t *testing.T, s *Solver) {
		m := &Model{}
		cheap, dear := m.Continuous("a name, with = signs", 0, inf), m.Continuous("", 0, inf)
		free, negative := m.Continuous("a very long name that goes on and on and on", -inf, inf), m.Continuous("n", -inf, -2)
		m.Continuous("unused", -3, -3)
		m.Objective = Expr{[]Term{{cheap, 4}, {cheap, 6}, {dear, 30}, {free, 1}, {negative, -1}}, 7}
		m.Equal("a balance whose name is also rather long", cheap.Times(3).Plus(3, dear.Times(1)), 1000)
		m.Between("line", -100, cheap.Times(1), 100)
		m.Between("nothing", -inf, dear.Times(1), inf)
		m.AtLeast("floor", free.Times(1).Plus(1, Constant(5)), 0)
		for _, s := range []*Solver{s, s.Alternative()} {
			got := solve(t, s, m, Optimal)
			near(t, "x", got.X, 100, 700.0/3, -5, -2, -3)
			near(t, "objective and bound", []float64{got.Objective, got.Bound}, 8004, 8004)
			near(t, "duals", got.Duals, 10, -20, 0, 1)
		}
	})
}

func TestIntegers(t *testing.T) {
	eachSolver(t, func(t *testing.T, s *Solver) {
		m := &Model{}
		on, output, count := m.Binary("on"), m.Continuous("output", 0, inf), m.Integer("count", 0, inf)
		m.Objective = Expr{Terms: []Term{{on, 100}, {output, 2}, {count, 1}}}
		m.AtLeast("demand", output.Times(1), 40)
		m.AtMost("capacity", output.Times(1).Plus(-90, on.Times(1)), 0)
		m.AtLeast("count", count.Times(2), 7)
		for _, s := range []*Solver{s, s.Alternative()} {
			got := solve(t, s, m, Optimal)
			near(t, "x", got.X, 1, 40, 4)
			near(t, "duals", got.Duals, 2, 0, 0)
		}
		m.Equal("odd", count.Times(2), 9)
		solve(t, s, m, Infeasible)
	})
}

func TestInfeasibleAndUnboundedPrograms(t *testing.T) {
	eachSolver(t, func(t *testing.T, s *Solver) {
		m := &Model{}
		x, y := m.Continuous("x", 0, inf), m.Continuous("y", 0, inf)
		m.Objective = x.Times(-1)
		m.AtMost("r", x.Times(1).Plus(-1, y.Times(1)), 1)
		solve(t, s, m, Unbounded)
		m.AtMost("r", x.Times(1).Plus(1, y.Times(1)), -1)
		solve(t, s, m, Infeasible)
	})
}

// A weight of 10⁹ lets a binary of 10⁻⁹ pass for zero, and x = 1 then costs nothing.
func TestALeakingBigMIsNeverCalledOptimal(t *testing.T) {
	eachSolver(t, func(t *testing.T, s *Solver) {
		m := &Model{}
		on, x, y := m.Binary("on"), m.Continuous("x", 0, inf), m.Continuous("y", 0, inf)
		m.Objective = Expr{Terms: []Term{{on, 5}, {y, 3}}}
		m.AtLeast("demand", x.Times(1).Plus(1, y.Times(1)), 1)
		m.AtMost("link", x.Times(1).Plus(-1e9, on.Times(1)), 0)
		got, err := s.Solve(t.Context(), m, time.Minute)
		if err != nil || got.Bound > 3+1e-6 || got.X != nil && got.Objective < 3-1e-6 {
			t.Errorf("got %+v, %v; the optimum is 3", got, err)
		}
	})
}

// Cornuéjols and Dawande's market split problem takes branch and bound hours at this size.
func TestTimeLimit(t *testing.T) {
	eachSolver(t, func(t *testing.T, s *Solver) {
		m, random := &Model{}, rand.New(rand.NewPCG(1, 2))
		for range 60 {
			m.Binary("x")
		}
		for range 7 {
			over, under := m.Continuous("over", 0, inf), m.Continuous("under", 0, inf)
			sum, total := over.Times(1).Plus(-1, under.Times(1)), 0
			for j := range 60 {
				weight := random.IntN(100)
				sum.Add(float64(weight), Var(j))
				total += weight
			}
			m.Equal("split", sum, float64(total/2))
			m.Objective.AddExpr(1, over.Times(1).Plus(1, under.Times(1)))
		}
		got, err := s.Solve(t.Context(), m, time.Second)
		if err != nil || got.Status != Feasible && got.Status != Undecided || got.Bound > 1e-6 {
			t.Errorf("got %+v, %v", got, err)
		}
	})
}

func fakeSolver(t *testing.T, script string) *Solver {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("this test needs a shell and /proc")
	}
	path := filepath.Join(t.TempDir(), "glpsol")
	if err := os.WriteFile(path, []byte("#!/bin/sh\n"+script+"\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	return &Solver{Name: "glpsol", Path: path, backend: backends[0]}
}

func TestASolverThatHangsIsEndedWithItsChildren(t *testing.T) {
	note := filepath.Join(t.TempDir(), "pid")
	s := fakeSolver(t, "sleep 600 & echo $! > '"+note+"'; wait")
	got, err := s.Solve(t.Context(), &Model{}, 100*time.Millisecond)
	if err != nil || got.Status != Undecided {
		t.Fatalf("got %+v, %v", got, err)
	}
	text, _ := os.ReadFile(note)
	pid, err := strconv.Atoi(strings.TrimSpace(string(text)))
	if err != nil {
		t.Fatal(err)
	}
	for range 100 {
		state, err := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat")
		if errors.Is(err, os.ErrNotExist) || errors.Is(err, syscall.ESRCH) || strings.Contains(string(state), ") Z ") {
			return
		}
		time.Sleep(20 * time.Millisecond)
	}
	t.Error("the solver's child is still running")
}

func TestFailures(t *testing.T) {
	if _, err := fakeSolver(t, "echo out of memory; exit 1").Solve(t.Context(), &Model{}, time.Minute); err == nil || !strings.Contains(err.Error(), "out of memory") {
		t.Errorf("a crash gave %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := fakeSolver(t, "sleep 600").Solve(ctx, &Model{}, time.Minute); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled solve gave %v", err)
	}
	m := &Model{}
	m.AtMost("row", m.Binary("x").Times(math.NaN()), 1)
	if err := m.WriteMPS(&strings.Builder{}); err == nil {
		t.Error("a weight of NaN was written")
	}
	t.Setenv("PATH", t.TempDir())
	for name, fails := range map[string]bool{"": false, "none": false, "cbc": true, "gurobi": true} {
		if s, err := Find(name); s != nil || errors.Is(err, ErrNoSuchSolver) != fails {
			t.Errorf("Find(%q) = %v, %v", name, s, err)
		}
	}
}
