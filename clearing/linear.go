package clearing

import "dartlab/internal/solver/dispatch"

// linear is a sum of a stage's variables and a constant, as a side limit is written.
type linear struct {
	*stage
	limit *dispatch.Limit
}

// between starts the side limit lo ≤ sum ≤ hi. It must be written out before the next is started.
func (s *stage) between(lo, hi float64) linear { return linear{s, s.limit(fixed(lo), fixed(hi))} }

func (sum linear) constant(weight float64, n differential) linear {
	sum.limit.Lo, sum.limit.Hi = sum.limit.Lo-weight*n.Value, sum.limit.Hi-weight*n.Value
	for k := range sum.directions {
		change := &sum.changes[k].Limits[len(sum.book.Limits)-1]
		change.Lo, change.Hi = change.Lo-weight*n.Slope[k], change.Hi-weight*n.Slope[k]
	}
	return sum
}

func (sum linear) term(weight float64, variable int32) linear {
	if weight != 0 {
		sum.limit.Terms = append(sum.limit.Terms, dispatch.Term{Variable: int(variable), Weight: weight})
	}
	return sum
}

// output adds a generator's MW.
func (sum linear) output(weight float64, of *slot) linear {
	for j := of.first; j < of.end; j++ {
		sum.term(weight*sum.book.Variables[j].At[0].Weight, j)
	}
	return sum.constant(weight, of.base)
}
