package respond

import "math"

// Basis says what a bound rests on. A greater one is stronger.
type Basis int

// The bases of a bound.
const (
	NoBound  Basis = iota
	Assumed        // prices stay within limits (a big-M) that were not proved
	Measured       // it includes the measured error of curved pieces of profit
	Proved
)

// Response is the best bid found, and a bound on all others.
type Response struct {
	Decisions []float64 // nil from a method that only bounds
	Profit    float64   // $ of the current bid
	Gain      float64   // $ over the current bid, as really cleared: regret is at least this
	Bound     float64   // $: regret is at most this; it means nothing without a Basis
	Basis     Basis

	// Global means that Gain meets Bound, but for what it costs to stand back from a tie, or for GlobalGap: the share
	// of its profit by which a price maker's response may miss.
	Global    bool
	GlobalGap float64

	Forced     bool // the current bid is not allowed, as the others' FTRs leave no room for it
	Unfinished bool // the search was stopped before it reached even a local optimum

	turnover float64 // $ that change hands with the agent, where a method knows that
}

// A response is global if its bound is within globalShare of the agent's turnover, or globalDollars, of its gain. That
// is ten times what it costs to undercut a tie.
const globalShare, globalDollars = 1e-6, 1e-7

func (r *Response) rounding() float64 {
	return globalDollars + globalShare*max(r.turnover, math.Abs(r.Profit), math.Abs(r.Profit+r.Gain))
}

// merged returns the better bid and the lower bound of two responses to one task.
func (r Response) merged(next Response) Response {
	best := r
	if r.Decisions == nil || next.Decisions != nil && (next.Gain > r.Gain || next.Forced || next.Global && next.Gain >= r.Gain-next.rounding()/1e3) {
		best = next
	}
	best.turnover = max(r.turnover, next.turnover)
	best.Unfinished = (r.Decisions == nil || r.Unfinished) && (next.Decisions == nil || next.Unfinished)
	best.Global, best.Basis = false, NoBound
	for _, from := range []*Response{&r, &next} {
		// A bound that a cleared bid beats is wrong, and one that rests on less must be clearly lower.
		isLower := from.Bound < best.Bound-best.rounding() || from.Bound <= best.Bound+best.rounding() && from.Basis > best.Basis
		if from.Basis != NoBound && from.Bound >= best.Gain-best.rounding() && (best.Basis == NoBound || isLower) {
			best.Bound, best.Basis = max(from.Bound, best.Gain, 0), from.Basis
			best.Global, best.GlobalGap = from.Global, from.GlobalGap
		}
	}
	if best.Decisions != nil && best.Basis > Assumed && best.Bound <= best.Gain+best.rounding() {
		best.Global, best.GlobalGap = true, 0
	}
	best.Unfinished = best.Unfinished && !best.Global
	return best
}

// Merged returns the better bid and the lower bound of two responses to the same bids.
func Merged(a, b Response) Response { return a.merged(b) }

// RelativeGap returns how far the bound is above the gain, as a share of the agent's turnover, up to 1.
func (r *Response) RelativeGap() float64 {
	if r.Basis == NoBound {
		return 1
	}
	return min((r.Bound-r.Gain)/(1+max(r.turnover, math.Abs(r.Profit))), 1)
}

// After returns the response as it stands once the agent has made its bid, and has really gained some $ by that.
func (r Response) After(gained float64) Response {
	r.Profit, r.Gain, r.Forced = r.Profit+gained, max(0, r.Gain-gained), false
	r.Bound = max(r.Gain, r.Bound-gained)
	return r
}

// add includes the response of one hour, whose decisions have some places in the whole space.
func (r *Response) add(hour Response, places []int) {
	for i, d := range places {
		r.Decisions[d] = hour.Decisions[i]
	}
	r.Profit, r.Gain, r.Bound, r.turnover = r.Profit+hour.Profit, r.Gain+hour.Gain, r.Bound+hour.Bound, r.turnover+hour.turnover
	r.Basis, r.Global = min(r.Basis, hour.Basis), r.Global && hour.Global
	r.Forced, r.Unfinished = r.Forced || hour.Forced, r.Unfinished || hour.Unfinished
}
