package engine

import (
	"slices"

	"dartlab/engine/internal/equilibrium"
	"dartlab/engine/internal/game"
)

// SearchSummary describes a search for equilibria.
type SearchSummary struct {
	Method     string               `json:"method"` // "gauss-seidel" or "jacobi"
	Stop       Stop                 `json:"stop"`
	Starts     int                  `json:"starts"`
	Sweeps     int                  `json:"sweeps"`     // from all starts together
	Equilibria []EquilibriumSummary `json:"equilibria"` // the distinct ones found; the first is the result
	Cycle      *CycleSummary        `json:"cycle,omitempty"`
	Mixed      *MixedSummary        `json:"mixed,omitempty"` // only if no pure equilibrium was found

	// PriceRange is the least and the most that the mean day-ahead price, weighted by load, was while best responses
	// went on without settling. It is nil after an equilibrium.
	PriceRange *[2]float64 `json:"price_range,omitempty"`
}

// Profile holds decisions by agent's name, then by decision's name.
type Profile map[string]map[string]float64

// EquilibriumSummary is one equilibrium, or one continuum of them.
type EquilibriumSummary struct {
	Decisions Profile            `json:"decisions"`
	Profit    map[string]float64 `json:"profit"`
	CertificateSummary
	Starts    int               `json:"starts"` // how many led to it
	Continuum *ContinuumSummary `json:"continuum,omitempty"`
}

// ContinuumSummary is a segment whose ends, and every point tried between them, are equilibria. The whole set may
// be wider than this segment.
type ContinuumSummary struct {
	From Profile `json:"from"`
	To   Profile `json:"to"`
}

// CycleSummary is a cycle of undamped best responses.
type CycleSummary struct {
	Length int `json:"length"` // in sweeps
	// Ranges holds the least and the most of each decision that moves, by agent and decision.
	Ranges map[string]map[string][2]float64 `json:"ranges"`
}

// MixedSummary is a mixed strategy for each agent, as near to an equilibrium as its regret says.
type MixedSummary struct {
	Agents map[string]MixedStrategy `json:"agents"`
	CertificateSummary

	// These are expected over the mixed play. The result's other figures are those of one pure point.
	MeanPrice float64        `json:"mean_price"`
	Welfare   WelfareSummary `json:"welfare"`
}

// MixedStrategy is one agent's part of a [MixedSummary].
type MixedStrategy struct {
	Profit  float64    `json:"profit"` // expected
	Regret  float64    `json:"regret"` // against the others' mixed play, over its whole space
	Support []MixedBid `json:"support"`
}

// MixedBid is a bid that is made with some probability.
type MixedBid struct {
	Probability float64            `json:"probability"`
	Decisions   map[string]float64 `json:"decisions"`
}

var searchStops = map[equilibrium.Stop]Stop{
	equilibrium.Converged: SearchConverged, equilibrium.Cycled: SearchCycled, equilibrium.BudgetSpent: BudgetSpent,
	equilibrium.OutOfTime: TimeLimit, equilibrium.Interrupted: Interrupted,
}

func (g *studyGame) describeSearch(found *equilibrium.Result) *SearchSummary {
	summary := &SearchSummary{
		Method: "gauss-seidel", Stop: searchStops[found.Stop], Starts: found.Starts, Sweeps: found.Sweeps,
		Equilibria: []EquilibriumSummary{}, PriceRange: found.PriceRange,
	}
	if g.study.Solve.Jacobi {
		summary.Method = "jacobi"
	}
	for _, e := range found.Equilibria {
		summary.Equilibria = append(summary.Equilibria, g.describeEquilibrium(e))
	}
	if found.Cycle != nil {
		summary.Cycle = g.describeCycle(found.Cycle)
	}
	if found.Mix != nil {
		summary.Mixed = g.describeMix(found.Mix)
	}
	return summary
}

func (g *studyGame) byName(point game.Point) Profile {
	profile := Profile{}
	for _, agent := range g.core.Deciders() {
		profile[g.Bids[agent].Name] = decisionsByName(g.Spaces[agent], point[agent])
	}
	return profile
}

func (g *studyGame) describeEquilibrium(e equilibrium.Equilibrium) EquilibriumSummary {
	summary := EquilibriumSummary{
		Decisions: g.byName(e.Point()), Profit: map[string]float64{}, Starts: e.Starts,
		CertificateSummary: newCertificate(e.Responses).summary(g.study.Agents),
	}
	for agent, profit := range e.Profits {
		summary.Profit[g.Bids[agent].Name] = unsignedZero(profit)
	}
	if e.From != nil {
		summary.Continuum = &ContinuumSummary{From: g.byName(e.From), To: g.byName(e.To)}
	}
	return summary
}

func (g *studyGame) describeCycle(points []game.Point) *CycleSummary {
	const leastMove = 1e-5 // of a range
	cycle := &CycleSummary{Length: len(points), Ranges: map[string]map[string][2]float64{}}
	values := make([]float64, len(points))
	for _, agent := range g.core.Deciders() {
		moving := map[string][2]float64{}
		for d, decision := range g.Spaces[agent].Decisions {
			for i, point := range points {
				values[i] = unsignedZero(point[agent][d])
			}
			if lo, hi := slices.Min(values), slices.Max(values); hi-lo > leastMove*(decision.Hi-decision.Lo) {
				moving[decision.Name], cycle.Ranges[g.Bids[agent].Name] = [2]float64{lo, hi}, moving
			}
		}
	}
	return cycle
}

func (g *studyGame) describeMix(m *equilibrium.Mix) *MixedSummary {
	summary := &MixedSummary{Agents: map[string]MixedStrategy{}, CertificateSummary: newVerdict(g.study.Agents, slices.Max(m.Regrets), m.Global)}
	summary.MeanPrice = unsignedZero(m.MeanPrice)
	summary.Welfare.add(m.Welfare)
	for p, agent := range m.Players {
		strategy := MixedStrategy{Profit: unsignedZero(m.Profits[p]), Regret: m.Regrets[p]}
		var order []int
		for i, probability := range m.Probabilities[p] {
			if probability > 0 {
				order = append(order, i)
			}
		}
		slices.SortFunc(order, func(a, b int) int { return slices.Compare(m.Bids[p][a], m.Bids[p][b]) })
		for _, i := range order {
			strategy.Support = append(strategy.Support, MixedBid{m.Probabilities[p][i], decisionsByName(g.Spaces[agent], m.Bids[p][i])})
		}
		summary.Agents[g.Bids[agent].Name] = strategy
	}
	return summary
}
