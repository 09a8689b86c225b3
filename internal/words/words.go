// Package words says how good an answer is. The terminal and the report both use it, so that they say the same.
package words

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

const halfCent = 0.005

// Grouped puts commas between the thousands of a whole number.
func Grouped(digits string) string {
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

// Dollars spells a regret or its bound, without the sign of the currency. Below a billionth it is the rounding of two
// profits, and shows as 0.
func Dollars(value float64) string {
	const tooLong = 1e15
	switch {
	case value < 1e-9:
		return "0"
	case value < halfCent || !(value < tooLong):
		return fmt.Sprintf("%.2g", value)
	}
	whole, cents, _ := strings.Cut(strconv.FormatFloat(value, 'f', 2, 64), ".")
	return Grouped(whole) + "." + cents
}

// Regret is the gain of the best deviation found, and any bound that no deviation beats.
type Regret struct {
	Found float64
	Bound *float64
}

func (r Regret) isKnown() bool { return r.Bound != nil && *r.Bound-r.Found < halfCent }

// upper rounds the bound up, so that it stays one.
func (r Regret) upper() string { return Dollars(math.Ceil(*r.Bound*100-1e-6) / 100) }

// Cell spells the regret for a table whose unit is $.
func (r Regret) Cell() string {
	switch {
	case r.Bound == nil:
		return Dollars(r.Found) + " or more"
	case r.isKnown():
		return Dollars(r.Found)
	}
	return Dollars(r.Found) + " to " + r.upper()
}

func (r Regret) String() string {
	switch {
	case r.Bound == nil:
		return "at least $" + Dollars(r.Found)
	case r.isKnown():
		return "$" + Dollars(r.Found)
	}
	return "between $" + Dollars(r.Found) + " and $" + r.upper()
}

// Conjectured is [Regret.Cell] for an agent whose regret holds only if the market answers as it expects.
func Conjectured(regret float64, conjecture string) string {
	return Dollars(regret) + " if " + strings.Replace(conjecture, "cournot", "Cournot", 1)
}

// Certificate is the key of that name in result.json.
type Certificate struct {
	MaxRegret      float64 `json:"max_regret"`
	Strength       string
	MaxRegretBound *float64 `json:"max_regret_bound"`
	BoundBasis     string   `json:"bound_basis"`
	Conjecture     string
	GlobalGap      float64 `json:"global_gap"`
}

// Of returns a regret with its bound. A global one that has none, as in a result of the first release, is its own.
func (c *Certificate) Of(found float64, bound *float64) Regret {
	if bound == nil && c.Strength == "global" {
		bound = &found
	}
	return Regret{found, bound}
}

// Sentences gives the largest regret, and what limits that figure.
func (c *Certificate) Sentences() []string {
	regret := c.Of(c.MaxRegret, c.MaxRegretBound)
	said := []string{fmt.Sprintf("The largest regret is %s, by %s best responses.", regret, c.Strength)}
	switch {
	case regret.Bound == nil:
		said = append(said, "No bound on it is known, so an agent may have a much better bid that was not found.")
	case !regret.isKnown():
		said = append(said, "The first figure is the gain of the best deviation found; no deviation gains more than the second.")
	}
	if c.BoundBasis == "assumed" {
		said = append(said, "That bound assumes that prices stay within limits (a big-M) that were not proved.")
	} else if c.BoundBasis == "measured" && !regret.isKnown() {
		said = append(said, "That bound includes the measured error of curved pieces of profit.")
	}
	if c.GlobalGap > 0 && c.Strength == "global" {
		said = append(said, AllowedGap(c.GlobalGap))
	}
	if c.Conjecture == "cournot" {
		said = append(said, "A Cournot agent's regret holds only under Cournot's conjecture, that its rivals' quantities and "+
			"the prices of transmission stay put. Real clearing may pay it more for a deviation.")
	}
	return said
}

// AllowedGap says what a price maker's "global" means.
func AllowedGap(share float64) string {
	return fmt.Sprintf(`For a price maker, "global" allows a gap of %g%% of the bound on its profit.`, 100*share)
}

// BidCaveats says what limits the bound on a lone price maker's bids.
func BidCaveats(c *Certificate, bigM string) (said []string) {
	if c != nil && c.GlobalGap > 0 {
		said = append(said, AllowedGap(c.GlobalGap))
	}
	if bigM == "checked" {
		said = append(said, "That bound assumes limits on prices (a big-M) that were not proved; ten times as much gave the same bound.")
	}
	return said
}

// Search is how a search for equilibria ended.
type Search struct {
	Status, Stop string
	Sweeps       int // from all starts
	Certificate  *Certificate
	PriceRange   *[2]float64
}

// Verdict says whether the search found an equilibrium, and if not why it stopped. after is such as " after 3 sweeps".
func (s Search) Verdict(after string) string {
	const bestPoint = " These are the figures of the best point."
	c := s.Certificate
	switch {
	case s.Status == "equilibrium" && c != nil && c.Strength != "global":
		return "A local search finds no better bid for any agent" + after + "; a distant one may exist."
	case s.Status == "equilibrium" && c != nil && c.Conjecture == "cournot":
		return "Found an equilibrium under Cournot's conjecture" + after + "."
	case s.Status == "equilibrium":
		return "Found an equilibrium" + after + "."
	case s.Stop == "interrupted":
		return "The search was interrupted before it found an equilibrium." + bestPoint
	case s.Status == "cycle":
		return "Found no pure equilibrium: best responses go round in a cycle." + bestPoint
	case s.Stop == "budget" && s.Sweeps == 0:
		return "The starting bids are not shown to be an equilibrium."
	case s.Stop == "time_limit":
		return "Found no equilibrium within the time limit." + bestPoint
	}
	return "Found no equilibrium within the limits." + bestPoint
}

// Advice gives the range of prices of a search that did not settle, and says how to go on from one that was cut short.
func (s Search) Advice() (said []string) {
	if r := s.PriceRange; r != nil && r[1]-r[0] >= halfCent {
		said = append(said, fmt.Sprintf("While best responses went on, the mean day-ahead price moved between %.2f and %.2f $/MWh.", r[0], r[1]))
	}
	switch {
	case s.Status == "equilibrium" && s.Stop == "interrupted":
		said = append(said, "The search was interrupted while it looked for other equilibria or tighter bounds.")
	case s.Status == "not_converged" && s.Stop != "":
		said = append(said, "To search on, solve again with --from this result's folder, and --time-limit SECONDS.")
	}
	return said
}

// Count spells a number of things, such as "1 bus" or "1,354 buses".
func Count(n int, noun string) string {
	switch {
	case n == 1:
	case strings.HasSuffix(noun, "s"):
		noun += "es"
	default:
		noun += "s"
	}
	return Grouped(strconv.Itoa(n)) + " " + noun
}
