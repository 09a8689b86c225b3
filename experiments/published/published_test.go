package published

import (
	"fmt"
	"testing"
)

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

func TestPublishedFiguresHold(t *testing.T) {
	for _, study := range Studies() {
		for _, trial := range study.trials {
			t.Run(study.Name+"/"+trial.label, func(t *testing.T) {
				if trial.isSlow {
					t.Skip("left to dartlab reproduce, for its time")
				}
				expectToHold(t, trial.run(t.Context(), Options{}))
			})
		}
	}
}
