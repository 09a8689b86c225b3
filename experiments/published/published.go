// Package published runs the built-in examples that restate published studies, and sets their figures beside the
// published ones.
//
// Each figure has up to two references. The published one is as printed. The recomputed one comes from a program
// independent of dartlab, and stands in where a paper gives no figure, a misprint or a local optimum.
package published

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"sync"

	"dartlab/engine"
	"dartlab/internal/parallel"
)

// Study is one publication's model, with the cases that reproduce it.
type Study struct {
	Name   string `json:"name"`
	Title  string `json:"title"`
	Source string `json:"source"`

	// Experiments lists the publication's own. A publication's studies share them out.
	Experiments []Experiment `json:"experiments,omitempty"`

	specs []caseSpec
}

// Studies returns every published study. Unless full is set, the Monte Carlo studies take only their first draws, and the robust day its first case.
func Studies(full bool) []Study {
	networkDraws, newEnglandDraws := firstNetworkDraws, firstNewEnglandDraws
	if full {
		networkDraws, newEnglandDraws = allNetworkDraws, allNewEnglandDraws
	}
	studies := []Study{
		strategicLoads(), priceSensitivity(),
		singleBus(), smallNetworks(), lineCapacities(), randomNetworks(networkDraws), newEngland(), randomNewEngland(newEnglandDraws),
		gasPipeline(), twoNodes(), twoNodeSweeps(), threeNodes(), priceMakers(full), classics(),
	}
	for i := range studies {
		studies[i].Experiments = experimentsOf[studies[i].Name]
	}
	return studies
}

// Case is one example with its overrides, and the figures that it gave.
type Case struct {
	Label   string   `json:"label"`
	Command string   `json:"command"` // the dartlab command that the figures come from
	Example string   `json:"example"`
	Set     []string `json:"set,omitempty"`     // as for --set
	Problem string   `json:"problem,omitempty"` // why it failed or was skipped
	Figures []Figure `json:"figures"`
	Curves  []Curve  `json:"curves,omitempty"`
}

// Figure is one of ours beside its references. A value that does not exist is nil.
type Figure struct {
	Name       string   `json:"name"`
	Published  *float64 `json:"published"`
	Recomputed *float64 `json:"recomputed"`
	Ours       *float64 `json:"ours"`
	Tolerance  string   `json:"tolerance"`
	Verdict    Verdict  `json:"verdict"`
	Reason     string   `json:"reason,omitempty"` // why it differs, or is not checked
}

// Cells returns the figure as a row of a table: its name, the three values, the tolerance and the verdict.
func (f *Figure) Cells() []string {
	cells, decimals := []string{f.Name, "", "", "", f.Tolerance, string(f.Verdict)}, 4
	if f.Ours != nil && math.Abs(*f.Ours) >= 100 {
		decimals = 2
	}
	for i, value := range []*float64{f.Published, f.Recomputed} {
		if value != nil {
			cells[1+i] = strconv.FormatFloat(*value, 'f', -1, 64)
			_, fraction, _ := strings.Cut(cells[1+i], ".")
			decimals = max(decimals, len(fraction)+1)
		}
	}
	if f.Ours != nil {
		scale := math.Pow10(decimals)
		cells[3] = strconv.FormatFloat(math.Round(*f.Ours*scale)/scale+0, 'f', -1, 64)
	}
	return cells
}

// Curve is a figure against a swept key. Curves of one case with the same Unit belong on one chart.
type Curve struct {
	Name string    `json:"name"`
	Key  string    `json:"key"`
	Unit string    `json:"unit"`
	X    []float64 `json:"x"`
	Y    []float64 `json:"y"`

	IsReference bool `json:"reference,omitempty"` // it is a closed form, and not ours
}

// Verdict says how one of our figures stands to its references.
type Verdict string

// The verdicts. Only Fails counts against dartlab.
const (
	Matches    Verdict = "matches"    // within tolerance of the published figure
	Fitted     Verdict = "fitted"     // likewise, but on inputs that were recovered from that same table
	Recomputed Verdict = "recomputed" // none was published; within tolerance of the recomputed one
	Differs    Verdict = "differs"    // from the published figure, for a known reason; within tolerance of the recomputed one
	Disagrees  Verdict = "disagrees"  // with the published figure, and no independent value says which is right
	Unchecked  Verdict = "unchecked"  // shown for comparison only, with the reason
	Skipped    Verdict = "skipped"    // it needs a MILP solver, and there is none
	Fails      Verdict = "FAILS"      // out of tolerance, or not computed
)

// Len returns the number of cases.
func (s *Study) Len() int { return len(s.specs) }

// Run works out every case. One that cannot be worked out has a Problem, so the only error is the context's. Of the
// options it uses Workers, Solver, and Progress, which counts cases.
func (s *Study) Run(ctx context.Context, options engine.Options) ([]Case, error) {
	cases, done := make([]Case, len(s.specs)), 0
	var reporting sync.Mutex
	run := func(i, workers int) error {
		cases[i] = s.specs[i].run(ctx, engine.Options{Workers: workers, Solver: options.Solver})
		reporting.Lock()
		defer reporting.Unlock()
		if done++; options.Progress != nil && ctx.Err() == nil {
			options.Progress(done, len(cases))
		}
		return ctx.Err()
	}
	// A sweep keeps every worker busy by itself. Other cases do so side by side.
	var singles []int
	for i := range s.specs {
		if s.specs[i].method.command != "sweep" {
			singles = append(singles, i)
		} else if err := run(i, options.Workers); err != nil {
			return nil, err
		}
	}
	workers := parallel.Workers(options.Workers)
	if err := parallel.Do(workers, len(singles), func(i int) error { return run(singles[i], max(1, workers/len(singles))) }); err != nil {
		return nil, err
	}
	return cases, nil
}

// caseSpec is a case before it is run.
type caseSpec struct {
	label, example string
	set            []string
	adjust         func(*engine.Study) // for what no override can say; may be nil
	method         method
	checks         []check
	isSlow         bool // left to dartlab reproduce by the tests
	needsSolver    bool
}

func slow(t caseSpec) caseSpec {
	t.isSlow = true
	return t
}

// method is how a case's figures are measured.
type method struct {
	command string
	measure func(*caseRun) error
}

var errNoSolver = errors.New("needs a MILP solver: install highs, glpsol, cbc or lp_solve")

func (t *caseSpec) run(ctx context.Context, options engine.Options) Case {
	c := Case{Label: t.label, Command: t.method.command, Example: t.example, Set: t.set}
	l := &caseRun{ctx: ctx, caseSpec: t, options: options, figures: map[string]float64{}}
	err := t.method.measure(l)
	if err != nil {
		c.Problem, l.figures = err.Error(), nil
	}
	for _, check := range t.checks {
		ours, isMeasured := l.figures[check.name]
		figure := check.verdictOn(ours, isMeasured)
		if errors.Is(err, errNoSolver) {
			figure.Verdict = Skipped
		} else if !isMeasured && c.Problem == "" {
			c.Problem = fmt.Sprintf("the result has no figure %q", check.name)
		}
		c.Figures = append(c.Figures, figure)
	}
	c.Curves = l.curves
	return c
}
