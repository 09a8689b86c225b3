package dispatch

import "slices"

// twin is a tight line whose shift factors are those of an active one, as in a double circuit.
type twin struct{ line, active int }

// splitAmongTwins is a short cut of the rule for prices, for a solution whose only degeneracy is twins. The buses' prices are then
// unique, and the least squares give each of a set of twins the same share. It reports whether that is so.
func (l *lowestPrices) splitAmongTwins(s *Solver, chosen *Solution) bool {
	t := s.table
	if l.twins = l.twins[:0]; t.hasLosses() {
		return false
	}
	for _, r := range l.tight {
		active := s.twinOf(&r)
		if active == free {
			return false
		}
		l.twins = append(l.twins, twin{r.id - t.islands, active - t.islands})
	}
	l.out.LinePrice = copied(l.out.LinePrice, s.out.LinePrice)
	for _, own := range l.twins {
		count := 1.0
		for _, other := range l.twins {
			if other.active == own.active {
				count++
			}
		}
		share := s.out.LinePrice[own.active] / count
		l.out.LinePrice[own.line], l.out.LinePrice[own.active] = share, share
		if !(s.rowFault(t.islands+own.line, chosen.Flow[own.line]-t.baseFlowOf(own.line), share) <= usableSolution) {
			return false
		}
	}
	chosen.LinePrice = l.out.LinePrice
	return true
}

// twinOf returns the active row that is a line's twin and binds on the same side, or free.
func (s *Solver) twinOf(r *row) int {
	t := s.table
	if r.id >= t.firstLimit() || r.side == 0 {
		return free
	}
	first, factors := t.shiftFactors(r.id)
	s.lowest.gap = copied(s.lowest.gap, factors) // the network may write the next line's over them
	c := s.owner[t.anchorOf(r.id)]
	for i := range c.rows {
		if other := &c.rows[i]; other.side == r.side && other.id < t.firstLimit() && t.lineLimit[other.id-t.islands] == t.lineLimit[r.id-t.islands] {
			if otherFirst, others := t.shiftFactors(other.id); otherFirst == first && slices.Equal(others, s.lowest.gap) {
				return other.id
			}
		}
	}
	return free
}
