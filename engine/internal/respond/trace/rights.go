package trace

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/internal/solver/contingency"
)

// shareLines adds the rows that keep all FTRs simultaneously feasible: the flows that they stand for must fit
// each line, also after each outage that the market holds. Where the other rights already overload a line, the chosen ones may not add to that.
func (r *Responder) shareLines(p *problem, bids clearing.Bids) {
	if !slices.ContainsFunc(p.axes, func(a axis) bool { return a.Lever.Kind == clearing.FTRSize }) {
		return
	}
	lines := r.rightLimits(p, bids)
	held, chosen := heldFlows(p, bids, lines), make([][]float64, len(p.axes))
	for i, a := range p.axes {
		if a.Lever.Kind == clearing.FTRSize {
			chosen[i] = lines.pathFlows(&bids[a.Lever.Portfolio].FTRs[a.Lever.Item])
		}
	}
	neutral := p.neutral()
	for l, limit := range lines.limits {
		for side, sign := range [2]float64{1, -1} {
			next, most := row{make([]float64, len(p.axes)), limit - held[side][l]}, 0.0
			for i, flows := range chosen {
				if flows != nil && math.Abs(flows[l]) > 1e-9 {
					next.weights[i] = sign * flows[l] * p.axes[i].width()
					next.room -= sign * flows[l] * p.axes[i].Lo
					most += max(next.weights[i], 0)
				}
			}
			if next.room = max(next.room, floats.Dot(next.weights, neutral)); most > next.room {
				p.rows = append(p.rows, next)
			}
		}
	}
}

// heldFlows returns, for each way along each line, the most that the rights not being chosen put on it in any
// period. An option gives no counterflow.
func heldFlows(p *problem, bids clearing.Bids, on *rightLimits) (most [2][]float64) {
	lines := len(on.limits)
	var rights []*clearing.FTR
	var flows [][]float64
	for owner := range bids {
		for f := range bids[owner].FTRs {
			lever := clearing.Lever{Kind: clearing.FTRSize, Portfolio: owner, Item: f}
			if right := &bids[owner].FTRs[f]; !slices.ContainsFunc(p.axes, func(a axis) bool { return a.Lever == lever }) {
				rights, flows = append(rights, right), append(flows, on.pathFlows(right))
			}
		}
	}
	for side, sign := range [2]float64{1, -1} {
		most[side] = slices.Repeat([]float64{math.Inf(-1)}, lines)
		for period := range on.market.Periods {
			for l := range lines {
				total := 0.0
				for i, right := range rights {
					if flow := sign * right.MW[period] * flows[i][l]; flow > 0 || !right.Option {
						total += flow
					}
				}
				most[side][l] = max(most[side][l], total)
			}
		}
	}
	return most
}

// rightLimits is the lines, and after them the limits after outages that the rights can meet.
type rightLimits struct {
	market *clearing.Market
	limits []float64
	pairs  []contingency.Pair
}

func (r *Responder) rightLimits(p *problem, bids clearing.Bids) *rightLimits {
	on := &rightLimits{market: r.market, limits: r.market.LeastLimits()}
	sizes := make([]float64, len(on.limits))
	for owner := 0; owner < len(bids) && r.market.Security != nil; owner++ {
		for f := range bids[owner].FTRs {
			right := &bids[owner].FTRs[f]
			mw := floats.Norm(right.MW, math.Inf(1))
			for _, a := range p.axes {
				if a.Lever == (clearing.Lever{Kind: clearing.FTRSize, Portfolio: owner, Item: f}) {
					mw = max(-a.Lo, a.Hi)
				}
			}
			for l, flow := range on.pathFlows(right) {
				sizes[l] += mw * math.Abs(flow)
			}
		}
	}
	r.market.OutageLimits(sizes, func(line, outage int, factor, limit float64) {
		on.limits, on.pairs = append(on.limits, limit), append(on.pairs, contingency.Pair{Line: line, Outage: outage, Factor: factor})
	})
	return on
}

func (on *rightLimits) pathFlows(right *clearing.FTR) []float64 {
	network := on.market.Network
	injection, flows := make([]float64, len(network.Buses())), make([]float64, len(network.Lines()))
	injection[right.Source]++
	injection[right.Sink]--
	network.TransferFlows(flows, injection, network.NewScratch())
	for _, pair := range on.pairs {
		flows = append(flows, flows[pair.Line]+pair.Factor*flows[pair.Outage])
	}
	return flows
}

// RoomFor returns the sizes that the lines leave to one chosen FTR, with all the others as they stand.
func (r *Responder) RoomFor(bids clearing.Bids, space *agents.Space, decision int) agents.Range {
	p := &problem{axes: []axis{{members: []int{0}, Decision: space.Decisions[decision]}}, collateral: math.Inf(1)}
	r.shareLines(p, bids)
	from := p.neutral()
	return agents.Range{
		Lo: p.axes[0].value(from[0] - p.furthest(from, []float64{-1}, 1)),
		Hi: p.axes[0].value(from[0] + p.furthest(from, []float64{1}, 1)),
	}
}
