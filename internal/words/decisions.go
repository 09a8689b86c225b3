package words

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Decisions sums up an agent's many decisions: the range of its markups if it has only those, and otherwise their number.
func Decisions(decisions map[string]float64) string {
	count, lo, hi := Grouped(strconv.Itoa(len(decisions))), math.Inf(1), math.Inf(-1)
	for name, value := range decisions {
		if !strings.HasPrefix(name, "markup:") {
			return count + " decisions"
		}
		lo, hi = min(lo, value), max(hi, value)
	}
	from, to := fmt.Sprintf("%.3f", lo), fmt.Sprintf("%.3f", hi)
	if from == to {
		return count + " markups of " + from
	}
	return count + " markups, " + from + " to " + to
}
