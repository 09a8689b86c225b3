package configs

import (
	"time"

	"dartlab/agents"
	"dartlab/engine"
)

const (
	maxRepeats   = 100_000
	maxLevels    = 10_000
	maxPriceBins = 100
)

func (d *decoder) readRun(t *table) {
	run := &d.study.Run
	run.Rounds = t.get("rounds").integer(1, maxRounds, engine.DefaultRounds)
	run.Simultaneous = t.get("update").choice("sequential", "simultaneous") == 1
	run.Drawn = t.get("settlement").choice("expected", "drawn") == 1
	run.RecordEvery = t.get("record_every").integer(1, maxRounds, 1)
	run.Tolerance = t.get("tolerance").number(positive, engine.DefaultTolerance)
	run.Repeats = t.get("repeats").integer(1, maxRepeats, 1)
	run.CollusionTest = t.get("collusion_test").boolean(false)
	regretEvery := t.get("regret_every")
	if run.RegretEvery = regretEvery.integer(0, maxRounds, 0); regretEvery.given() && run.RegretEvery == 0 {
		run.RegretEvery = engine.RegretNever
	}
	if benchmarks := t.get("benchmarks"); benchmarks.given() {
		run.Benchmarks = new(benchmarks.boolean(true))
	}
}

var (
	belowOne       = rule{func(x float64) bool { return x >= 0 && x < 1 }, "a number from 0 up to, but not, 1"}
	aboveZeroToOne = rule{func(x float64) bool { return x > 0 && x <= 1 }, "a number above 0, and at most 1"}
	timeoutSeconds = rule{func(x float64) bool { return x >= 1e-3 && x <= 1e6 }, "a number of seconds from 0.001 to 1000000"}
)

// readLearning reads the keys of every rule. Validation refuses those that the chosen one does not read.
func (d *decoder) readLearning(v value) (learning agents.Learning) {
	t, _ := v.table(`a table, as in learning = { rule = "best-response" }`)
	rules := agents.Rules()
	learning.Rule = rules[t.get("rule").choice(rules...)]
	learning.Damping = t.get("damping").number(belowOne, 0)
	learning.Step = t.get("step").number(aboveZeroToOne, 0)
	learning.Levels = t.get("levels").integer(2, maxLevels, 0)
	learning.Forgetting = t.get("forgetting").optionalNumber(belowOne)
	learning.Experimentation = t.get("experimentation").optionalNumber(belowOne)
	learning.Rate = t.get("rate").number(aboveZeroToOne, 0)
	learning.Discount = t.get("discount").optionalNumber(belowOne)
	learning.ExplorationDecay = t.get("exploration_decay").number(positive, 0)
	learning.PriceBins = t.get("price_bins").integer(1, maxPriceBins, 0)
	if memory, kinds := t.get("memory"), []string{"prices", "bids", "none"}; memory.given() {
		learning.Memory = kinds[memory.choice(kinds...)]
	}
	learning.Timeout = time.Duration(t.get("timeout").number(timeoutSeconds, 0) * float64(time.Second))
	if command := t.get("command"); command.given() {
		learning.Command, learning.Dir = []string{}, d.files.folder
		for _, argument := range command.list(`the program and each argument apart, as in ["python3", "agent.py"]`) {
			learning.Command = append(learning.Command, argument.text())
		}
	}
	return learning
}
