package published

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// tolerance says how near a figure must be to a reference. The zero value checks nothing.
type tolerance struct {
	text  string
	holds func(ours, reference float64) bool
}

func within(margin float64) tolerance {
	return tolerance{fmt.Sprintf("±%g", margin), func(ours, reference float64) bool { return math.Abs(ours-reference) <= margin }}
}

func percent(share float64) tolerance {
	return tolerance{fmt.Sprintf("±%g%%", share), func(ours, reference float64) bool {
		return math.Abs(ours-reference) <= math.Abs(reference)*share/100
	}}
}

var exactly = tolerance{"exact", func(ours, reference float64) bool { return ours == reference }}

var atLeast = tolerance{"at least", func(ours, reference float64) bool { return ours >= reference }}

// above is for a local optimum, which need only beat a known point.
func above(floor float64) tolerance {
	return tolerance{fmt.Sprintf("above %g", floor), func(ours, _ float64) bool { return ours > floor }}
}

// between is for a figure that may stand further from its reference on one side.
func between(below, above float64) tolerance {
	return tolerance{fmt.Sprintf("%g to +%g", below, above), func(ours, reference float64) bool {
		return ours >= reference+below && ours <= reference+above
	}}
}

func (t tolerance) or(other tolerance) tolerance {
	return tolerance{t.text + " or " + other.text, func(ours, reference float64) bool {
		return t.holds(ours, reference) || other.holds(ours, reference)
	}}
}

// reference is a value that a figure is shown beside, and held to if there is a tolerance.
type reference struct {
	value *float64
	tolerance
}

// check is a figure's references.
type check struct {
	name                  string
	published, recomputed reference
	reason                string

	isFitted    bool // its inputs come from the published figure
	mayDisagree bool // missing the published figure is shown, and is no failure
}

// printed holds a figure to the published value.
func printed(name string, value float64, t tolerance) check {
	return check{name: name, published: reference{&value, t}}
}

// recomputed holds a figure that was not published to an independent value.
func recomputed(name string, value float64, t tolerance) check {
	return check{name: name}.and(value, t)
}

// differing holds a figure to an independent value, because the published one is wrong.
func differing(name string, published, value float64, t tolerance, reason string) check {
	return unchecked(name, published, reason).and(value, t)
}

// unchecked shows a published value that nothing can be held to.
func unchecked(name string, published float64, reason string) check {
	return check{name: name, published: reference{value: &published}, reason: reason}
}

// compared sets a figure against a published value that a right answer need not meet.
func compared(name string, published float64, t tolerance, reason string) check {
	return check{name: name, published: reference{&published, t}, reason: reason, mayDisagree: true}
}

// fitted marks checks whose inputs were recovered from their published values.
func fitted(reason string, checks []check) []check {
	for i := range checks {
		checks[i].isFitted, checks[i].reason = true, reason
	}
	return checks
}

// and holds the figure to a recomputed value as well.
func (c check) and(value float64, t tolerance) check {
	c.recomputed = reference{&value, t}
	return c
}

func (c check) verdictOn(ours float64, isMeasured bool) Figure {
	f := Figure{Name: c.name, Published: c.published.value, Recomputed: c.recomputed.value, Reason: c.reason}
	var tolerances []string
	if c.published.holds != nil {
		tolerances = append(tolerances, c.published.text)
	}
	if c.recomputed.holds != nil {
		if tolerances = append(tolerances, c.recomputed.text); c.published.value != nil {
			tolerances[len(tolerances)-1] += " (recomputed)"
		}
	}
	f.Tolerance = strings.Join(tolerances, "; ")
	if isMeasured && !math.IsNaN(ours) && !math.IsInf(ours, 0) {
		f.Ours = new(ours + 0)
	}
	switch {
	case f.Ours != nil && c.mayDisagree && c.published.rejects(ours):
		f.Verdict = Disagrees
	case f.Ours == nil || c.published.rejects(ours) || c.recomputed.rejects(ours):
		f.Verdict = Fails
	case c.isFitted:
		f.Verdict = Fitted
	case c.published.holds != nil:
		f.Verdict, f.Reason = Matches, ""
	case c.recomputed.holds == nil:
		f.Verdict = Unchecked
	case c.published.value != nil:
		f.Verdict = Differs
	default:
		f.Verdict = Recomputed
	}
	return f
}

func (r reference) rejects(ours float64) bool { return r.holds != nil && !r.holds(ours, *r.value) }

// none stands in a table for a figure that a case does not have.
var none = math.NaN()

// sign is 1, −1 or 0, for a claim that a figure rises or falls.
func sign(x float64) float64 {
	switch {
	case x > 0:
		return 1
	case x < 0:
		return -1
	}
	return x
}

// list writes numbers as a TOML list.
func list(values ...float64) string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = strconv.FormatFloat(value, 'g', -1, 64)
	}
	return "[" + strings.Join(texts, ", ") + "]"
}

// set writes an assignment of a number.
func set(key string, value float64) string {
	if math.IsInf(value, 1) {
		return key + "=inf"
	}
	return fmt.Sprint(key, "=", value)
}
