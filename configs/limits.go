package configs

import (
	"cmp"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/internal/memory"
)

// Limits on a study, well above real use. Each is checked before the memory is taken, and is stated in
// docs/limits.md.
const (
	maxPeriods   = 100_000
	maxScenarios = 1_000_000 // of each market
	maxAgents    = 100_000
	maxBuses     = 200_000 // written in the study
	maxRounds    = 1<<31 - 1

	maxSize      = 1e11 // buses × hours × states × scenarios × agents
	maxNumbers   = 25e7 // held in memory once draws, curves and copies are made: 2 GB
	maxPartHours = 1e8  // a result has some six numbers for each bus, line, asset, agent and position in each hour
	maxDecisions = 5e6  // of all agents; each takes some 200 bytes
	maxLearned   = 1e8  // entries in the tables of all learners
)

// What the parts of a study take in memory, counted in numbers of eight bytes.
const (
	numbersPerRow      = 3
	numbersPerCurve    = 6
	numbersPerPiece    = 5
	numbersPerPosition = 16
)

// refuseSize records the first limit that the study passes. Nothing more is built after it.
func (d *decoder) refuseSize(v value, format string, args ...any) {
	if !d.tooLarge {
		d.tooLarge = true
		v.fail(format, args...)
	}
}

// requireRoom refuses the study if it cannot hold that many more numbers on account of v.
func (d *decoder) requireRoom(v value, numbers float64) {
	if d.numbers+numbers > maxNumbers {
		d.refuseSize(v, "takes the study past the limit of %.0f million numbers in memory; "+
			"use fewer periods, scenarios or agents", maxNumbers/1e6)
	}
	const bytesPerNumber = 8
	if err := memory.RequireInAll(bytesPerNumber * (d.numbers + numbers)); err != nil {
		d.refuseSize(v, "%v; use fewer periods, scenarios or agents", err)
	}
}

// reserve counts that many more numbers on account of v, and reports whether the study may hold them.
func (d *decoder) reserve(v value, numbers float64) bool {
	d.requireRoom(v, numbers)
	d.numbers += numbers
	return !d.tooLarge
}

// checkSize refuses a study whose dimensions are each allowed but too large together.
func (d *decoder) checkSize(top value) {
	buses, agents := len(d.market.Network.Buses()), max(1, len(d.study.Agents))
	states, scenarios := d.dayAhead.count, d.realTime.count
	if size := float64(buses) * float64(d.periods*d.realTime.perHour) * float64(states) * float64(scenarios) * float64(agents); size > maxSize {
		d.refuseSize(top, "%d buses × %d hours × %d states × %d scenarios × %d agents is %.3g, past the limit of %.0g; "+
			"make one of them smaller", buses, d.periods, states, scenarios, agents, size, maxSize)
	}
	parts := buses*d.realTime.perHour + len(d.market.Network.Lines()) + len(d.market.Links) + len(d.generators) + len(d.loads)
	for a := range d.study.Agents {
		parts += 1 + positionsOf(&d.study.Agents[a])
	}
	if float64(parts)*float64(d.periods) > maxPartHours {
		d.refuseSize(top.descend("periods"), "%d hours of results for %d buses, lines, assets, agents and positions are past "+
			"the limit of %.0f million; study at most %d hours at a time", d.periods, parts, maxPartHours/1e6, maxPartHours/parts)
	}
}

func positionsOf(agent *agents.Agent) int {
	if agent.Virtual == nil {
		return len(agent.FTRs)
	}
	return len(agent.FTRs) + len(agent.Virtual.Positions)
}

// checkDecisions refuses agents that would decide or learn too much between them, before their spaces are made.
func (d *decoder) checkDecisions() {
	var decisions, learned float64
	for a := range d.study.Agents {
		agent := &d.study.Agents[a]
		own, entry := decisionsOf(d.market, agent), d.parts[part{"agent", agent.Name}]
		if decisions += own; decisions > maxDecisions {
			d.refuseSize(entry, "takes the agents past the limit of %.0f million decisions, one for each bid in each hour; "+
				"use fewer periods, agents, assets or positions", maxDecisions/1e6)
		}
		if learned += own * entriesPerDecision(agent.Learning); learned > maxLearned {
			d.refuseSize(entry.descend("learning"), "takes the learners' tables past the limit of %.0f million entries; "+
				"use fewer levels, price bins, periods or agents", maxLearned/1e6)
		}
	}
}

// decisionsOf counts what [agents.NewSpace] would make.
func decisionsOf(m *clearing.Market, agent *agents.Agent) float64 {
	once := 0
	for _, right := range agent.FTRs {
		if right.Choose != nil {
			once++
		}
	}
	once += len(agent.Forwards)
	if agent.Conduct != clearing.Strategic {
		return float64(once)
	}
	offered, shared, isPriced := 0, 0, agent.Offer.Price != nil
	for _, g := range agent.Generators {
		switch unit := &m.Generators[g]; {
		case unit.Storage != nil && isPriced:
			offered += 3
		case unit.Storage != nil:
			offered += 2
		case agent.Offer.PerFirm:
			shared = 1
		case isPriced: // the first hour's blocks stand for all
			blocks, _ := unit.Cost.At(0, 0).Steps(unit.Bounds(0, 0))
			offered += 2 * max(1, len(blocks))
		default:
			offered++
		}
	}
	if offered += shared; agent.Offer.SeparateRealTime {
		offered *= 2
	}
	hourly := len(agent.Loads)
	if agent.Offer.AllHours {
		once += offered
	} else {
		hourly += offered
	}
	if book := agent.Virtual; book != nil {
		if hourly += len(book.Positions); book.Priced {
			hourly += len(book.Positions)
		}
	}
	return float64(once) + float64(hourly)*float64(m.Periods)
}

// entriesPerDecision is the size of the table that a rule keeps for each decision.
func entriesPerDecision(l agents.Learning) float64 {
	const defaultLevels, defaultPriceBins = 21, 6
	switch {
	case l.Rule == "q-learning":
		bins := cmp.Or(l.PriceBins, defaultPriceBins)
		return float64(cmp.Or(l.Levels, defaultLevels) * bins * bins)
	case slices.Contains([]string{"roth-erev", "hedge", "exp3", "regret-matching"}, l.Rule):
		return float64(cmp.Or(l.Levels, defaultLevels))
	}
	return float64(l.Levels)
}
