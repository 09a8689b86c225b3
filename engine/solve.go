package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"dartlab/clearing"
	"dartlab/engine/internal/equilibrium"
	"dartlab/engine/internal/game"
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
	require(s.TimeLimit >= 0, "time_limit", "must not be negative")
	require(s.Budget >= 0 && !math.IsInf(s.Budget, 1), "budget", "must be a finite number of zero or more")
	return faults
}

// Solve searches for equilibria by diagonalization from several starts, and certifies what it finds. With one
// strategic agent, that is its optimal bid.
//
// The result holds the equilibrium from the earliest start that found one, and Search lists the others. If none was
// found it holds the point of least regret, with the status Cycle or NotConverged. Options.Record gets the sweeps
// that led there.
//
// If ctx ends during the search, Solve returns its error together with the best point so far.
func Solve(ctx context.Context, study *Study, options Options) (*Result, error) {
	g, err := newGame(study, options)
	if err == nil {
		err = g.startFrom(study.Solve.From)
	}
	if err != nil {
		return nil, err
	}
	if !study.Solve.CertifyOnly && ctx.Err() == nil {
		// A price maker's search that is interrupted has no bids, and the starting ones are handed over below.
		if result, err := g.solveBidding(ctx); err != nil && ctx.Err() == nil {
			return nil, err
		} else if result != nil && err == nil {
			return result, result.measureMarketPower(options)
		}
	}
	if study.Solve.From == nil && !study.Solve.CertifyOnly {
		g.core.WithdrawSpareCapacity()
	}
	settings := g.searchSettings()
	deadline, clearingTime := time.Now().Add(settings.TimeLimit), time.Duration(0)
	if study.commitsAmongFollowers() && study.Solve.From == nil && !study.Solve.CertifyOnly {
		if clearingTime, err = g.startFromFractional(ctx, &settings); err != nil {
			return nil, err
		}
	}
	found, err := g.search(ctx, settings)
	if err != nil {
		return nil, err
	}
	if err := g.replay(ctx, found.Best); err != nil {
		return nil, err
	}
	result := g.resultAt(found.Best)
	if result.Search = g.describeSearch(found); found.Cycle != nil {
		result.Status = Cycle
	}
	if found.SizesTried > 0 && (len(found.Equilibria) > 1 || len(found.Equilibria) == 1 && result.Search.Equilibria[0].Continuum != nil) {
		result.notes = append(result.notes, "The bids have more than one equilibrium at these sizes of FTRs or forward contracts. "+
			"The holders expect the one that follows from the standing bids, and might choose other sizes if they expected another.")
	}
	if found.SizesTried > 0 && slices.ContainsFunc(study.Agents, game.ChoosesForward) {
		result.notes = append(result.notes, fmt.Sprintf("A regret counts another forward sale only if it gains over %.2g%% of profit, "+
			"since less is within the error of the searches for the bids that follow.", 100*equilibrium.ForwardNoise*cmp.Or(study.Solve.Tolerance, DefaultRegretTolerance)))
	}
	if found.SizesPassedOver > 0 {
		result.notes = append(result.notes, fmt.Sprintf("Of the %d sizes of FTRs or forward contracts that were tried, %d led to no equilibrium of the bids. "+
			"They were passed over, and no regret counts them.", found.SizesTried, found.SizesPassedOver))
	}
	g.log.Info().Str("status", string(result.Status)).Float64("max_regret", result.Certificate.MaxRegret).Msg("search ended")
	if err := result.measureMarketPower(options); err != nil {
		return nil, err
	}
	if result.skipMonitorAfter(deadline, clearingTime); result.Search.Stop == Interrupted {
		return result, ctx.Err()
	}
	return result, nil
}

func (g *studyGame) searchSettings() equilibrium.Settings {
	own, responses := &g.study.Solve, g.respondSettings()
	if g.options.Checkpoints != nil {
		responses.Memo = g.options.Checkpoints.responses
	}
	return equilibrium.Settings{
		Jacobi: own.Jacobi, Sweeps: cmp.Or(own.Sweeps, DefaultSweeps), Starts: cmp.Or(own.Starts, DefaultStarts), StartsGiven: own.Starts > 0,
		Tolerance: cmp.Or(own.Tolerance, DefaultRegretTolerance), CertifyOnly: own.CertifyOnly,
		TimeLimit: own.TimeLimit, Budget: own.Budget, UsesSolver: own.TimeLimit > 0 && g.hasSolver(),
		Respond: responses, Log: g.log, Progress: g.tellProgress,
	}
}

// search searches from the standing bids, in a game of its own.
func (g *studyGame) search(ctx context.Context, settings equilibrium.Settings) (*equilibrium.Result, error) {
	own, err := g.core.Fork(g.options.Workers)
	if err != nil {
		return nil, err
	}
	return equilibrium.Solve(ctx, own, settings)
}

func (g *studyGame) tellProgress(p equilibrium.Progress) {
	if g.options.Searching != nil {
		g.options.Searching(SearchProgress{Phase: p.Phase, Sweeps: p.Sweeps, Regret: p.Regret})
	}
	if g.options.Progress != nil && p.Planned > 0 {
		g.options.Progress(min(p.Sweeps+p.Skipped, p.Planned), p.Planned)
	}
}

// startFrom places named decisions. Those that a profile leaves out keep their opening values.
func (g *studyGame) startFrom(profile Profile) error {
	var faults []error
	refuse := func(agent, format string, values ...any) {
		faults = append(faults, &clearing.InvalidError{Kind: "agent", Name: agent, Field: "from", Message: fmt.Sprintf(format, values...)})
	}
	for _, name := range slices.Sorted(maps.Keys(profile)) {
		agent := slices.IndexFunc(g.Bids, func(p clearing.Portfolio) bool { return p.Name == name })
		if agent < 0 {
			if len(profile[name]) > 0 {
				refuse(name, "has bids in the result to start from, but is not in this study; start from a result of the same agents")
			}
			continue
		}
		bid, left := slices.Clone(g.Decisions[agent]), maps.Clone(profile[name])
		for d, decision := range g.Spaces[agent].Decisions {
			if value, isGiven := left[decision.Name]; isGiven {
				bid[d] = value
				delete(left, decision.Name)
			}
		}
		if len(left) > 0 {
			refuse(name, "has the decision %q in the result to start from, but not in this study; start from a result with the same assets and hours", slices.Min(slices.Collect(maps.Keys(left))))
		} else if err := g.Spaces[agent].Check(bid); err != nil {
			refuse(name, "has a bid in the result to start from that this study does not allow: %v", err)
		}
		g.core.Place(agent, bid)
	}
	return errors.Join(faults...)
}

// replay clears the points of a candidate's path for Options.Record, and leaves the game at the last. Once ctx has
// ended, it skips to that.
func (g *studyGame) replay(ctx context.Context, c *equilibrium.Candidate) error {
	for sweep, point := range c.Path {
		isLast := sweep == len(c.Path)-1
		if (g.options.Record == nil || ctx.Err() != nil && sweep > 0) && !isLast {
			continue
		}
		g.core.PlaceAll(point)
		g.Number = sweep
		if err := g.clearFinal(); err != nil && !isLast {
			continue
		} else if err != nil {
			return err
		}
		for agent := 0; isLast && agent < len(point); agent++ {
			g.Regrets = append(g.Regrets, max(c.Responses[agent].Gain, 0))
		}
		if g.options.Record != nil {
			if err := g.options.Record(&g.Round); err != nil {
				return err
			}
		}
	}
	return nil
}

// resultAt returns the result of a game that has been cleared at a candidate.
func (g *studyGame) resultAt(c *equilibrium.Candidate) *Result {
	result := g.result(NotConverged)
	if result.Certificate = newCertificate(c.Responses); c.IsEquilibrium {
		result.Status = Equilibrium
	}
	return result
}

// Certify clears given decisions, by agent and in the order of each agent's space, and measures each agent's regret
// by a fresh best response. With nil decisions it takes the opening bids. The status is Equilibrium if no regret is
// above the study's tolerance, and NotConverged otherwise.
func Certify(ctx context.Context, study *Study, decisions [][]float64, options Options) (*Result, error) {
	g, err := newGame(study, options)
	if err != nil {
		return nil, err
	}
	if decisions != nil && len(decisions) != len(g.Spaces) {
		return nil, &clearing.InvalidError{Kind: "market", Field: "agent", Message: "needs one list of decisions for each agent"}
	}
	for agent, bid := range decisions {
		if !g.Spaces[agent].Contains(bid) {
			return nil, &clearing.InvalidError{Kind: "agent", Name: g.Bids[agent].Name, Field: "decisions", Message: "are outside its space; keep to their ranges and the collateral"}
		}
	}
	g.core.PlaceAll(decisions)
	settings := g.searchSettings()
	settings.CertifyOnly, settings.Progress = true, nil
	found, err := g.search(ctx, settings)
	if err = cmp.Or(err, ctx.Err()); err == nil {
		err = g.clearFinal()
	}
	if err != nil {
		return nil, err
	}
	return g.resultAt(found.Best), nil
}
