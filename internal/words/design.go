package words

import "fmt"

// Redispatch is a result's redispatch, as result.json has it.
type Redispatch struct{ Volume, Cost, Up, Down, Oversold, Withheld float64 }

// Sentences says how much was redispatched, and how far the schedule was from the units' costs.
func (r *Redispatch) Sentences(isAtCost bool) []string {
	const leastMWh = 0.005
	mwh := func(value float64) string { return Dollars(value) + " MWh" }
	paid, said := "at real-time prices", []string{"Nothing is redispatched from one unit to another."}
	if isAtCost {
		paid = "at cost"
	}
	if r.Volume >= leastMWh {
		said[0] = fmt.Sprintf("Redispatch moves %s from some units to others, %s.", mwh(r.Volume), paid)
	}
	if r.Cost >= halfCent {
		said = append(said, fmt.Sprintf("Real time costs the operator $%s, which loads are charged.", Dollars(r.Cost)))
	} else if r.Cost <= -halfCent {
		said = append(said, fmt.Sprintf("Real time earns the operator $%s, which goes back to loads.", Dollars(-r.Cost)))
	}
	if r.Oversold >= leastMWh || r.Withheld >= leastMWh {
		said = append(said, fmt.Sprintf("Day-ahead, %s are sold below their cost, and %s are withheld though they cost less than the price.", mwh(r.Oversold), mwh(r.Withheld)))
	}
	return said
}

// Deviations is what follows forced deviations among some learners, as result.json has it.
type Deviations struct {
	Verdict                          string
	Trials, Deviations, Unprofitable int
	Gain                             float64
	LaterLoss                        float64 `json:"later_loss"`
}

// Sentence says whether those learners punish. Who names them, as in "With memory".
func (d *Deviations) Sentence(who string) string {
	if d.Verdict == "no_gain" {
		return fmt.Sprintf("%s, no learner has a deviation that gains in any of %d trials, so there is nothing to punish.", who, d.Trials)
	}
	verdict := map[string]string{"punished": "is punished", "partly_punished": "is answered, but still pays", "unpunished": "goes unpunished"}[d.Verdict]
	later := "lose"
	if d.LaterLoss <= -halfCent {
		later = "gain a further"
	}
	return fmt.Sprintf("%s, a deviation %s: in the mean it gains $%s, and later rounds %s $%s. It loses money in %d of %d trials.",
		who, verdict, Dollars(d.Gain), later, Dollars(max(d.LaterLoss, -d.LaterLoss)), d.Unprofitable, d.Deviations)
}
