package agents

// Learning picks how an agent plays round after round.
type Learning struct {
	Rule    string  // one of [Rules]; empty for "best-response"
	Damping float64 // best response: the weight kept on the last bid, in [0, 1)

	// Custom, if not nil, makes the agent's strategy for one run, in place of Rule.
	Custom func(space *Space) (Strategy, error)
}
