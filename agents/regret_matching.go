package agents

// regretMatching plays each level with a chance in proportion to how much more it would have earned so far than
// the agent did, if anything. Its regret stays within (range of profits)·√(rounds·levels).
type regretMatching []float64 // $ by level

func newRegretMatching(learning Learning, space *Space) Strategy {
	return newWithHindsight(learning, space, func(levels int) chooser { return new(make(regretMatching, levels)) })
}

func (regrets *regretMatching) choose(turn Turn, last feedback) int {
	for level, profit := range last.profits {
		(*regrets)[level] += profit - last.profit
	}
	return pick(*regrets, turn.Rand())
}
