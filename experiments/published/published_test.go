package published

import (
	"flag"
	"fmt"
	"math"
	"testing"

	"dartlab/engine"
	"dartlab/internal/testenv"
)

var runSlow = flag.Bool("slow", false, "run the slow cases too")

func show(value *float64) string {
	if value == nil {
		return "none"
	}
	return fmt.Sprint(*value)
}

func expectToHold(t *testing.T, c Case) {
	t.Helper()
	if c.Problem != "" {
		t.Fatalf("%s: %s", c.Example, c.Problem)
	}
	for _, f := range c.Figures {
		if f.Verdict == Fails {
			t.Errorf("%s is %s; published %s, recomputed %s, tolerance %s", f.Name, show(f.Ours), show(f.Published), show(f.Recomputed), f.Tolerance)
		}
	}
}

// isStale reports whether the docs' value of a figure is not ours. An optimum on a flat ridge may move within its
// tolerance from one processor to another.
func isStale(listed float64, figure *Figure, c check) bool {
	ours := *figure.Ours
	if figure.Cells()[oursColumn] == fmt.Sprint(listed) {
		return false
	}
	for _, t := range []tolerance{percent(0.1), c.published.tolerance, c.recomputed.tolerance} {
		if t.holds != nil && t.holds(listed, ours) && t.holds(ours, listed) {
			return false
		}
	}
	isChecked := c.published.holds != nil || c.recomputed.holds != nil
	return isChecked || !percent(1).holds(listed, ours)
}

func TestPublishedFiguresHold(t *testing.T) {
	_, tables := readDocs(t)
	inDocs := documented(tables)
	for _, study := range Studies(false) {
		for _, caseSpec := range study.specs {
			t.Run(study.Name+"/"+caseSpec.label, func(t *testing.T) {
				if caseSpec.isSlow && !*runSlow {
					t.Skip("left to dartlab reproduce, or to -slow, for its time")
				}
				t.Parallel()
				var options engine.Options
				if caseSpec.needsSolver {
					options.Solver = "glpsol"
					testenv.Program(t, options.Solver)
				}
				c := caseSpec.run(t.Context(), options)
				expectToHold(t, c)
				for i, figure := range c.Figures {
					if listed := inDocs[[3]string{study.Name, caseSpec.label, figure.Name}]; figure.Ours != nil && isStale(listed, &figure, caseSpec.checks[i]) {
						t.Errorf("%s is %v, but the docs say %v; run TestDocs with -update", figure.Name, *figure.Ours, listed)
					}
				}
			})
		}
	}
}

func TestReactionCurvesOfTwoFTRHolders(t *testing.T) {
	l := &caseRun{ctx: t.Context(), caseSpec: &caseSpec{example: "ftr-rivals", set: onGuoSample()}}
	result, err := l.solve()
	if err != nil {
		t.Fatal(err)
	}
	curves, err := result.Reactions(t.Context(), "holder1", "holder2", engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	replies, compared := map[float64]float64{0: 8.44, 2: 9.17, 4: 10.03, 6: 11.52, 8: 12, 10: 10}, 0
	for _, point := range curves {
		if want, isKnown := replies[point.RivalValue]; isKnown {
			if compared++; math.Abs(point.Best-want) > 0.01 {
				t.Errorf("%s answers %g MW with %g, not %g", point.Agent, point.RivalValue, point.Best, want)
			}
		}
	}
	if compared != 2*len(replies) {
		t.Errorf("the curves hold %d of the known points", compared)
	}
}
