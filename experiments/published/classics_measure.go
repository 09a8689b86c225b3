package published

import (
	"cmp"
	"errors"
	"math"
	"strconv"

	"dartlab/engine"
)

const pureEquilibrium = "a pure equilibrium is found"

func significant(value float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 7, 64), 64) // it reads what it wrote
	return rounded
}

// measureClassic notes the first hour's figures of a search, which need not end in a pure equilibrium.
func measureClassic(l *caseRun) error {
	file, err := l.load()
	if err != nil {
		return err
	}
	result, err := engine.Solve(l.ctx, file.Study, l.options)
	if err != nil {
		return err
	}
	s, figures := result.Summary(), l.figures
	if figures[pureEquilibrium] = 0; s.Status != engine.Equilibrium {
		if mixed := s.Search.Mixed; mixed != nil {
			figures["consumers pay in mixed play"] = -mixed.Welfare.Consumers
			for name, agent := range mixed.Agents {
				figures["mixed profit of "+name] = agent.Profit
			}
		}
		return nil
	}
	for prefix, byName := range map[string]map[string][]float64{"price at ": s.DayAhead.Price, "real-time price at ": s.RealTime.Price, "schedule of ": s.DayAhead.Schedule} {
		for name, hourly := range byName {
			figures[prefix+name] = hourly[0]
		}
	}
	figures[pureEquilibrium], figures["consumers pay"], figures["least profit"] = 1, -s.Welfare.Consumers, math.Inf(1)
	for name, agent := range s.Agents {
		figures["profit of "+name], figures["least profit"] = agent.Profit, min(figures["least profit"], agent.Profit)
		for decision, value := range agent.Decisions {
			figures[decision] = value
		}
		for _, contract := range agent.Forwards {
			figures["forward sale of "+name] = contract.MW[0]
		}
	}
	if s.Redispatch != nil {
		figures["redispatch, MWh"], figures["cost of redispatch"] = s.Redispatch.Volume, s.Redispatch.Cost
	}
	return nil
}

// measureTrigger solves the one-round game three ways. A grim trigger holds if (cheat − cartel)/(cheat − Nash) ≤ discount.
func measureTrigger(l *caseRun) error {
	profitOfFirst := func(keys ...string) (float64, error) {
		result, err := l.solve(append(keys, "run.collusion_test=false")...)
		if err != nil {
			return 0, err
		}
		return result.Outcome.Profit[0], nil
	}
	nash, errNash := profitOfFirst()
	both, errCartel := profitOfFirst(`agent=[{ name = "cartel", owns = ["plant*"], offer = { quantity = [0, 1], per = "firm" } }]`)
	cheat, errCheat := profitOfFirst("generator.plant2.capacity=20", `agent=[{ name = "cheat", owns = ["plant1"], offer = { quantity = [0, 1] } }]`)
	l.figures["Nash profit"], l.figures["cartel profit"], l.figures["profit from cheating"] = nash, both/2, cheat
	l.figures["least discount for a grim trigger"] = (cheat - both/2) / (cheat - nash)
	return errors.Join(errNash, errCartel, errCheat)
}

func measureDeviation(l *caseRun) error {
	file, err := l.load()
	if err != nil {
		return err
	}
	result, err := engine.Run(l.ctx, file.Study, l.options)
	if err = cmp.Or(err, l.ctx.Err()); err != nil {
		return err
	}
	test := result.Play.CollusionTest
	l.figures["later loss without memory"] = test.WithoutMemory.LaterLoss
	l.figures["a deviation loses money with memory"] = max(0, sign(test.WithMemory.LaterLoss-test.WithMemory.Gain))
	var rounds []float64
	for _, round := range test.Rounds {
		rounds = append(rounds, float64(round))
	}
	curve := func(name string, prices []float64) Curve {
		return Curve{Name: name, Key: "rounds after the deviation", Unit: "$/MWh", X: rounds, Y: prices}
	}
	l.curves = append(l.curves, curve("price with memory", test.WithMemory.Price), curve("price without memory", test.WithoutMemory.Price))
	return nil
}
