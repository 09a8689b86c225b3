package published

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"dartlab/engine"
)

func TestVerdicts(t *testing.T) {
	near := within(0.1)
	for _, c := range []struct {
		name  string
		check check
		ours  float64
		want  Verdict
	}{
		{"near the published", printed("x", 1, near), 1.05, Matches},
		{"far from the published", printed("x", 1, near), 0.8, Fails},
		{"near the published, far from the recomputed", printed("x", 1, near).and(1.02, within(0.001)), 1.05, Fails},
		{"near the recomputed", recomputed("x", -200, percent(1)), -198.5, Recomputed},
		{"beyond a percentage", recomputed("x", -200, percent(1)), -197, Fails},
		{"within the wider of two", recomputed("x", 0, percent(1).or(near)), 0.05, Recomputed},
		{"near the corrected", differing("x", 5, 1, near, "misprint"), 1.05, Differs},
		{"on the misprint", differing("x", 5, 1, near, "misprint"), 5, Fails},
		{"above a floor", printed("x", 5, atLeast), 7, Matches},
		{"below a floor", printed("x", 5, atLeast), 4.999, Fails},
		{"a lesser local optimum", differing("x", 5, 9, above(5), "local"), 7, Differs},
		{"no better than the published", differing("x", 5, 9, above(5), "local"), 5, Fails},
		{"on the wide side", recomputed("x", 10, between(-5, 0.01)), 6, Recomputed},
		{"on the narrow side", recomputed("x", 10, between(-5, 0.01)), 11, Fails},
		{"only shown", unchecked("x", 5, "other inputs"), 99, Unchecked},
		{"not a number", unchecked("x", 5, "other inputs"), math.NaN(), Fails},
	} {
		if got := c.check.verdictOn(c.ours, true).Verdict; got != c.want {
			t.Errorf("%s: the verdict is %s, not %s", c.name, got, c.want)
		}
	}
}

func TestAFigureThatWasNotMeasuredFails(t *testing.T) {
	measured := loadGame("", []float64{18}, 0, printed("no such figure", 0, within(1)))
	invalid := loadGame("", []float64{18}, -1, printed(dayAheadPrice, 0, within(math.Inf(1))))
	for _, caseSpec := range []caseSpec{measured, invalid} {
		if c := caseSpec.run(t.Context(), engine.Options{}); c.Problem == "" || c.Figures[0].Verdict != Fails || c.Figures[0].Ours != nil {
			t.Errorf("got %+v", c)
		}
	}
}

func TestAnInterruptedStudyGivesNoVerdicts(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	study := strategicLoads()
	cases, err := study.Run(ctx, engine.Options{Progress: func(int, int) { cancel() }})
	if cases != nil || !errors.Is(err, context.Canceled) {
		t.Errorf("got %d cases and the error %v", len(cases), err)
	}
}

func TestTheCatalogueIsWellFormed(t *testing.T) {
	for _, study := range slices.Concat(Studies(false), Studies(true)) {
		seen := map[[2]string]bool{}
		for _, caseSpec := range study.specs {
			if len(caseSpec.checks) == 0 {
				t.Errorf("%s, %s checks nothing", study.Name, caseSpec.label)
			}
			for _, c := range caseSpec.checks {
				key := [2]string{caseSpec.label, c.name}
				if seen[key] {
					t.Errorf("%s has %q twice", study.Name, key)
				}
				seen[key] = true
				isExcused := c.isFitted || c.mayDisagree || c.published.holds == nil && (c.published.value != nil || c.recomputed.holds == nil)
				if isExcused != (c.reason != "") {
					t.Errorf("%s, %q: a figure has a reason if, and only if, it differs, may disagree, is fitted or is unchecked", study.Name, key)
				}
			}
		}
	}
}
