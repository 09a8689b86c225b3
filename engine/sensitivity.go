package engine

import (
	"context"
	"fmt"
	"math"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/internal/files/input"
)

// SensitivityRequest says which bid to vary, and where to watch prices.
type SensitivityRequest struct {
	// Bus is where prices are traced, and where a further virtual bid is placed unless Bid is set. With neither,
	// every bus is screened.
	Bus string
	// Bid names an agent's decision to vary, as "AGENT" or "AGENT:DECISION".
	Bid string
	// Group holds bids that move together, each by its weight: further virtual bids by their bus, or with Bid, decisions of
	// that agent by their name. Prices are traced against the size of the common move.
	Group map[string]float64

	Period int           // from 0; with Bid, the decision's own is used
	Range  *agents.Range // of the curve; by default the decision's range, or all demand either way
}

// SensitivitySummary says how expected prices answer a bid. Slopes are in $/MWh for each unit of the bid.
type SensitivitySummary struct {
	Hour int     `json:"hour"` // from 1
	Bus  string  `json:"bus,omitempty"`
	Bid  string  `json:"bid,omitempty"`
	Unit string  `json:"unit"`
	At   float64 `json:"at"` // the bid's value at which the rates are taken

	// Group repeats the request's. GroupSpread is for a group of virtual bids: Σ weight × spread, which each MW of it earns.
	Group       map[string]float64 `json:"group,omitempty"`
	GroupSpread *BusSensitivity    `json:"group_spread,omitempty"`

	*BusSensitivity                       // at Bus
	Rates           map[string]PriceRates `json:"rates,omitempty"` // by bus

	// Curve holds the straight pieces of the prices at Bus, in order, and Breakpoints the bids between them. If
	// prices are not straight in the bid, as with a markup on a sloped curve, the pieces are tangents, or
	// chords where each clearing is costly.
	Curve       []CurvePiece `json:"curve,omitempty"`
	Breakpoints []float64    `json:"breakpoints,omitempty"`
	IsCurved    bool         `json:"curved,omitempty"`

	// Screen holds each bus's answer to a virtual bid there, and Divergent lists those that diverge, steepest first.
	Screen    map[string]BusSensitivity `json:"screen,omitempty"`
	Divergent []string                  `json:"divergent,omitempty"`
}

// isOneVirtualBid reports whether what varies is a further virtual bid at the bus whose prices are traced.
func (s *SensitivitySummary) isOneVirtualBid() bool { return s.Bid == "" && len(s.Group) == 0 }

// BusSensitivity is the spread at a bus and its two one-sided slopes.
type BusSensitivity struct {
	Spread    float64 `json:"spread"`
	Slope     float64 `json:"slope"`      // as the bid rises: for a virtual bid, towards an INC
	SlopeDown float64 `json:"slope_down"` // as it falls; the two differ on a kink
	// Diverges is true if the virtual bid that profits from the spread widens it.
	Diverges bool `json:"diverges"`
}

// PriceRates holds the one-sided slopes of one bus's prices.
type PriceRates struct {
	DayAhead     float64 `json:"day_ahead"`
	RealTime     float64 `json:"real_time"`
	DayAheadDown float64 `json:"day_ahead_down"`
	RealTimeDown float64 `json:"real_time_down"`
}

// CurvePiece is a stretch of bids over which both prices are straight. Pairs hold the values at From and To.
type CurvePiece struct {
	From     float64    `json:"from"`
	To       float64    `json:"to"`
	DayAhead [2]float64 `json:"day_ahead_price"`
	RealTime [2]float64 `json:"real_time_price"`
	Spread   [2]float64 `json:"spread"`
	Slope    float64    `json:"slope"`    // of the spread
	Diverges bool       `json:"diverges"` // somewhere in it, a profitable virtual bid widens the spread
}

// Spreads and slopes below these are rounding.
const leastSpread, leastSlope = 1e-7, 1e-9

// Sensitivity clears the opening bids, and gives the exact derivatives of expected prices with respect to a bid,
// and the whole curve of prices against it. Cournot and competitive agents react; strategic ones stand still.
func Sensitivity(ctx context.Context, study *Study, request SensitivityRequest, options Options) (*Result, error) {
	g, err := newGame(study, options)
	if err != nil {
		return nil, err
	}
	bus, err := request.check(study.Market)
	if err != nil {
		return nil, err
	}
	if err := g.clear(); err != nil {
		return nil, err
	}
	p, decision, err := g.newPriceProbe(&request, bus)
	if err != nil {
		return nil, err
	}
	summary := &SensitivitySummary{Hour: p.period + 1, Bus: request.Bus, Bid: request.Bid, Unit: decision.Unit, At: decision.Start, Group: request.Group}
	if request.Bus == "" && request.Bid == "" && len(request.Group) == 0 {
		err = p.screen(ctx, g, summary)
	} else {
		err = p.describe(ctx, g, summary, bus, decision.Range)
	}
	result := g.result(Cleared)
	if result.Sensitivity = summary; err != nil {
		return nil, err
	}
	return result, nil
}

// check returns the bus asked for, or −1.
func (r *SensitivityRequest) check(m *clearing.Market) (bus int, err error) {
	fault := func(field, format string, args ...any) (int, error) {
		return 0, &clearing.InvalidError{Kind: "sensitivity", Field: field, Message: fmt.Sprintf(format, args...)}
	}
	bus, found := m.Network.Bus(r.Bus)
	switch {
	case m.PayAsBid && r.Bid == "":
		return fault("bid", "is needed under pay-as-bid, which has no virtual bids to trace; name an agent's, as in --bid AGENT")
	case r.Period < 0 || r.Period >= m.Periods:
		return fault("hour", "is %d; give one from 1 to %d", r.Period+1, m.Periods)
	case r.Range != nil && !(r.Range.Lo < r.Range.Hi && !math.IsInf(r.Range.Hi-r.Range.Lo, 0)):
		return fault("range", "is %g to %g; give two finite numbers, the lower first", r.Range.Lo, r.Range.Hi)
	case r.Bus == "" && r.Range != nil:
		return fault("range", "applies only to the curve at a bus; name one")
	case r.Bus == "":
		return -1, nil
	case !found:
		nearest, isNear := input.Nearest(r.Bus, m.Network.Buses())
		if !isNear {
			nearest = m.Network.Buses()[0]
		}
		return fault("bus", "there is no bus %q; name one of the network's, such as %q", r.Bus, nearest)
	}
	return bus, nil
}

// newPriceProbe follows the decision asked for, or else the bids of a further trader: at one bus, or at all.
func (g *studyGame) newPriceProbe(request *SensitivityRequest, bus int) (*priceProbe, agents.Decision, error) {
	market, bids := g.study.Market, g.Bids
	var decisions []agents.Decision
	var weights []float64
	if len(request.Group) > 0 {
		var err error
		if bids, decisions, weights, err = g.groupOf(request); err != nil {
			return nil, agents.Decision{}, err
		}
	} else if request.Bid != "" {
		agent, d, err := findDecision(g.core, request.Bid)
		if err != nil {
			return nil, agents.Decision{}, err
		}
		decisions = []agents.Decision{g.Spaces[agent].Decisions[d]}
		if own := decisions[0].Range; request.Range != nil && (request.Range.Lo < own.Lo || request.Range.Hi > own.Hi) {
			return nil, decisions[0], &clearing.InvalidError{Kind: "sensitivity", Field: "range", Message: fmt.Sprintf("must lie within the decision's, %g to %g", own.Lo, own.Hi)}
		}
		if !decisions[0].Lever.HoldsInAllPeriods() {
			request.Period = decisions[0].Lever.Period
		}
	} else {
		trader, none := clearing.Portfolio{Name: "sensitivity"}, make([]float64, market.Periods)
		size := agents.TotalDemand(market, request.Period)
		for b := range market.Network.Buses() {
			if b == bus || bus < 0 {
				lever := clearing.Lever{Kind: clearing.VirtualMW, Portfolio: len(bids), Item: len(decisions), Period: request.Period}
				decisions = append(decisions, agents.Decision{Unit: "MW", Lever: lever, Range: agents.Range{Lo: -size, Hi: size}})
				trader.Virtuals = append(trader.Virtuals, clearing.Virtual{Bus: b, MW: none})
			}
		}
		bids = append(slices.Clone(bids), trader)
	}
	first := decisions[0]
	if weights != nil {
		first = commonMove(decisions, weights)
		if r := request.Range; !(first.Lo < first.Hi) || r != nil && request.Bid != "" && (r.Lo < first.Lo || r.Hi > first.Hi) {
			return nil, first, &clearing.InvalidError{Kind: "sensitivity", Field: "group", Message: fmt.Sprintf("can move only from %g to %g within its decisions' ranges; change the weights, the range or the opening bids", first.Lo, first.Hi)}
		}
	}
	p := &priceProbe{period: request.Period, buses: len(market.Network.Buses()), scale: first.Hi - first.Lo, weights: weights, start: first.Start}
	var levers []clearing.Lever
	for _, d := range decisions {
		levers, p.values = append(levers, d.Lever), append(p.values, d.Start)
	}
	if request.Range != nil {
		first.Range = *request.Range
	}
	session, err := clearing.NewSession(g.study.Market, g.options.Workers)
	if err == nil {
		p.focus, err = session.Focus(bids, first.Lever.Portfolio, levers)
	}
	p.isCostly = err == nil && (market.BinaryCommitment || p.focus.Iterates())
	return p, first, err
}
