package engine

import (
	"context"
	"slices"
	"time"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine/internal/equilibrium"
)

// commitsAmongFollowers reports whether each clearing takes turns between a MILP solver and followers' expectations, and so
// may take seconds.
func (s *Study) commitsAmongFollowers() bool {
	return s.Market.BinaryCommitment && s.Market.Forecast == nil && slices.ContainsFunc(s.Agents, func(a agents.Agent) bool { return a.Conduct != clearing.Strategic })
}

// startFromFractional moves the bids to the best that a search finds with fractional commitment, whose clearings are
// thousands of times quicker. It takes from the time limit what it used, and what the last clearings will.
func (g *studyGame) startFromFractional(ctx context.Context, settings *equilibrium.Settings) (clearingTime time.Duration, err error) {
	const timeShare, lastClearings = 4, 5
	began, fractional, market, quick := time.Now(), *g.core, *g.study.Market, *settings
	market.BinaryCommitment, fractional.Market = false, &market
	quick.TimeLimit, quick.Starts, quick.UsesSolver, quick.Respond.Memo = settings.TimeLimit/timeShare, 1, false, nil
	own, err := fractional.Fork(g.options.Workers)
	if err != nil {
		return 0, err
	}
	if found, err := equilibrium.Solve(ctx, own, quick); err == nil { // else the opening bids stand, and meet the same fault
		g.core.PlaceAll(found.Best.Path[len(found.Best.Path)-1])
	}
	if settings.TimeLimit == 0 {
		return 0, nil
	}
	searched := time.Now()
	err = g.clear()
	clearingTime = time.Since(searched)
	settings.TimeLimit = max(time.Millisecond, settings.TimeLimit-time.Since(began)-lastClearings*clearingTime)
	return clearingTime, err
}

// skipMonitorAfter leaves the monitor out if its clearings would end after the deadline.
func (r *Result) skipMonitorAfter(deadline time.Time, clearingTime time.Duration) {
	clearings := 2 // without virtual bids, and at least one of the replay
	for _, portfolio := range r.Bids {
		clearings += 2 * min(1, len(portfolio.Virtuals))
	}
	if r.skipsMonitor = r.HasVirtuals() && clearingTime > 0 && time.Until(deadline) < time.Duration(clearings)*clearingTime; r.skipsMonitor {
		r.notes = append(r.notes, "The monitor was left out, because its clearings would pass the time limit. Raise --time-limit to see what the virtual bids do.")
	}
}
