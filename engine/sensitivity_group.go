package engine

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"dartlab/agents"
	"dartlab/clearing"
)

// groupOf returns the decisions that a request's group names, with their weights, and bids that hold them.
func (g *studyGame) groupOf(request *SensitivityRequest) (bids clearing.Bids, decisions []agents.Decision, weights []float64, err error) {
	market, trader := g.study.Market, clearing.Portfolio{Name: "sensitivity"}
	fault := func(format string, args ...any) error {
		return &clearing.InvalidError{Kind: "sensitivity", Field: "group", Message: fmt.Sprintf(format, args...)}
	}
	for _, name := range slices.Sorted(maps.Keys(request.Group)) {
		weight := request.Group[name]
		if weights = append(weights, weight); weight == 0 || !(math.Abs(weight) <= 1e6) {
			return nil, nil, nil, fault("%q has the weight %g; give a number other than zero, of at most a million either way", name, weight)
		}
		if request.Bid != "" {
			agent, d, err := findDecision(g.core, request.Bid+":"+name)
			if err != nil {
				return nil, nil, nil, err
			}
			decisions = append(decisions, g.Spaces[agent].Decisions[d])
			continue
		}
		bus, found := market.Network.Bus(name)
		if !found {
			return nil, nil, nil, fault("there is no bus %q; name the network's, such as %s", name, strings.Join(market.Network.Buses()[:min(3, len(market.Network.Buses()))], ", "))
		}
		size := agents.TotalDemand(market, request.Period)
		lever := clearing.Lever{Kind: clearing.VirtualMW, Portfolio: len(g.Bids), Item: len(decisions), Period: request.Period}
		decisions = append(decisions, agents.Decision{Unit: "MW", Lever: lever, Range: agents.Range{Lo: -size, Hi: size}})
		trader.Virtuals = append(trader.Virtuals, clearing.Virtual{Bus: bus, MW: make([]float64, market.Periods)})
	}
	if request.Bid != "" {
		return g.Bids, decisions, weights, nil
	}
	return append(slices.Clone(g.Bids), trader), decisions, weights, nil
}

// commonMove is the number x by which each decision moves weight·x from its start, and stays within its range.
func commonMove(decisions []agents.Decision, weights []float64) agents.Decision {
	move := agents.Decision{Unit: decisions[0].Unit, Lever: decisions[0].Lever, Range: agents.Range{Lo: math.Inf(-1), Hi: math.Inf(1)}}
	for i, d := range decisions {
		down, up := (d.Lo-d.Start)/weights[i], (d.Hi-d.Start)/weights[i]
		if move.Lo, move.Hi = max(move.Lo, min(down, up)), min(move.Hi, max(down, up)); d.Unit != move.Unit {
			move.Unit = "unit of the move"
		}
	}
	return move
}

// groupSpread sums the spreads at a group's buses, and their slopes, by weight.
func (g *studyGame) groupSpread(group map[string]float64, period int, up, down *prices) *BusSensitivity {
	var spread, slope, slopeDown float64
	hour := &g.Outcome.Hours[period]
	for _, name := range slices.Sorted(maps.Keys(group)) {
		bus, _ := g.study.Market.Network.Bus(name)
		spread += group[name] * (hour.DayAhead.Price[bus] - hour.RealTime.Price[bus])
		slope, slopeDown = slope+group[name]*up.spread(bus).Slope[0], slopeDown+group[name]*down.spread(bus).Slope[0]
	}
	return new(sensitivityOf(spread, slope, slopeDown))
}
