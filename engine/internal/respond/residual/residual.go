// Package residual finds a firm's best response by searching over prices, and not over its bids.
//
// The others' offers are fixed, so what they supply is a known function of one energy price and the shadow prices of
// the lines that bind. The firm must supply the rest: its residual demand. It chooses those few prices, however many
// units it has, and its bids then follow. Where no line can bind there is one price, and the search is exact. Otherwise
// it climbs from one region of prices to the next, and branch and bound then proves the answer or bounds it.
//
// That is the whole problem if the firm meets one clearing: real time repeats the day-ahead market, or the firm only
// trades against real-time prices that it cannot move. Otherwise its best bids in single clearings are starts for
// another search. Every answer is cleared in the real market before it is returned.
package residual

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/internal/solver/dispatch"
)

// Responder finds best responses on one market. It is not safe for concurrent use.
type Responder struct {
	market      *clearing.Market
	session     *clearing.Session
	workCounter workCounter

	// These are made on first use, and kept warm.
	kernels [2]kernel
	books   books
}

// Effort tunes a search.
type Effort struct {
	Proves bool    // it climbs from more starts, and spends the work that is left on a bound
	Work   int64   // in the units of [clearing.Session.Work]
	Tick   float64 // the share of a rival's price by which to undercut it; zero for as little as clearing can tell
}

// Response is the best bid found.
type Response struct {
	Decisions []float64
	Profit    float64 // $ of the current bid
	Gain      float64 // $ over the current bid, as really cleared
	Bound     float64 // $ that no bid gains more than; +Inf if this search gives no bound
	Turnover  float64 // $ that change hands with the firm, against which a gap between those two is judged

	// IsWhole means that the search saw the firm's whole problem, and IsReached that real clearing also bore its
	// answer out. Starts holds the bids tried, the best first.
	IsWhole, IsReached bool
	Starts             [][]float64
}

// New returns a responder that reads books from a session, and clears in it.
func New(market *clearing.Market, session *clearing.Session) *Responder {
	return &Responder{market: market, session: session}
}

// Work returns the work done so far outside the session.
func (r *Responder) Work() int64 {
	return r.workCounter.work + r.kernels[0].auction.Work() + r.kernels[1].auction.Work()
}

// Best returns the best response within a space, whose decisions lie in periods that clear together. If ctx ends, it
// returns the best so far.
func (r *Responder) Best(ctx context.Context, bids clearing.Bids, space *agents.Space, effort Effort) (Response, error) {
	r.workCounter.ctx = ctx
	f := newFirm(r.market, bids, space)
	view, err := r.view(f)
	if err != nil {
		return Response{}, err
	}
	constant := 0.0
	if view.isWhole {
		if constant, err = r.constantProfit(f); err != nil {
			return Response{}, err
		}
	}
	t, err := r.newTrials(f)
	if err != nil {
		return Response{}, err
	}
	if !view.isWhole {
		return r.bestStarts(t, view, effort)
	}
	only := view.dayAhead[0][0]
	s := r.optimise(f, only, effort)
	if s == nil {
		return t.response(), nil
	}
	reached, err := t.realise(s, constant, effort.Tick)
	s.isSpent(0)
	response := t.response()
	response.Bound, response.Turnover = s.bound+s.slack+constant-t.before, s.turnover(s.best)
	response.IsWhole, response.IsReached = true, reached
	return response, err
}

// optimise searches one market. It returns nil if the standing offers do not clear there.
func (r *Responder) optimise(f *firm, in *reading, effort Effort) *search {
	until := r.workCounter.work + effort.Work
	uniform := newSearch(in.uniform(), dispatch.NewSolverOfAnyOptimum(oneBus{}), in.standing, &r.workCounter)
	if uniform != nil {
		uniform.prove(math.MaxInt64, false)
	}
	if !in.isConstrained() {
		return uniform
	}
	s := newSearch(in.market, r.solverFor(f, in), in.standing, &r.workCounter)
	if s == nil {
		return nil
	}
	starts := []*outcome{s.best}
	if uniform != nil {
		starts = append(starts, s.clearPriceTaking(uniform.best.output))
		if isUniform(starts[0]) && isUniform(starts[1]) && !effort.Proves && len(in.rivals) > fewRivals {
			s.isSpent(until)
			uniform.bound = math.Inf(1)
			return uniform
		}
	}
	for _, mw := range []float64{-farMW, farMW} {
		if effort.Proves {
			starts = append(starts, s.clearPriceTaking(slices.Repeat([]float64{mw}, len(in.units))))
		}
	}
	for _, start := range starts {
		s.keep(start)
		s.ascend(start, until)
	}
	if !effort.Proves {
		if len(in.rivals) > fewRivals {
			return s
		}
		until = min(until, r.workCounter.work+quickProof)
	}
	before := s.best
	if s.prove(until-effort.Work/16, true); s.best != before && !s.isExact() {
		s.ascend(s.best, until)
	}
	return s
}

// Among fewRivals, branch and bound mostly ends within the work quickProof, so even a quick search tries it.
const fewRivals, quickProof = 12, 5e6

// isUniform reports whether an outcome has one price.
func isUniform(o *outcome) bool {
	return o != nil && slices.Max(o.price)-slices.Min(o.price) <= priceTolerance
}

// bestStarts tries the bids that are best in single clearings.
func (r *Responder) bestStarts(t *trials, v *view, effort Effort) (Response, error) {
	markets := slices.Concat(v.dayAhead, v.realTime)
	each := Effort{Work: effort.Work / int64(len(markets)*len(markets[0]))}
	for _, hours := range markets {
		bids := slices.Repeat([][]float64{t.current}, len(styles))
		for _, hour := range hours {
			s := r.optimise(t.firm, hour, each)
			if s == nil {
				continue
			}
			target := cmp.Or(s.shaded(s.best, max(effort.Tick, hair)), s.best)
			for k, how := range styles {
				bids[k] = t.bidFor(s.market, target, how, bids[k])
			}
			s.isSpent(0)
		}
		for k, bid := range bids {
			if !styles[k].withholds || effort.Proves {
				if _, err := t.try(bid); err != nil {
					return Response{}, err
				}
			}
		}
	}
	return t.response(), nil
}

// trials clears bids in the real market, and keeps them with their profits.
type trials struct {
	*firm
	focus  *clearing.Focus
	before float64 // the current bid's profit
	tried  []trial
	chosen trial
}

type trial struct {
	bid    []float64
	profit float64
}

func (r *Responder) newTrials(f *firm) (t *trials, err error) {
	t = &trials{firm: f}
	if t.focus, err = r.session.Focus(f.bids, f.agent, f.levers()); err != nil {
		return nil, err
	}
	t.before, err = t.focus.Profit(f.current)
	t.chosen = trial{f.current, t.before}
	t.tried = []trial{t.chosen}
	return t, err
}

func (f *firm) levers() []clearing.Lever {
	levers := make([]clearing.Lever, len(f.space.Decisions))
	for d := range levers {
		levers[d] = f.space.Decisions[d].Lever
	}
	return levers
}

// profitNoise is the rounding in a profit, as a share of it.
const profitNoise = 1e-11

func (t *trials) noise() float64 { return profitNoise * (1 + math.Abs(t.before)) }

// try returns a bid's profit, which is −∞ if the market cannot clear it, and chooses it if it is the best so far.
func (t *trials) try(bid []float64) (float64, error) {
	if i := slices.IndexFunc(t.tried, func(known trial) bool { return slices.Equal(known.bid, bid) }); i >= 0 {
		return t.tried[i].profit, nil
	}
	profit, err := t.focus.Profit(bid)
	if clearing.CannotClear(err) || errors.Is(err, dispatch.ErrInaccurate) {
		return math.Inf(-1), nil
	}
	if t.tried = append(t.tried, trial{bid, profit}); err == nil && profit > t.chosen.profit+t.noise() {
		t.chosen = trial{bid, profit}
	}
	return profit, err
}

// realise tries bids for a search's best outcome, first as it is and then with ties shaded, until one earns what it
// should. The constant is the part of the real profit that the search leaves out.
func (t *trials) realise(s *search, constant, tick float64) (reached bool, err error) {
	turnover := 1 + s.turnover(s.best)
	for _, shade := range slices.Compact([]float64{0, max(tick, hair), hair, 5 * hair, 100 * hair}) {
		target := s.best
		if shade > 0 {
			if target = s.shaded(s.best, shade); target == nil {
				continue
			}
		}
		wanted := s.profitAt(target) + constant - 4*hair*turnover
		isCheap := s.best.profit-s.profitAt(target) <= 30*shade*turnover+t.noise() // if not, a finer shade is tried too
		if shade > 0 && isCheap && t.before >= wanted {
			return true, nil // standing still among equally good bids is what lets play come to rest
		}
		if reached, err = t.tryStyles(s.market, target, wanted, shade == 0); err != nil || reached && isCheap {
			return reached, err
		}
	}
	return t.chosen.profit >= s.best.profit+constant-4*hair*turnover, nil
}

// tryStyles tries the bids for an outcome until one earns what is wanted.
func (t *trials) tryStyles(m *market, target *outcome, wanted float64, isExact bool) (reached bool, err error) {
	for _, how := range styles {
		bid := t.bidFor(m, target, how, t.current)
		profit, err := t.try(bid)
		if err != nil {
			return false, err
		}
		if profit < wanted {
			continue
		}
		if how.withholds && t.before >= wanted {
			t.chosen = t.tried[0]
		} else if isExact && profit >= t.chosen.profit-t.noise() && t.isNear(bid) {
			t.chosen = trial{bid, profit}
		}
		return true, nil
	}
	return false, nil
}

// isNear reports whether a bid is so near the current one that its place says more than its profit.
func (t *trials) isNear(bid []float64) bool {
	const nearby = 1e-4 // of a range
	for d := range bid {
		if allowed := t.space.Decisions[d].Range; math.Abs(bid[d]-t.current[d]) > nearby*(allowed.Hi-allowed.Lo) {
			return false
		}
	}
	return true
}

func (t *trials) response() Response {
	response := Response{Decisions: slices.Clone(t.chosen.bid), Profit: t.before, Gain: t.chosen.profit - t.before, Bound: math.Inf(1)}
	others := t.tried[1:]
	slices.SortStableFunc(others, func(a, b trial) int { return cmp.Compare(b.profit, a.profit) })
	for _, other := range others {
		response.Starts = append(response.Starts, other.bid)
	}
	return response
}
