package clearing

import (
	"errors"
	"math"

	"dartlab/internal/solver/dispatch"
)

// With flat curves, the map from expected to mean real-time prices jumps, and plain iteration cycles. The solution
// lies on a jump: a follower is indifferent, or a real-time price has a range, and only some of the choices are
// borne out. The proximal point method finds those.
//
// At softness σ, a follower pays σ·price/MW for each MW that it strays from an anchor, and real-time demand gives
// σ·MW/price for each $/MWh that a price strays from its own; price and MW are the market's scales. That map is
// continuous. Its fixed point becomes the next anchors, and once those stay put the softening costs and gives
// nothing, so the solution is that of the true market.

const (
	// Softness falls from firstSoftness to workingSoftness. At the end it drops to lastSoftness, which leaves the
	// solution where it is and brings its derivatives near the true ones.
	firstSoftness, workingSoftness, lastSoftness = 1.0, 0.05, 1e-4
	// Where the search gets stuck, softness rises again, up to this. Enough of it makes the map a contraction.
	mostSoftness = 100

	// anchorRounding is the pull of an anchor that counts as none, as a share of the market's scales.
	anchorRounding = 1e-8
	maxAnchorings  = 200
)

type softening struct {
	softness float64 // zero while the true markets are cleared

	// Day-ahead MW by slot, and real-time prices by scenario and watched node.
	generatorAnchors, loadAnchors, virtualAnchors []float64
	priceAnchors, lastPrices                      []float64
}

// softened returns a follower's curve, pulled towards an anchor. The slot that it belongs to is the last of slots,
// and side is −1 for a variable that takes away from that slot's MW.
func (l *lane) softened(c curve, anchors []float64, slots []slot, side float64) *curve {
	if l.softness > 0 {
		c.steepen = fixed(l.softness * l.priceScale / l.mwScale)
		c.shift.Value -= c.steepen.Value * max(side*anchors[len(slots)-1], c.lo.Value)
	}
	return &c
}

// soften adds the real-time demand that gives way.
func (l *lane) soften(s *stage) {
	for i := 0; i < len(l.nodes) && l.softness > 0; i++ {
		giving := curve{
			shift: fixed(l.priceAnchors[l.scenario*len(l.nodes)+i]), steepen: fixed(l.priceScale / l.mwScale / l.softness),
			lo: fixed(math.Inf(-1)), hi: fixed(math.Inf(1)),
		}
		s.variable(&giving, [2]dispatch.Injection{{Bus: l.nodes[i], Weight: 1}})
	}
}

// notePrices keeps the prices of the scenario just cleared, for the next anchors.
func (l *lane) notePrices() {
	for i := 0; i < len(l.nodes) && l.softness > 0; i++ {
		l.lastPrices[l.scenario*len(l.nodes)+i] = l.realTime.award.Price[l.nodes[i]]
	}
}

// dropAnchors anchors quantities at the last day-ahead award, and prices at the expected ones.
func (l *lane) dropAnchors() {
	count := len(l.nodes) * len(l.market.ScenarioProbabilities())
	l.priceAnchors, l.lastPrices = zeroed(l.priceAnchors, count), zeroed(l.lastPrices, count)
	for i := range l.lastPrices {
		l.lastPrices[i] = l.expected[l.nodes[i%len(l.nodes)]].Value
	}
	s := l.dayAhead
	l.generatorAnchors, l.loadAnchors = zeroed(l.generatorAnchors, len(s.generators)), zeroed(l.loadAnchors, len(s.loads))
	l.virtualAnchors = zeroed(l.virtualAnchors, len(s.virtuals))
	l.moveAnchors(1)
}

// eachAnchor visits each anchor with its value in the last solution, and its scale.
func (l *lane) eachAnchor(visit func(anchor *float64, now, scale float64)) {
	each := func(anchors []float64, slots []slot) {
		for i := range slots {
			visit(&anchors[i], l.dayAhead.plainMW(&slots[i]), l.mwScale)
		}
	}
	each(l.generatorAnchors, l.dayAhead.generators)
	each(l.loadAnchors, l.dayAhead.loads)
	each(l.virtualAnchors, l.dayAhead.virtuals)
	for i, price := range l.lastPrices {
		visit(&l.priceAnchors[i], price, l.priceScale)
	}
}

// moveAnchors moves them that many times the way to the last solution.
func (l *lane) moveAnchors(stride float64) {
	l.eachAnchor(func(anchor *float64, now, _ float64) { *anchor = now + (stride-1)*(now-*anchor) })
}

// strayed returns the furthest that the last solution is from an anchor, as a share of its scale.
func (l *lane) strayed() (furthest float64) {
	l.eachAnchor(func(anchor *float64, now, scale float64) { furthest = max(furthest, math.Abs(now-*anchor)/scale) })
	return furthest
}

// approach moves the anchors until they stay put. Each fixed point on the way is found only as closely as the last
// move makes worthwhile.
func (l *lane) approach(softness float64) error {
	const closeness, steady = 0.03, 1e-3
	l.softness, l.feedback = softness, nil
	moved, stride := 0.1, 1.0
	for range maxAnchorings {
		if err := l.converge(max(closeness*moved, anchorRounding)); errors.Is(err, ErrUnsettled) && l.softness < mostSoftness {
			l.softness, l.feedback = 4*l.softness, nil
			continue
		} else if err != nil {
			return err
		}
		before := moved
		if moved = l.strayed(); l.softness*moved <= anchorRounding && l.gapSize <= anchorRounding*l.priceScale {
			return l.harden()
		}
		// Across a level stretch the anchors drift at a steady pace, however long it is.
		if stride *= 2; math.Abs(moved-before) > steady*moved {
			stride = 1
		}
		if l.moveAnchors(stride); l.softness > workingSoftness {
			l.softness, l.feedback = max(l.softness/2, workingSoftness), nil
		}
	}
	return ErrUnsettled
}

// harden drops to lastSoftness if derivatives may be wanted, and goes back if the solution is lost there.
func (l *lane) harden() error {
	const steepRounding = 1e-6
	if l.mover == nobody {
		return nil
	}
	softness, solution := l.softness, append([]number(nil), l.expected...)
	l.softness, l.feedback = lastSoftness, nil
	if err := l.converge(steepRounding); !errors.Is(err, ErrUnsettled) {
		return err
	}
	l.softness, l.feedback = softness, nil
	copy(l.expected, solution)
	return l.playOut()
}
