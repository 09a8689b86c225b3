package agents

import "fmt"

// Check says why a bid does not lie in the space, or returns nil if it does.
func (s *Space) Check(bid []float64) error {
	if s.Contains(bid) {
		return nil
	}
	if len(bid) != len(s.Decisions) {
		return fmt.Errorf("the bid's length is %d; give %d, a number for each decision", len(bid), len(s.Decisions))
	}
	for d, decision := range s.Decisions {
		if !(bid[d] >= decision.Lo && bid[d] <= decision.Hi) {
			return fmt.Errorf("%s is %g; keep it from %g to %g", decision.Name, bid[d], decision.Lo, decision.Hi)
		}
	}
	return fmt.Errorf("the bid needs $%g of collateral, and there is $%g; bid less", s.Posted(bid), s.Collateral)
}
