// Package trace finds an agent's best response to the others' bids.
//
// Profit is piecewise quadratic in the agent's decisions, not concave, and may jump. One decision is searched by
// tracing every piece, and two or three by covering the box with regions; both prove a global optimum. More are
// searched from several starts by exact line searches that also follow ridges, which proves nothing. Every answer
// is cleared in the real market before it is returned.
package trace

import (
	"errors"
	"math"
	"math/rand/v2"
	"sync/atomic"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/internal/solver/piecewise"
)

// Responder finds best responses on one market. It is not safe for concurrent use.
type Responder struct {
	market      *clearing.Market
	session     *clearing.Session
	lineLoading []float64 // by bus: equal where injections load every limited line alike
	ownWork     atomic.Int64
}

// Work returns the work done so far outside the session.
func (r *Responder) Work() int64 { return r.ownWork.Load() }

func (r *Responder) work() int64 { return r.Work() + r.session.Work() }

// Effort tunes a search.
type Effort struct {
	// Starts is how many random starts a local search adds to the current bid, drawn from Seed.
	Starts int
	Seed   uint64

	// Tick is how far, as a share of its range, a price steps below a rival's that it undercuts. With zero it
	// steps as little as clearing can tell.
	Tick float64

	// Explores adds random steps from the best bid, and climbs again from any that gains.
	Explores bool
	// Hints are more bids from which a local search starts.
	Hints [][]float64
	// Work, unless it is zero, ends the search at about that much of [clearing.Session.Work].
	Work int64

	// Stop, if not nil, is asked between clearings. Its error ends the search.
	Stop func() error

	// Against, if not nil, is the others' mixed play, and takes the place of their standing bids.
	Against []clearing.Chance
}

// Response is a best response.
type Response struct {
	Decisions []float64
	Profit    float64 // $ of the current bid, in the periods of the decisions
	Gain      float64 // $ over the current bid, as really cleared
	Global    bool    // no bid gains more than Bound, and Gain is within shading of that
	Bound     float64
	Curved    bool // profit is not piecewise quadratic, so Bound includes a measured error
	// Unfinished means that the search ended before it had climbed to a peak.
	Unfinished bool
	Forced     bool // the current bid is not allowed, as the others' FTRs leave no room for it
}

// New returns a responder that clears in a session.
func New(market *clearing.Market, session *clearing.Session) *Responder {
	network := market.Network
	var limited []int
	var weights []float64
	random := rand.New(rand.NewPCG(1, 1))
	anyMayMatter := market.Losses || market.Security != nil || market.LineLimits != nil || market.RealTimeLimits != nil
	for l, line := range network.Lines() {
		if anyMayMatter || !math.IsInf(line.Limit, 1) {
			limited, weights = append(limited, l), append(weights, 1+random.Float64())
		}
	}
	r := &Responder{market: market, session: session, lineLoading: make([]float64, len(network.Buses()))}
	network.WeighShiftFactors(r.lineLoading, limited, weights, network.NewScratch())
	return r
}

// Best returns the best response within a space. The bids are left as they were. If Effort.Stop ends the search, it
// returns the best bid so far with that error.
func (r *Responder) Best(bids clearing.Bids, space *agents.Space, effort Effort) (Response, error) {
	if len(space.Decisions) == 0 {
		return Response{Decisions: []float64{}, Global: true}, nil
	}
	p, err := r.pose(bids, space, effort)
	if err != nil {
		return Response{}, err
	}
	best, err := p.solve()
	isCut := errors.Is(err, errWorkSpent) || err != nil && errors.Is(err, p.stopped())
	if isCut {
		if best = p.incumbent; p.prefersCurrent(best) {
			best = answer{values: p.current, profit: p.currentProfit}
		}
		if errors.Is(err, errWorkSpent) {
			err = nil
		}
	}
	return Response{
		Decisions: best.values, Profit: p.currentProfit, Gain: best.profit - p.currentProfit, Bound: max(best.bound, best.profit) - p.currentProfit,
		Global: best.global && !r.market.BinaryCommitment, Curved: p.metCurves.Load(), Forced: p.isForced, Unfinished: isCut && !p.hasClimbed,
	}, err
}

// answer is a bid that has been cleared.
type answer struct {
	values []float64 // by decision
	point  []float64 // by axis; nil for the current bid
	profit float64

	bound    float64 // the peak that it stands for
	reached  bool    // it earns that, up to shading
	isShaded bool    // it stands back from a cliff
	global   bool

	isCurved   bool
	isPolished bool // it is the exact peak of its cell, so a climb from it would find little
}

func (p *problem) solve() (best answer, err error) {
	switch len(p.axes) {
	case 0:
		return answer{values: p.current, profit: p.currentProfit, bound: p.currentProfit, global: true}, nil
	case 1:
		best, err = p.searchLine(p.inside(p.start), []float64{1}, math.Inf(1))
	case 2, 3:
		if !p.isCostly {
			if best, err = p.searchBox(); errors.Is(err, errWorkSpent) {
				best, err = answer{}, nil
			}
		}
	}
	if err == nil && !best.global && len(p.axes) > 1 && (!best.isPolished || p.effort.Starts > 0) {
		best, err = p.climbFromStarts(best)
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
	case best.values == nil || best.point == nil:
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
