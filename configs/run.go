package configs

import (
	"dartlab/agents"
	"dartlab/engine"
)

func (d *decoder) readRun(t *table) {
	run := &d.study.Run
	run.Rounds = t.get("rounds").integer(1, maxRounds, engine.DefaultRounds)
	run.Simultaneous = t.get("update").choice("sequential", "simultaneous") == 1
	run.RecordEvery = t.get("record_every").integer(1, maxRounds, 1)
	run.Tolerance = t.get("tolerance").number(positive, engine.DefaultTolerance)
}

var belowOne = rule{func(x float64) bool { return x >= 0 && x < 1 }, "a number from 0 up to, but not, 1"}

func (d *decoder) readLearning(v value) (learning agents.Learning) {
	t, _ := v.table(`a table, as in learning = { rule = "best-response" }`)
	rules := agents.Rules()
	learning.Rule = rules[t.get("rule").choice(rules...)]
	learning.Damping = t.get("damping").number(belowOne, 0)
	return learning
}
