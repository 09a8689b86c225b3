package engine

import "slices"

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

func (s *search) byName(point [][]float64) Profile {
	profile := Profile{}
	for _, agent := range s.players {
		profile[s.Bids[agent].Name] = decisionsByName(s.Spaces[agent], point[agent])
	}
	return profile
}

func (s *search) describeEquilibrium(end *ending) EquilibriumSummary {
	summary := EquilibriumSummary{
		Decisions: s.byName(end.point()), Profit: map[string]float64{},
		CertificateSummary: end.certificate.summary(s.study.Agents),
	}
	for agent, profit := range end.profits {
		summary.Profit[s.Bids[agent].Name] = unsignedZero(profit)
	}
	return summary
}

func (s *search) describeCycle(points [][][]float64) *CycleSummary {
	cycle := &CycleSummary{Length: len(points), Ranges: map[string]map[string][2]float64{}}
	values := make([]float64, len(points))
	for _, agent := range s.players {
		moving := map[string][2]float64{}
		for d, decision := range s.Spaces[agent].Decisions {
			for i, point := range points {
				values[i] = unsignedZero(point[agent][d])
			}
			if lo, hi := slices.Min(values), slices.Max(values); hi-lo > realMove*(decision.Hi-decision.Lo) {
				moving[decision.Name], cycle.Ranges[s.Bids[agent].Name] = [2]float64{lo, hi}, moving
			}
		}
	}
	return cycle
}

func (s *search) describeMix(m *mix) *MixedSummary {
	summary := &MixedSummary{Agents: map[string]MixedStrategy{}, CertificateSummary: newVerdict(s.study.Agents, slices.Max(m.regrets), m.isGlobal)}
	for p, agent := range s.players {
		strategy := MixedStrategy{Profit: unsignedZero(m.profits[p]), Regret: m.regrets[p]}
		var order []int
		for i, probability := range m.probabilities[p] {
			if probability > 0 {
				order = append(order, i)
			}
		}
		slices.SortFunc(order, func(a, b int) int { return slices.Compare(m.bids[p][a], m.bids[p][b]) })
		for _, i := range order {
			strategy.Support = append(strategy.Support, MixedBid{m.probabilities[p][i], decisionsByName(s.Spaces[agent], m.bids[p][i])})
		}
		summary.Agents[s.Bids[agent].Name] = strategy
	}
	return summary
}
