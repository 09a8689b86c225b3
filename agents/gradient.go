package agents

import (
	"cmp"
	"math"
)

const (
	defaultStep = 0.1

	// A rate grows while moves keep their direction, and shrinks when they turn back.
	rateGrowth, rateShrink = 1.2, 0.5
	// shortestStep, as a share of the longest, keeps a rate that has shrunk at a kink within reach of growing again.
	shortestStep = 1e-10
	// A slope is none if over the longest step it would earn less than flatSlope of the profit.
	flatSlope = 1e-10
)

// gradient moves to the projection of (last bid + rate·slope of profit) on its space. No one rate suits MW,
// prices and markups in every market, so the rates adapt.
type gradient struct {
	space  *Space
	paces  []*stepSize
	bid    []float64
	moves  []float64 // of the last round
	atRest bool
}

// stepSize is the rate of one decision, or of all that share the collateral: with rates of their own, those would
// come to rest where profit can still be gained.
type stepSize struct {
	decisions []int
	longest   float64 // move in one round
	rate      float64 // units of the decision for each $ per unit; zero until there is a slope
}

func newGradient(learning Learning, space *Space) Strategy {
	g := &gradient{space: space, bid: make([]float64, len(space.Decisions)), moves: make([]float64, len(space.Decisions))}
	shared := &stepSize{}
	for d, decision := range space.Decisions {
		p := shared
		if math.IsInf(space.Collateral, 1) || decision.IncReference+decision.DecReference == 0 {
			p = &stepSize{}
		}
		if p.decisions == nil {
			g.paces = append(g.paces, p)
		}
		p.decisions = append(p.decisions, d)
		p.longest = max(p.longest, cmp.Or(learning.Step, defaultStep)*(decision.Hi-decision.Lo))
	}
	return g
}

func (g *gradient) Bid(turn Turn) ([]float64, error) {
	slopes, err := turn.Gradient()
	if err != nil {
		return nil, err
	}
	last, noise := turn.LastBid(), flatSlope*(1+math.Abs(turn.LastProfit()))
	g.atRest = g.isStationary(last, slopes, noise)
	if g.atRest {
		return last, nil
	}
	for _, p := range g.paces {
		if steepest := p.steepest(slopes); steepest*p.longest > noise {
			most := p.longest / steepest
			p.rate = min(max(cmp.Or(p.rate, most), shortestStep*most), most)
		}
		for _, d := range p.decisions {
			g.bid[d] = last[d] + p.rate*slopes[d]
		}
	}
	g.space.Project(g.bid)
	for _, p := range g.paces {
		g.adapt(p, last)
	}
	return g.bid, nil
}

func (p *stepSize) steepest(slopes []float64) (steepest float64) {
	for _, d := range p.decisions {
		steepest = max(steepest, math.Abs(slopes[d]))
	}
	return steepest
}

func (g *gradient) adapt(p *stepSize, last []float64) {
	agreement := 0.0
	for _, d := range p.decisions {
		move := g.bid[d] - last[d]
		agreement, g.moves[d] = agreement+move*g.moves[d], move
	}
	if agreement < 0 {
		p.rate *= rateShrink
	} else {
		p.rate *= rateGrowth
	}
}

// isStationary reports whether the projected slope is flat, by trying the longest step. A short move alone may
// only mean a small rate.
func (g *gradient) isStationary(last, slopes []float64, noise float64) bool {
	copy(g.bid, last)
	for _, p := range g.paces {
		steepest := p.steepest(slopes)
		for i := 0; i < len(p.decisions) && steepest > 0; i++ {
			g.bid[p.decisions[i]] += p.longest * slopes[p.decisions[i]] / steepest
		}
	}
	g.space.Project(g.bid)
	for _, p := range g.paces {
		steepest := p.steepest(slopes)
		for _, d := range p.decisions {
			if steepest*math.Abs(g.bid[d]-last[d]) > noise {
				return false
			}
		}
	}
	return true
}

// AtRest reports whether its last bid met the first-order conditions.
func (g *gradient) AtRest() bool { return g.atRest }
