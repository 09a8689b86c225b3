package engine

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"dartlab/clearing"
	"dartlab/internal/parallel"
)

// SolveSettings says how [Solve] searches. A zero field takes its default.
type SolveSettings struct {
	Jacobi bool // all respond to the same bids, and not one after another (Gauss-Seidel)
	Sweeps int  // the most from each start; DefaultSweeps if zero

	// Starts counts the opening bids and the random starts. By default there are DefaultStarts, or one if only
	// one agent decides anything.
	Starts int

	// Tolerance is the regret that an equilibrium may leave an agent, as a share of its profit, or in $ if that
	// is below $1.
	Tolerance float64

	// TimeLimit is the wall time for the search and its certificate. Without one the search has a budget of work,
	// which does not depend on the machine. Budget multiplies that work; it is 1 if zero.
	TimeLimit time.Duration
	Budget    float64

	// From holds decisions to start from in place of the opening ones, as [AgentSummary.Decisions] names them.
	From Profile
	// CertifyOnly makes no sweep, and measures the regrets of the starting bids.
	CertifyOnly bool
}

// SearchProgress is how far a search has come.
type SearchProgress struct {
	Phase  string  // "searching", "certifying", "other starts", "mixed strategies" or "tightening bounds"
	Sweeps int     // from all starts so far
	Regret float64 // the largest gain, in $, that an agent found in the latest sweep or certificate
}

// Defaults of [SolveSettings].
const (
	DefaultSweeps          = 500
	DefaultStarts          = 4
	DefaultRegretTolerance = 1e-6
)

func (s *SolveSettings) check() (faults []error) {
	require := func(holds bool, field, message string) {
		if !holds {
			faults = append(faults, &clearing.InvalidError{Kind: "market", Field: "solve." + field, Message: message})
		}
	}
	require(s.Sweeps >= 0, "sweeps", "must not be negative")
	require(s.Starts >= 0, "starts", "must not be negative")
	require(s.Tolerance >= 0 && !math.IsInf(s.Tolerance, 1), "tolerance", "must be a finite share of zero or more")
	return faults
}

// Solve searches for equilibria by diagonalization from several starts, and certifies what it finds. With one
// strategic agent, that is its optimal bid.
//
// The result holds the equilibrium from the earliest start that found one, and Search lists the others. If none was
// found it holds the point of least regret, with the status Cycle or NotConverged. Options.Record gets the sweeps
// that led there. If ctx ends first, Solve returns its error.
func Solve(ctx context.Context, study *Study, options Options) (*Result, error) {
	g, err := newGame(study, options)
	if err != nil {
		return nil, err
	}
	if result, err := g.solveBidding(ctx); result != nil || err != nil {
		return result, err
	}
	s := newSearch(ctx, g)
	if rights := s.rightsSeenByRivals(); rights != nil {
		return s.inStages(rights)
	}
	return s.solve()
}

// solve searches from the standing bids and from random ones.
func (s *search) solve() (*Result, error) {
	if err := s.clear(); err != nil {
		return nil, err
	}
	ends, err := s.fromAllStarts()
	if err != nil {
		return nil, err
	}
	summary := &SearchSummary{Method: "gauss-seidel", Starts: s.planned / s.settings.Sweeps, Equilibria: []EquilibriumSummary{}}
	if s.settings.Jacobi {
		summary.Method = "jacobi"
	}
	for _, end := range ends {
		summary.Sweeps += len(end.path) - 1
	}
	best := slices.MinFunc(ends, func(a, b *ending) int { return cmp.Compare(a.shortfall(), b.shortfall()) })
	status := Equilibrium
	if !best.isEquilibrium {
		if best, status, err = s.explainFailure(ends, best, summary); err != nil {
			return nil, err
		}
		ends = append(ends, best)
	}
	if status == Equilibrium {
		if summary.Equilibria, err = s.listEquilibria(ends); err != nil {
			return nil, err
		}
	}
	if err := s.replay(best); err != nil {
		return nil, err
	}
	s.log.Info().Str("status", string(status)).Float64("max_regret", best.certificate.MaxRegret).Msg("search ended")
	result := s.result(status)
	result.Certificate, result.Search = best.certificate, summary
	return result, nil
}

// fromAllStarts searches from the opening bids, and then from the random starts.
func (s *search) fromAllStarts() ([]*ending, error) {
	starts := s.starts()
	s.planned = len(starts) * s.settings.Sweeps
	ends, err := s.fromEachStart(starts[:1], nil)
	if err != nil || len(starts) == 1 {
		return ends, err
	}
	more, err := s.fromEachStart(starts[1:], ends[0])
	return append(ends, more...), err
}

// extraSweeps is the least that an extra start may take.
const extraSweeps = 40

// starts returns the opening bids and the seeded random starts.
func (s *search) starts() [][][]float64 {
	count := cmp.Or(s.settings.Starts, DefaultStarts)
	if len(s.players) <= 1 {
		count = 1 // its best response has starts of its own
	}
	starts := [][][]float64{cloneDecisions(s.Decisions)}
	for len(starts) < count {
		start := cloneDecisions(s.Decisions)
		for _, agent := range s.players {
			s.Spaces[agent].Draw(start[agent], newStream(s.study.Seed, fmt.Sprint("start ", len(starts), " ", s.Bids[agent].Name)))
		}
		starts = append(starts, start)
	}
	return starts
}

// fromEachStart searches from each start in a game of its own, so that no result depends on the workers.
//
// If an earlier ending is given, these starts are extra, and one from which the market cannot clear is left out. If
// that ending is an equilibrium they only look for others, and give up after a few times its sweeps.
func (s *search) fromEachStart(starts [][][]float64, earlier *ending) ([]*ending, error) {
	ends, options := make([]*ending, len(starts)), s.options
	options.Workers = max(1, parallel.Workers(options.Workers)/len(starts))
	var reporting sync.Mutex
	progress := func(sweeps int) {
		reporting.Lock()
		defer reporting.Unlock()
		if s.sweeps += sweeps; options.Progress != nil {
			options.Progress(min(s.sweeps, s.planned), s.planned)
		}
	}
	err := parallel.Do(s.options.Workers, len(starts), func(i int) error {
		g, err := newGame(s.study, options)
		if err != nil {
			return err
		}
		own := newSearch(s.ctx, g)
		if own.progress = progress; earlier != nil && earlier.isEquilibrium {
			own.isExtra, own.settings.Sweeps = true, min(s.settings.Sweeps, extraSweeps+4*len(earlier.path))
		}
		if ends[i], err = own.from(starts[i]); err != nil && (earlier == nil || !cannotClear(err)) {
			return err
		}
		progress(max(0, s.settings.Sweeps-own.sweeps))
		s.log.Info().Int("sweeps", own.sweeps).Bool("equilibrium", ends[i] != nil && ends[i].isEquilibrium).Msg("start ended")
		return nil
	})
	return slices.DeleteFunc(ends, func(end *ending) bool { return end == nil }), err
}

// explainFailure names a cycle if there was one, and looks for a mixed equilibrium. That may turn out to be pure.
func (s *search) explainFailure(ends []*ending, best *ending, summary *SearchSummary) (*ending, Status, error) {
	status, seeds := NotConverged, best.path[len(best.path)/2:]
	if i := slices.IndexFunc(ends, func(end *ending) bool { return end.cycle != nil }); i >= 0 {
		status, seeds, summary.Cycle = Cycle, ends[i].cycle, s.describeCycle(ends[i].cycle)
		if best.cycle == nil {
			best.path = append(slices.Clone(ends[i].path), best.path[len(best.path)-1])
		}
	}
	mix, err := s.doubleOracle(seeds)
	if mix == nil || err != nil {
		return best, status, err
	}
	if point := mix.pure(); point != nil {
		end, err := s.judge(point)
		if err != nil || end.isEquilibrium {
			end.path, summary.Cycle = append(best.path, point), nil
			return end, Equilibrium, err
		}
	}
	summary.Mixed = s.describeMix(mix)
	return best, status, nil
}

// replay clears the points of a path for Options.Record, and leaves the game at the last.
func (s *search) replay(end *ending) error {
	for sweep, point := range end.path {
		isLast := sweep == len(end.path)-1
		if s.options.Record == nil && !isLast {
			continue
		}
		s.placeAll(point)
		s.Number = sweep
		if err := s.clear(); cannotClear(err) && !isLast {
			continue
		} else if err != nil {
			return err
		}
		for agent := 0; isLast && agent < len(point); agent++ {
			s.Regrets = append(s.Regrets, end.certificate.Deviations[agent].Regret)
		}
		if s.options.Record != nil {
			if err := s.options.Record(&s.Round); err != nil {
				return err
			}
		}
	}
	return nil
}
