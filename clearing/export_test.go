package clearing

// withoutShortCuts is a rule that makes every payment go through pay.
type withoutShortCuts struct{ rule }

func (withoutShortCuts) paysBusPrice() bool { return false }

// DropShortCuts makes a new session settle by its rule alone.
func (s *Session) DropShortCuts() { s.rule = withoutShortCuts{s.rule} }

// LossFactors returns the factors that a session holds in the first state, by hour and bus, or for constant by hour and island.
func (s *Session) LossFactors() (delivery, share, constant []float64) {
	if s.plan.losses == nil {
		return nil, nil, nil
	}
	return s.plan.losses[0].Delivery, s.plan.losses[0].Share, s.plan.losses[0].Constant
}
