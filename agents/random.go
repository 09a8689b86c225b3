package agents

// random bids uniformly over its range, each round.
type random struct {
	space *Space
	bid   []float64
}

func newRandom(_ Learning, space *Space) Strategy {
	return &random{space, make([]float64, len(space.Decisions))}
}

func (r *random) Bid(turn Turn) ([]float64, error) {
	r.space.Draw(r.bid, turn.Rand())
	return r.bid, nil
}
