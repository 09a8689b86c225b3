// Package equilibrium searches for Nash equilibria by diagonalization, and certifies what it finds. A search always
// ends, and always hands over its best point.
package equilibrium

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"dartlab/clearing"
	"dartlab/engine/internal/game"
	"dartlab/engine/internal/respond"
	"dartlab/internal/parallel"
	"dartlab/internal/solver/dispatch"
)

// Settings says how to search. None but the limits may be zero.
type Settings struct {
	Jacobi      bool
	Sweeps      int // the most from each start
	Starts      int
	StartsGiven bool // the user asked for that many, so each gets a first start's share of the budget
	Tolerance   float64
	CertifyOnly bool

	TimeLimit  time.Duration
	Budget     float64 // multiplies the default work
	UsesSolver bool    // a MILP solver may tighten the last bounds

	Respond  respond.Settings
	Log      *zerolog.Logger
	Progress func(Progress) // may be nil
}

// Progress is how far a search has come.
type Progress struct {
	Phase           string
	Sweeps, Planned int // from all starts: those made, and the most there may be
	Skipped         int // planned sweeps that will not be made
	Regret          float64
}

// Stop says why a search ended.
type Stop int

// The reasons.
const (
	Converged Stop = iota
	Cycled
	BudgetSpent
	OutOfTime
	Interrupted
)

// Result is what a search found.
type Result struct {
	Best           *Candidate // an equilibrium, or else the point of least regret
	Stop           Stop
	Starts, Sweeps int

	// Of the sizes that were tried in an earlier stage, those passed over led to no equilibrium of the bids.
	SizesTried, SizesPassedOver int

	Equilibria []Equilibrium // the distinct ones; the first is Best
	Cycle      []game.Point
	Mix        *Mix
	PriceRange *[2]float64 // of the mean day-ahead price, while best responses did not settle
}

// reporter passes on the progress of searches that run at once.
type reporter struct {
	sync.Mutex
	Progress
	tell func(Progress)
}

func (r *reporter) update(change func(*Progress)) {
	r.Lock()
	defer r.Unlock()
	if change(&r.Progress); r.tell != nil {
		r.tell(r.Progress)
	}
}

// Solve searches from a game's standing bids and from random ones. If ctx ends first, the result holds the best point
// so far. An error means that there is no result.
func Solve(ctx context.Context, g *game.Game, settings Settings) (*Result, error) {
	timed := ctx
	if settings.TimeLimit > 0 {
		var cancel context.CancelFunc
		timed, cancel = context.WithTimeout(ctx, settings.TimeLimit)
		defer cancel()
	}
	s, err := newRoot(timed, g, settings)
	if err != nil {
		return nil, err
	}
	s.interrupt = ctx
	var result *Result
	if sizes := s.earlierChoices(); sizes != nil {
		result, err = s.inStages(sizes)
	} else {
		result, err = s.solve()
	}
	if err != nil {
		return nil, err
	}
	switch {
	case ctx.Err() != nil:
		result.Stop = Interrupted
	case result.Best.IsEquilibrium:
		result.Stop = Converged
	case result.Cycle != nil:
		result.Stop = Cycled
	case s.ranOutOfTime:
		result.Stop = OutOfTime
	default:
		result.Stop = BudgetSpent
	}
	return result, nil
}

func newRoot(ctx context.Context, g *game.Game, settings Settings) (*search, error) {
	parent := &search{Game: g, settings: settings, budget: newBudget(g, &settings), reporter: &reporter{tell: settings.Progress}, interrupt: ctx}
	parent.phase = phase{ctx: ctx, to: parent.budget.work}
	if settings.TimeLimit > 0 {
		parent.phase.to = math.MaxInt64
	}
	return parent.on(g)
}

// solve searches from the standing bids, and then spends what is left on other starts, continua or mixed strategies.
func (s *search) solve() (*Result, error) {
	if _, err := s.Clear(); err != nil {
		return nil, err
	}
	starts := s.starts()
	s.reporter.update(func(p *Progress) { p.Phase, p.Planned = "searching", p.Sweeps+p.Skipped+len(starts)*s.settings.Sweeps })
	best, err := s.fromFirst(starts[0])
	if err != nil {
		return nil, err
	}
	result, candidates := &Result{Starts: 1}, []*Candidate{best}
	if len(starts) > 1 && s.mayGoOn() {
		share := min(otherStartsShare, s.leftShare()/2)
		if best.IsEquilibrium {
			share = s.extraShare(2 * otherStartsShare)
		}
		more, tried, err := s.fromOthers(starts[1:], best, share)
		if err != nil {
			return nil, err
		}
		result.Starts, candidates = 1+tried, append(candidates, more...)
	}
	for _, c := range candidates {
		result.Sweeps += len(c.Path) - 1
	}
	result.Best = slices.MinFunc(candidates, func(a, b *Candidate) int { return cmp.Compare(a.shortfall(), b.shortfall()) })
	if !result.Best.IsEquilibrium && !s.settings.CertifyOnly {
		if err := s.explainFailure(candidates, result); err != nil {
			return nil, err
		}
	}
	if err := s.tighten(result.Best, s.leftShare()); err != nil || !result.Best.IsEquilibrium {
		return result, err
	}
	others := slices.DeleteFunc(candidates, func(c *Candidate) bool { return c == result.Best })
	result.Cycle, result.Mix, result.PriceRange = nil, nil, nil
	result.Equilibria, err = s.listEquilibria(append([]*Candidate{result.Best}, others...))
	return result, err
}

// mayGoOn reports whether enough is left to begin another phase, beside what the last certificate needs.
func (s *search) mayGoOn() bool {
	return s.phase.ctx.Err() == nil && s.leftShare() > 2*certificateShare
}

// starts returns the standing bids and the seeded random starts.
func (s *search) starts() []game.Point {
	starts := []game.Point{game.Clone(s.Decisions)}
	// A lone player's best response has starts of its own.
	for len(starts) < s.settings.Starts && len(s.players) > 1 && !s.settings.CertifyOnly {
		start := game.Clone(s.Decisions)
		for _, agent := range s.players {
			s.Spaces[agent].Draw(start[agent], game.NewStream(s.Seed, fmt.Sprint("start ", len(starts), " ", s.Bids[agent].Name)))
		}
		starts = append(starts, start)
	}
	return starts
}

func (s *search) fromFirst(start game.Point) (*Candidate, error) {
	if s.settings.CertifyOnly {
		return s.certifyAnyhow(start)
	}
	before := s.work()
	best, err := s.from(start, firstStartShare)
	s.firstShare = float64(s.work()-before) / float64(s.budget.work)
	s.reporter.update(func(p *Progress) { p.Skipped += max(0, s.settings.Sweeps-s.sweeps) })
	return best, err
}

// extraShare returns the share of the budget for looking beyond a known equilibrium. An answer that came quickly is
// not kept waiting.
func (s *search) extraShare(most float64) float64 {
	const timesFirst, least = 4, 0.02
	return min(most, s.leftShare()*0.7, max(least, timesFirst*s.firstShare))
}

// extraSweeps is the least that an extra start may take.
const extraSweeps = 40

// fromOthers searches from each start in a game of its own, so that no result depends on the workers. It returns the
// candidates, and how many starts the budget let it see through. One from which the market cannot clear is left out. If the earlier
// candidate is an equilibrium, these only look for others, and give up after a few times its sweeps.
func (s *search) fromOthers(starts []game.Point, earlier *Candidate, share float64) (found []*Candidate, tried int, err error) {
	if s.settings.StartsGiven && s.budget.duration == 0 {
		share = firstStartShare * float64(len(starts))
	} else {
		defer s.begin(share + certificateShare)()
	}
	s.reporter.update(func(p *Progress) { p.Phase = "other starts" })
	each, workers := share/float64(len(starts)), parallel.Workers(s.Workers)
	if s.budget.duration > 0 {
		each = min(share, each*float64(workers))
	}
	found, works, isWhole := make([]*Candidate, len(starts)), make([]int64, len(starts)), make([]bool, len(starts))
	err = parallel.Do(workers, len(starts), func(i int) error {
		if s.phase.ctx.Err() != nil {
			return nil
		}
		own, err := s.fork(max(1, workers/len(starts)))
		if err != nil {
			return err
		}
		if own.isOther = true; earlier.IsEquilibrium {
			own.isExtra, own.settings.Sweeps = true, min(s.settings.Sweeps, extraSweeps+4*len(earlier.Path))
		}
		if found[i], err = own.from(starts[i], each); err != nil && !isMarketFailure(err) {
			return err
		}
		works[i], isWhole[i] = own.work(), found[i] != nil || !own.ranOutOfBudget
		s.reporter.update(func(p *Progress) { p.Skipped += max(0, s.settings.Sweeps-own.sweeps) })
		s.settings.Log.Info().Int("sweeps", own.sweeps).Bool("equilibrium", found[i] != nil && found[i].IsEquilibrium).Msg("start ended")
		return nil
	})
	for i, work := range works {
		if isWhole[i] {
			tried++
		}
		if !s.settings.StartsGiven {
			s.delegated += work
		}
	}
	return slices.DeleteFunc(found, func(c *Candidate) bool { return c == nil }), tried, err
}

// isMarketFailure reports whether an error says only that some bids have no outcome that can be trusted.
func isMarketFailure(err error) bool {
	return clearing.CannotClear(err) || errors.Is(err, dispatch.ErrInaccurate)
}

// explainFailure names a cycle if there was one, gives the range of prices, and looks for a mixed equilibrium. That may
// turn out to be pure.
func (s *search) explainFailure(candidates []*Candidate, result *Result) error {
	best := result.Best
	unsettled := best.Path[len(best.Path)/2:]
	if i := slices.IndexFunc(candidates, func(c *Candidate) bool { return c.cycle != nil }); i >= 0 {
		if result.Cycle, unsettled = candidates[i].cycle, candidates[i].cycle; best.cycle == nil {
			best.Path = append(slices.Clone(candidates[i].Path), best.Point())
		}
	}
	if len(best.Path) > 2 && s.interrupt.Err() == nil {
		result.PriceRange = s.priceRange(append(slices.Clone(unsettled), best.Point()))
	}
	// A mixture would change the price at which a forward contract is sold, and so the profits that it rests on.
	if !s.mayGoOn() || slices.ContainsFunc(s.Agents, game.BidsAgainstUnpricedForward) {
		return nil
	}
	reserved := 0.0
	if slices.ContainsFunc(best.Responses, func(r respond.Response) bool { return !r.Global }) {
		reserved = s.leftShare() * 2 / 3 // for its bounds
	}
	end := s.begin(s.leftShare() - reserved)
	mix, err := s.doubleOracle(unsettled)
	if end(); mix == nil || err != nil {
		return err
	}
	if point := mix.pure(); point != nil {
		pure, err := s.certify(point, certificateShare)
		if err == nil && pure.IsEquilibrium {
			pure = s.polish(pure)
			pure.Path, result.Best = append(best.Path, pure.Point()), pure
			return nil
		} else if err != nil && !s.endsPhase(err) {
			return err
		}
	}
	result.Mix = mix
	return nil
}

// polish returns the equilibrium at which sweeps from one come to rest, if they do. A point that is within the tolerance
// in profit is only within its square root in bids.
func (s *search) polish(c *Candidate) *Candidate {
	own, err := s.fork(s.Workers)
	if err != nil {
		return c
	}
	own.isOther, own.isExtra, own.settings.Sweeps = true, true, extraSweeps
	end, err := own.from(c.Point(), certificateShare)
	if s.delegated += own.work(); err != nil || end == nil || !end.IsEquilibrium {
		return c
	}
	return end
}

// priceRange returns the least and the most of the mean day-ahead price at some points, as far as the budget goes.
func (s *search) priceRange(points []game.Point) *[2]float64 {
	defer s.begin(certificateShare)()
	var prices []float64
	for i := len(points) - 1; i >= 0 && !s.isSpent(); i-- {
		s.PlaceAll(points[i])
		if outcome, err := s.Clear(); err == nil {
			prices = append(prices, game.MeanPrice(s.Market, outcome))
		}
	}
	if len(prices) < 2 {
		return nil
	}
	return &[2]float64{slices.Min(prices), slices.Max(prices)}
}
