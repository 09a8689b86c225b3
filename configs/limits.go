package configs

// Limits on a study, well above real use. Each is checked before the memory is taken.
const (
	maxStudyBytes = 16 << 20
	maxNesting    = 16
	maxPeriods    = 100_000
	maxScenarios  = 1_000_000 // of each market
	maxAgents     = 100_000
	maxBuses      = 200_000 // written in the study
	maxRounds     = 1<<31 - 1

	maxSize    = 1e11 // buses × hours × states × scenarios × agents
	maxNumbers = 1e8  // held in memory once draws, curves and copies are made: 800 MB
)

// What the parts of a study take in memory, counted in numbers of eight bytes.
const (
	numbersPerRow      = 3
	numbersPerCurve    = 6
	numbersPerPiece    = 5
	numbersPerPosition = 16
)

// reserve reports whether the study may hold that many more numbers on account of v.
func (d *decoder) reserve(v value, numbers float64) bool {
	d.numbers += numbers
	if d.numbers > maxNumbers && !d.tooLarge {
		d.tooLarge = true
		v.fail("takes the study past the limit of %.0f million numbers in memory; "+
			"use fewer periods, scenarios or agents", maxNumbers/1e6)
	}
	return !d.tooLarge
}

// checkSize refuses a study whose dimensions are each allowed but too large together.
func (d *decoder) checkSize(top value) {
	buses, agents := len(d.market.Network.Buses()), max(1, len(d.study.Agents))
	states, scenarios := d.dayAhead.count, d.realTime.count
	size := float64(buses) * float64(d.periods) * float64(states) * float64(scenarios) * float64(agents)
	if size > maxSize && !d.tooLarge {
		d.tooLarge = true
		top.fail("%d buses × %d hours × %d states × %d scenarios × %d agents is %.3g, past the limit of %.0g; "+
			"make one of them smaller", buses, d.periods, states, scenarios, agents, size, maxSize)
	}
}
