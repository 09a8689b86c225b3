package engine

import (
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine/internal/respond"
)

// CertificateSummary is the verdict of a [Certificate].
type CertificateSummary struct {
	MaxRegret float64 `json:"max_regret"`
	Strength  string  `json:"strength"` // "global" or "local"

	// MaxRegretBound is the largest bound on a strategic agent's regret, and BoundBasis the weakest of their bases.
	// Both are left out if one of those agents has no bound, or if all agents are Cournot or competitive.
	MaxRegretBound *float64 `json:"max_regret_bound,omitempty"`
	BoundBasis     Basis    `json:"bound_basis,omitempty"`

	// Conjecture is "cournot" if some regret holds only under Cournot's conjecture, and "none" otherwise.
	Conjecture string  `json:"conjecture"`
	GlobalGap  float64 `json:"global_gap,omitempty"` // see [Certificate.GlobalGap]
}

// conjectures names what an agent of each conduct takes for granted.
var conjectures = map[clearing.Conduct]string{clearing.Cournot: "cournot", clearing.Competitive: "price-taking"}

var basesByStrength = []Basis{respond.NoBound: NoBound, respond.Assumed: Assumed, respond.Measured: Measured, respond.Proved: Proved}

func deviationOf(response respond.Response) Deviation {
	return Deviation{
		Decisions: response.Decisions, Regret: max(response.Gain, 0), Global: response.Global,
		Bound: max(response.Bound, 0), Basis: basesByStrength[response.Basis],
	}
}

func newCertificate(responses []respond.Response) *Certificate {
	c := &Certificate{Global: true}
	for _, response := range responses {
		c.Deviations = append(c.Deviations, deviationOf(response))
		c.MaxRegret, c.Global, c.GlobalGap = max(c.MaxRegret, response.Gain), c.Global && response.Global, max(c.GlobalGap, response.GlobalGap)
	}
	return c
}

func strengthOf(isGlobal bool) string {
	if isGlobal {
		return "global"
	}
	return "local"
}

// newVerdict returns a verdict without a bound.
func newVerdict(players []agents.Agent, maxRegret float64, isGlobal bool) CertificateSummary {
	s := CertificateSummary{MaxRegret: unsignedZero(maxRegret), Strength: strengthOf(isGlobal), Conjecture: "none"}
	if slices.ContainsFunc(players, func(agent agents.Agent) bool { return agent.Conduct == clearing.Cournot }) {
		s.Conjecture = conjectures[clearing.Cournot]
	}
	return s
}

func (c *Certificate) summary(players []agents.Agent) CertificateSummary {
	s := newVerdict(players, c.MaxRegret, c.Global)
	s.GlobalGap = c.GlobalGap
	bound, basis, anyStrategic := c.MaxRegret, Proved, false
	for a, deviation := range c.Deviations {
		if players[a].Conduct != clearing.Strategic {
			continue
		}
		if bound, anyStrategic = max(bound, deviation.Bound), true; slices.Index(basesByStrength, deviation.Basis) < slices.Index(basesByStrength, basis) {
			basis = deviation.Basis
		}
	}
	if anyStrategic && basis != NoBound {
		s.MaxRegretBound, s.BoundBasis = new(unsignedZero(bound)), basis
	}
	return s
}
