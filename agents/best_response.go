package agents

// bestResponse moves to damping·(last bid) + (1 − damping)·(best response).
type bestResponse struct {
	damping float64
	bid     []float64
}

func newBestResponse(learning Learning, space *Space) Strategy {
	return &bestResponse{learning.Damping, make([]float64, len(space.Decisions))}
}

func (b *bestResponse) Bid(turn Turn) ([]float64, error) {
	best, err := turn.BestResponse()
	if err != nil {
		return nil, err
	}
	for d, last := range turn.LastBid() {
		b.bid[d] = best[d] + b.damping*(last-best[d])
	}
	return b.bid, nil
}

// AtRest is always true: the bid depends on nothing but the standing bids.
func (b *bestResponse) AtRest() bool { return true }
