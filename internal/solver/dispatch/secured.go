package dispatch

import (
	"math"
	"slices"
)

// SecuredNetwork is a network whose lines must also hold after outages. Those limits are far too many to list, so it
// numbers only the ones that it watches, as further lines after those of [Network.Limits]. A watched limit keeps its
// number for good. Flows fills as many lines as its argument holds.
type SecuredNetwork interface {
	Network
	// Lines returns how many lines there are, with room for more watched ones, and how many are watched.
	Lines() (count, watched int)
	// RateWatched completes the limits of the lines from those of the grid's own. Room that is unused has none.
	RateWatched(limits []float64)
	// Watch starts to watch limits that these flows pass, or meet within a tolerance. It reports whether there were any.
	Watch(flows, limits []float64, toleranceMW float64) bool
	// Unwatched visits at least those unwatched limits that can be met if each flow moves by up to its swing. Each is
	// |flows[line] + factor·flows[outage]| ≤ limit.
	Unwatched(flows, swing, limits []float64, visit func(line, outage int, factor, limit float64))
}

// loadLimits takes in a problem's line limits, and the lines that the network has come to watch. It reports whether the
// rows have new numbers, and whether any line is new.
func (t *rowTable) loadLimits(limits []float64) (renumbered, extended bool) {
	own := t.network.Limits()
	lines, watched := len(own), 0
	if t.secured != nil {
		lines, watched = t.secured.Lines()
	}
	if renumbered = lines != t.inHour.lines; renumbered {
		t.inHour.lines, t.baseFlow = lines, zeroed(t.baseFlow, lines*len(t.hours))
	}
	extended, t.watched = renumbered || watched != t.watched, watched
	if !extended && slices.Equal(limits, t.givenLimits) {
		return false, false
	}
	if !t.ownsLimits {
		t.lineLimit, t.ownsLimits = nil, true
	}
	t.givenLimits, t.lineLimit = copied(t.givenLimits, limits), resized(t.lineLimit, lines*len(t.hours))
	for h := range t.hours {
		if len(limits) > 0 {
			own = limits[h*len(own) : (h+1)*len(own)]
		}
		if copy(t.linesOf(t.lineLimit, h), own); t.secured != nil {
			t.secured.RateWatched(t.linesOf(t.lineLimit, h))
		}
	}
	return renumbered, extended
}

// solveSecurely solves again for as long as the solution meets a limit that is not watched. A limit that is only just
// met is watched too, as the rule for prices must see it.
func (s *Solver) solveSecurely(p *Problem, restructured bool) (*Solution, error) {
	for t := s.table; ; restructured = t.load(p) {
		solution, err := s.solveLoaded(p, restructured)
		if err != nil || t.secured == nil {
			return solution, err
		}
		anyNew := false
		for h := range t.hours {
			anyNew = t.secured.Watch(t.linesOf(solution.Flow, h), t.linesOf(t.lineLimit, h), s.edgeMW()) || anyNew
		}
		if s.workDone += int64(workPerBusOrLine * len(t.lineLimit)); !anyNew {
			s.secureFlow = solution.Flow
			return solution, nil
		}
	}
}

// outageMargins keeps the limits that are not watched.
func (s *Solver) outageMargins(rates []Solution, margins *Margins) {
	t, tolerance := s.table, s.mwTolerance()
	for h := range t.hours {
		flows, first := t.linesOf(s.secureFlow, h), h*t.inHour.lines
		s.swing = zeroed(s.swing, len(flows))
		for c, reach := range margins.Reach {
			for line, rate := range t.linesOf(rates[c].Flow, h) {
				s.swing[line] += math.Abs(rate) * reach
			}
		}
		t.secured.Unwatched(flows, s.swing, t.linesOf(t.lineLimit, h), func(line, outage int, factor, limit float64) {
			for _, side := range [2]float64{1, -1} {
				margins.Keep(limit-side*(flows[line]+factor*flows[outage]), tolerance, func(c int) float64 {
					return -side * (rates[c].Flow[first+line] + factor*rates[c].Flow[first+outage])
				})
			}
			s.workDone += workPerVariable
		})
	}
}
