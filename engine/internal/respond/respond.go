// Package respond finds an agent's best response to the others' bids, with a bound on what any response could gain.
//
// It holds one ordered list of methods. Each that fits is tried in turn, until the best bid found meets the least
// bound. Hours that clear on their own are searched one by one.
package respond

import (
	"context"
	"math"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine/internal/game"
	"dartlab/engine/internal/respond/pricemaker"
	"dartlab/engine/internal/respond/residual"
	"dartlab/engine/internal/respond/trace"
	"dartlab/internal/solver/milp"
)

// Method is one way to search for a best response, to bound it, or both.
type Method interface {
	// Fits says why the method cannot serve a task, or returns nil.
	Fits(t *Task) error
	// Best returns what it has found by the time that it has used the task's work, or ctx ends.
	Best(ctx context.Context, t *Task) (Response, error)
}

// Effort tunes a search.
type Effort struct {
	// Certifies asks for a search from several starts, and for a bound. Without it a bound comes only if it is free.
	Certifies bool
	// SkipsBounds leaves out the methods that only bound.
	SkipsBounds bool
	// Work is about the most to spend, in the units of [clearing.Session.Work]. With zero there is no limit but on
	// tightening a bound.
	Work int64
	// Tick is how far a price steps below a rival's that it undercuts, as a share of its range or of itself. With
	// zero it steps as little as clearing can tell.
	Tick float64
	// UsesSolver lets a MILP solver tighten a bound until ctx ends. Its answer may depend on the machine's speed.
	UsesSolver bool

	// Against, if not nil, is the others' mixed play, and takes the place of their standing bids.
	Against []clearing.Chance
}

// Task is a search within one agent's space, or the part of that in one hour.
type Task struct {
	Bids  clearing.Bids
	Space *agents.Space
	Effort

	starts     [][]float64 // good bids that earlier methods found, the best first
	isSettled  bool        // an earlier method's bid needs no further search
	wasTraced  bool
	wasBounded bool // by a search over prices
	hasBound   bool
}

func (t *Task) agent() int { return t.Space.Decisions[0].Lever.Portfolio }

func (t *Task) current() []float64 {
	bid := make([]float64, len(t.Space.Decisions))
	for d := range bid {
		bid[d] = t.Bids.Get(t.Space.Decisions[d].Lever)
	}
	return bid
}

// choices returns how many decisions have a range.
func (t *Task) choices() (count int) {
	for d := range t.Space.Decisions {
		if t.Space.Decisions[d].Lo < t.Space.Decisions[d].Hi {
			count++
		}
	}
	return count
}

// Settings holds what the methods need to know of a study and a call.
type Settings struct {
	PriceMaker pricemaker.Settings
	FindSolver func() (*milp.Solver, error) // it returns nil for none
	Memo       *Memo                        // may be nil
}

// Responder finds best responses in one game. It is not safe for concurrent use.
type Responder struct {
	game     *game.Game
	settings Settings
	session  *clearing.Session // its own, so that the game's outcome stays whole while agents think
	trace    *trace.Responder
	residual *residual.Responder
	methods  []Method
	ownWork  int64
	recall
}

// New returns a responder to a game's standing bids.
func New(g *game.Game, settings Settings) (*Responder, error) {
	r := &Responder{game: g, settings: settings}
	r.methods = []Method{priceLevels{r}, fewDecisions{r}, overPrices{r}, localSearch{r}, separateClearings{r}, bySolver{r}, priceLimits{r}}
	return r, r.startCold()
}

func (r *Responder) startCold() (err error) {
	market := r.game.Market
	if r.session, err = clearing.NewSession(market, r.game.Workers); err == nil {
		r.trace, r.residual = trace.New(market, r.session), residual.New(market, r.session)
	}
	return err
}

// Work returns the work done so far, in the units of [clearing.Session.Work].
func (r *Responder) Work() int64 {
	return r.ownWork + r.recalledWork + r.session.Work() + r.trace.Work() + r.residual.Work()
}

// RoomFor returns the sizes that the lines leave to one chosen FTR, with all the others as they stand.
func (r *Responder) RoomFor(agent, decision int) agents.Range {
	return r.trace.RoomFor(r.game.Bids, r.game.Spaces[agent], decision)
}

func (r *Responder) search(ctx context.Context, agent int, effort Effort) (Response, error) {
	whole := &Task{Bids: r.game.Bids, Space: r.game.Spaces[agent], Effort: effort}
	isSettled := func(d agents.Decision) bool { return d.Lo == d.Hi && d.Lever.Kind.Info().ChosenEarlier }
	if !slices.ContainsFunc(whole.Space.Decisions, isSettled) {
		return r.BestIn(ctx, whole)
	}
	// A size from an earlier stage is no decision any more, and would keep out the methods that cannot choose one.
	rest := &agents.Space{Decisions: slices.DeleteFunc(slices.Clone(whole.Space.Decisions), isSettled), Collateral: whole.Space.Collateral}
	response, err := r.BestIn(ctx, &Task{Bids: whole.Bids, Space: rest, Effort: effort})
	bid, found := whole.current(), response.Decisions
	for d := 0; d < len(bid) && len(found) > 0; d++ {
		if !isSettled(whole.Space.Decisions[d]) {
			bid[d], found = found[0], found[1:]
		}
	}
	response.Decisions = bid
	return response, err
}

// BestIn is [Responder.Best] for any bids on the game's market, and any space of one of their portfolios.
func (r *Responder) BestIn(ctx context.Context, t *Task) (Response, error) {
	if len(t.Space.Decisions) == 0 {
		return Response{Decisions: []float64{}, Basis: Proved, Global: true}, nil
	}
	hours := r.separateHours(t)
	if len(hours) <= 1 || (priceLevels{r}).Fits(t) == nil { // that method shares a day's collateral among its hours itself
		return r.byEachMethod(ctx, t)
	}
	before, response := r.Work(), Response{Decisions: t.current(), Basis: Proved, Global: true}
	for h, hour := range hours {
		hour.Work = t.shareOfWork(r.Work()-before, len(hours)-h)
		part, err := r.byEachMethod(ctx, hour.Task)
		if err != nil && ctx.Err() == nil {
			return response, err
		}
		response.add(part, hour.decisions)
	}
	if t.Space.Contains(response.Decisions) {
		return response, ctx.Err()
	}
	// The hours' best bids do not fit the collateral together, but their bounds still hold.
	t.Space.Project(response.Decisions)
	day := &Task{Bids: t.Bids, Space: t.Space, Effort: t.Effort, starts: [][]float64{response.Decisions}}
	day.Work = t.shareOfWork(r.Work()-before, 1)
	joint, err := localSearch{r}.Best(ctx, day)
	return joint.merged(Response{Bound: response.Bound, Basis: response.Basis}), err
}

// shareOfWork returns the work for the next of some parts of a task.
func (t *Task) shareOfWork(spent int64, parts int) int64 {
	if t.Work == 0 {
		return 0
	}
	return max(t.Work-spent, t.Work/8, int64(parts)) / int64(parts)
}

func (r *Responder) byEachMethod(ctx context.Context, t *Task) (Response, error) {
	best, whole, before := Response{}, *t, r.Work()
	for _, method := range r.methods {
		if best.Global || ctx.Err() != nil {
			break
		}
		if method.Fits(t) != nil {
			continue
		}
		t.Work = whole.shareOfWork(r.Work()-before, 1)
		next, err := method.Best(ctx, t)
		if err != nil && ctx.Err() == nil {
			return best, err
		}
		best = best.merged(next)
		t.hasBound = best.Basis != NoBound
	}
	if best.Decisions == nil {
		best.Decisions, best.Unfinished = t.current(), true
	}
	best.Unfinished = best.Unfinished || ctx.Err() != nil && !best.Global
	return best, ctx.Err()
}

// hour is the part of a task in one period.
type hour struct {
	*Task
	decisions []int // their places in the whole space
}

// separateHours splits a task by period, or returns nil if something other than collateral joins the periods.
func (r *Responder) separateHours(t *Task) []hour {
	if r.game.Market.Periods == 1 || r.game.Market.JoinsPeriods(t.Bids) {
		return nil
	}
	hours := make([]hour, r.game.Market.Periods)
	for d, decision := range t.Space.Decisions {
		if decision.Lever.HoldsInAllPeriods() {
			return nil
		}
		own := &hours[decision.Lever.Period]
		if own.Task == nil {
			own.Task = &Task{Bids: t.Bids, Space: &agents.Space{Collateral: t.Space.Collateral}, Effort: t.Effort}
		}
		own.Space.Decisions, own.decisions = append(own.Space.Decisions, decision), append(own.decisions, d)
	}
	return slices.DeleteFunc(hours, func(h hour) bool { return h.Task == nil })
}

// withBound returns a response with a bound, unless that is not finite.
func withBound(response Response, bound float64, basis Basis) Response {
	if !math.IsInf(bound, 0) && !math.IsNaN(bound) {
		response.Bound, response.Basis = bound, basis
	}
	return response
}
