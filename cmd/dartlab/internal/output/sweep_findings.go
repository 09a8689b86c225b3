package output

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"dartlab/internal/report"
)

// findings says what the sweep found: how its first figures move across the grid, and how its points ended.
func (s *SweepSummary) findings() (findings []string) {
	const most = 3
	for _, figure := range s.Plot {
		if finding := s.findRange(figure); finding != "" && len(findings) < most {
			findings = append(findings, finding)
		}
	}
	for _, outcome := range s.Outcomes {
		findings = append(findings, outcome.String()+".")
	}
	return findings
}

// findRange says where a figure is least and where it is most. It is empty if the figure is zero throughout, or missing.
func (s *SweepSummary) findRange(figure string) string {
	value := func(c SweepCell) float64 { return float64(c.estimate(figure).Mean) }
	cells := slices.DeleteFunc(slices.Clone(s.Means), func(c SweepCell) bool { return math.IsNaN(value(c)) })
	if len(cells) == 0 {
		return ""
	}
	byValue := func(a, b SweepCell) int { return cmp.Compare(value(a), value(b)) }
	least, most := slices.MinFunc(cells, byValue), slices.MaxFunc(cells, byValue)
	at := func(c SweepCell) string {
		place := fmt.Sprintf("%s at %s = %s", report.Number(value(c)), keysOf(s.Grid), labels(c.At))
		if c.Unsettled > 0 {
			place += " (not converged)"
		}
		return place
	}
	switch lo, hi := report.Number(value(least)), report.Number(value(most)); {
	case lo == hi && hi == report.Number(0):
		return ""
	case len(s.Grid) == 0:
		return fmt.Sprintf("%s has a mean of %s.", withUnit(figure), hi)
	case lo == hi:
		return fmt.Sprintf("%s is %s throughout.", withUnit(figure), hi)
	}
	return fmt.Sprintf("%s runs from %s to %s.", withUnit(figure), at(least), at(most))
}

// comparisonOf says what a figure is measured against, or returns "".
func comparisonOf(figure string) string {
	switch {
	case strings.HasPrefix(figure, "replay_"):
		return "A gain or a change (replay_) is against the same point worked out again without virtual trading."
	case strings.HasPrefix(figure, "change_"):
		return "A gain with other bids held (change_) only takes the virtual bids away, so it is not what a ban on them would do."
	}
	return ""
}

func (s *SweepSummary) anyUnsettled() bool {
	return slices.ContainsFunc(s.Means, func(c SweepCell) bool { return c.Unsettled > 0 })
}

// footnotes explain the table of means.
func (s *SweepSummary) footnotes() (notes []string) {
	if s.anyUnsettled() {
		notes = append(notes, `* Some points here did not converge; the column "reason" of the results says how.`)
	}
	for _, figure := range s.Plot {
		if note := comparisonOf(figure); note != "" && !slices.Contains(notes, note) {
			notes = append(notes, note)
		}
	}
	return notes
}
