// Package trace finds an agent's best response to the others' bids.
//
// Profit is piecewise quadratic in the agent's decisions, not concave, and may jump. One decision is searched by
// tracing every piece, and two or three by covering the box with regions; both prove a global optimum. More are
// searched from several starts by exact line searches that also follow ridges, which proves nothing. Every answer
// is cleared in the real market before it is returned.
package trace

import (
	"math"
	"math/rand/v2"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/internal/solver/piecewise"
)

// Responder finds best responses on one market. It is not safe for concurrent use.
type Responder struct {
	market  *clearing.Market
	session *clearing.Session
	twins   []float64 // by bus: equal where injections load every limited line alike
}

// Effort tunes a search.
type Effort struct {
	// Starts is how many random starts a local search adds to the current bid, drawn from Seed.
	Starts int
	Seed   uint64

	// Tick is how far, as a share of its range, a price steps below a rival's that it undercuts. With zero it
	// steps as little as clearing can tell.
	Tick float64

	// Stop, if not nil, is asked between clearings. Its error ends the search.
	Stop func() error

	// Against, if not nil, is the others' mixed play, and takes the place of their standing bids.
	Against []clearing.Chance
}

// Response is a best response.
type Response struct {
	Decisions []float64
	Gain      float64 // $ over the current bid, as really cleared
	Global    bool    // no bid gains more than Bound, and Gain is within shading of that
	Bound     float64
	Forced    bool // the current bid is not allowed, as the others' FTRs leave no room for it
}

// New returns a responder that clears in a session.
func New(market *clearing.Market, session *clearing.Session) *Responder {
	network := market.Network
	var limited []int
	var weights []float64
	random := rand.New(rand.NewPCG(1, 1))
	for l, line := range network.Lines() {
		if !math.IsInf(line.Limit, 1) {
			limited, weights = append(limited, l), append(weights, 1+random.Float64())
		}
	}
	r := &Responder{market: market, session: session, twins: make([]float64, len(network.Buses()))}
	network.WeighShiftFactors(r.twins, limited, weights, network.NewScratch())
	return r
}

// Best returns the best response of the agent whose space this is. The bids are left as they were.
func (r *Responder) Best(bids clearing.Bids, space *agents.Space, effort Effort) (Response, error) {
	all := make([]int, len(space.Decisions))
	for d := range all {
		all[d] = d
	}
	hours := r.separateHours(bids, space)
	if len(hours) <= 1 {
		return r.bestFor(bids, space, [][]int{all}, effort, nil)
	}
	// If the best bids of each hour on its own fit the collateral together, they are the best for the day.
	hourly, err := r.bestFor(bids, space, hours, effort, nil)
	if err != nil || space.Contains(hourly.Decisions) {
		return hourly, err
	}
	space.Project(hourly.Decisions)
	return r.bestFor(bids, space, [][]int{all}, effort, hourly.Decisions)
}

// separateHours groups the decisions by period, or returns nil if something other than collateral joins them.
func (r *Responder) separateHours(bids clearing.Bids, space *agents.Space) [][]int {
	if r.market.JoinsPeriods(bids) {
		return nil
	}
	byPeriod := make([][]int, r.market.Periods)
	for d, decision := range space.Decisions {
		if decision.Lever.Kind == clearing.FTRSize {
			return nil
		}
		byPeriod[decision.Lever.Period] = append(byPeriod[decision.Lever.Period], d)
	}
	return slices.DeleteFunc(byPeriod, func(group []int) bool { return group == nil })
}

// bestFor searches groups of decisions that do not affect each other. hint, if not nil, is one more start.
func (r *Responder) bestFor(bids clearing.Bids, space *agents.Space, groups [][]int, effort Effort, hint []float64) (Response, error) {
	response := Response{Decisions: make([]float64, len(space.Decisions)), Global: true}
	for _, group := range groups {
		if len(group) == 0 {
			continue
		}
		p, err := r.pose(bids, space, group, effort)
		if err != nil {
			return response, err
		}
		best, err := p.solve(hint)
		if err != nil {
			return response, err
		}
		for i, d := range group {
			response.Decisions[d] = best.values[i]
		}
		response.Gain += best.profit - p.currentProfit
		response.Bound += max(best.bound, best.profit) - p.currentProfit
		response.Global, response.Forced = response.Global && best.global && !r.market.BinaryCommitment, response.Forced || p.isForced
	}
	return response, nil
}

// answer is a bid that has been cleared.
type answer struct {
	values []float64 // by decision of the group
	point  []float64 // by axis; nil for the current bid
	profit float64

	bound    float64 // the peak that it stands for
	reached  bool    // it earns that, up to shading
	isShaded bool    // it stands back from a cliff
	global   bool

	isCurved   bool
	isPolished bool // it is the exact peak of its cell, so a climb from it would find little
}

func (p *problem) solve(hint []float64) (best answer, err error) {
	switch len(p.axes) {
	case 0:
		return answer{values: p.current, profit: p.currentProfit, bound: p.currentProfit, global: true}, nil
	case 1:
		best, err = p.searchLine(p.inside(p.start), []float64{1}, math.Inf(1))
	case 2, 3:
		if !p.isCostly {
			best, err = p.searchBox()
		}
	}
	if err == nil && !best.global && len(p.axes) > 1 && (!best.isPolished || p.effort.Starts > 0) {
		best, err = p.climbFromStarts(best, hint)
	}
	if err != nil {
		return best, err
	}
	if p.prefersCurrent(best) {
		best.values, best.profit = p.current, p.currentProfit
	}
	return best, nil
}

// prefersCurrent reports whether an answer is no reason to move. Staying put among equally good bids is what lets
// rounds come to rest.
func (p *problem) prefersCurrent(best answer) bool {
	const nearby = 1e-4 // of a range: within it, a smooth optimum is placed better by its slope than by its value
	noise := profitNoise * (math.Abs(p.currentProfit) + piecewise.LeastSize)
	switch gain := best.profit - p.currentProfit; {
	case best.values == nil:
		return true
	case p.isForced:
		return false
	case gain < -noise:
		return true
	case best.isShaded:
		return gain <= noise+(best.bound-best.profit)/2 && p.effort.Tick == 0 || gain <= noise
	default:
		return gain <= noise && distance(best.point, p.start) > nearby
	}
}

// profitNoise is the rounding in a profit, as a share of it.
const profitNoise = 1e-11

func distance(a, b []float64) (most float64) {
	for i := range a {
		most = max(most, math.Abs(a[i]-b[i]))
	}
	return most
}

// Profit returns a portfolio's expected profit over all periods.
func (r *Responder) Profit(bids clearing.Bids, portfolio int) (float64, error) {
	outcome, err := r.session.Clear(bids)
	if err != nil {
		return 0, err
	}
	return outcome.Profit[portfolio], nil
}
