package clearing

import (
	"fmt"

	"dartlab/internal/parallel"
)

const (
	// A session has one worker for each workerLoad of buses and assets, summed over its clearings, up to maxWorkers.
	// Less work than that is not worth a goroutine.
	workerLoad = 2500
	maxWorkers = 16
)

// Session clears one set of bids after another on a market, each from where the last one ended. It is not safe
// for concurrent use, and the market must not change while it is open.
type Session struct {
	market  *Market
	rule    rule
	workers int
	plan    plan
	pool    []*worker
	shared  [][]Hour // by worker: its part of a window that an earlier worker began

	outcome   Outcome
	schedules []Schedule

	earlierWork int64 // of workers that are gone
}

// Work returns a count of the work that the session has done, in units of about a nanosecond of one core. Unlike a
// time, it is the same on every machine and on any number of workers.
func (s *Session) Work() int64 {
	work := s.earlierWork
	for _, w := range s.pool {
		work += w.work()
	}
	return work
}

// NewSession checks a market and opens a session on it. Scenarios and hours clear on up to that many workers,
// or on every core if it is 0. Results do not depend on it.
func NewSession(market *Market, workers int) (*Session, error) {
	if err := market.Validate(); err != nil {
		return nil, err
	}
	return &Session{market: market, rule: market.rule(), workers: workers, plan: newPlan(market)}, nil
}

// prepare reads the bids, and sets up the workers for them.
func (s *Session) prepare(bids Bids) error {
	before := s.plan.realTimeHours
	if err := s.plan.read(s.market, bids); err != nil {
		return err
	}
	if s.market.Losses && s.plan.losses == nil {
		losses, err := findLossFactors(s.market, s.workers)
		if err != nil {
			return fmt.Errorf("with every offer at cost, which sets the loss factors, %w", err)
		}
		s.plan.losses = losses
	}
	if len(s.pool) > 0 && (!s.plan.rolls && s.pool[0].hours != s.plan.hours || s.plan.realTimeHours != before) {
		s.earlierWork, s.pool = s.Work(), nil
	}
	return nil
}

// workersFor returns the workers among which a number of jobs are shared, each of that many clearings.
func (s *Session) workersFor(jobs, clearings int) []*worker {
	m := s.market
	size := s.plan.hours * m.IntervalsPerHour() * (len(m.Network.Buses()) + len(m.Generators) + len(m.Loads) + s.plan.virtuals)
	count := max(1, min(jobs, maxWorkers, jobs*clearings*size/workerLoad))
	for len(s.pool) < count {
		s.pool = append(s.pool, newWorker(m, &s.plan, s.rule))
	}
	for _, w := range s.pool[:count] {
		w.directions, w.focused = 0, nobody
	}
	return s.pool[:count]
}

// Clear clears and settles both markets in every period, state and scenario, and returns the expectation. The
// outcome belongs to the session, and lasts until its next call.
//
// An error is an [*InvalidError] (or several joined), an [*InfeasibleError] or [ErrUnsettled], or says that a
// clearing failed its optimality check.
func (s *Session) Clear(bids Bids) (*Outcome, error) {
	if err := s.prepare(bids); err != nil {
		return nil, err
	}
	m := s.market
	s.outcome.Hours = s.resetHours(s.outcome.Hours, m.Periods, bids)
	windows, together := s.plan.windows(m), s.plan.windows(m)
	if s.plan.rolls { // each worker has the same states and scenarios in every window, and carries them on
		together = 1
	}
	for window := 0; window < windows; window += together {
		if err := s.clearWindows(bids, window, together); err != nil {
			return nil, err
		}
	}
	s.outcome.total(s.plan.isLoad, bids)
	return &s.outcome, nil
}

// clearWindows shares out some windows, from one on. A job is a scenario. With followers it is all the scenarios of a
// state, as they are found together.
func (s *Session) clearWindows(bids Bids, window, count int) error {
	m := s.market
	scenarios := len(m.ScenarioProbabilities())
	perWindow := len(m.StateProbabilities()) * scenarios
	jobs, each := count*perWindow, 1
	if s.plan.hasFollowers {
		jobs, each = jobs/scenarios, scenarios
	}
	pool := s.workersFor(jobs, each)
	if len(pool) == 1 {
		return s.clearRange(pool[0], bids, window*perWindow, (window+count)*perWindow, nil)
	}
	return s.clearOn(pool, bids, func(i int) int { return window*perWindow + i*jobs/len(pool)*each })
}

// hoursOf returns the outcome's hours that a window keeps.
func (s *Session) hoursOf(window int) []Hour {
	return s.outcome.Hours[window*s.plan.step : min((window+1)*s.plan.step, s.market.Periods)]
}

// clearOn has each worker clear the scenarios from its start to the next one's.
func (s *Session) clearOn(pool []*worker, bids Bids, start func(worker int) int) error {
	m := s.market
	perWindow := len(m.StateProbabilities()) * len(m.ScenarioProbabilities())
	for len(s.shared) < len(pool) {
		s.shared = append(s.shared, nil)
	}
	err := parallel.Do(s.workers, len(pool), func(i int) error {
		if s.shared[i] = s.shared[i][:0]; start(i)%perWindow != 0 {
			s.shared[i] = s.resetHours(s.shared[i], len(s.hoursOf(start(i)/perWindow)), bids)
		}
		return s.clearRange(pool[i], bids, start(i), start(i+1), s.shared[i])
	})
	for i := range pool {
		for hour := range s.shared[i] {
			s.hoursOf(start(i) / perWindow)[hour].add(&s.shared[i][hour])
		}
	}
	return err
}

// clearRange clears scenarios from up to end, counted through windows, then states, then scenarios. If shared is
// not empty, the first window's figures go there.
func (s *Session) clearRange(w *worker, bids Bids, from, end int, shared []Hour) error {
	states, scenarios := s.market.StateProbabilities(), s.market.ScenarioProbabilities()
	firstWindow := from / len(scenarios) / len(states)
	w.bids = bids
	for from < end {
		window, state := from/len(scenarios)/len(states), from/len(scenarios)%len(states)
		hours := s.hoursOf(window)
		if window == firstWindow && len(shared) > 0 {
			hours = shared
		}
		if err := w.clearState(window*s.plan.step, state); err != nil {
			return err
		}
		if len(states)*len(scenarios) == 1 && states[0]*scenarios[0] == 1 && s.plan.realTimeRepeats {
			if err := w.settleScenario(hours, 0); err != nil {
				return err
			}
			from++
			continue
		}
		if from%len(scenarios) == 0 {
			if err := w.recorder.settleDayAhead(hours, states[state]); err != nil {
				return err
			}
		}
		for scenario := from % len(scenarios); scenario < len(scenarios) && from < end; scenario, from = scenario+1, from+1 {
			if err := w.clearer.clearScenario(scenario); err != nil {
				return err
			}
			w.recorder.settleRealTime(hours, states[state]*scenarios[scenario])
		}
	}
	return nil
}

// workerFor returns the worker on which to clear a single state and scenario.
func (s *Session) workerFor(bids Bids, state, scenario int) (*worker, error) {
	if err := s.prepare(bids); err != nil {
		return nil, err
	}
	if state < 0 || state >= len(s.market.StateProbabilities()) || scenario < 0 || scenario >= len(s.market.ScenarioProbabilities()) {
		return nil, &InvalidError{Kind: "market", Field: "scenarios", Message: "the state or scenario asked for is not one of the market's"}
	}
	w := s.workersFor(1, 1)[0]
	w.bids = bids
	return w, nil
}

// ClearDrawn is [Session.Clear] for a single day-ahead state and real-time scenario, taken as certain.
func (s *Session) ClearDrawn(bids Bids, state, scenario int) (*Outcome, error) {
	w, err := s.workerFor(bids, state, scenario)
	if err != nil {
		return nil, err
	}
	s.outcome.Hours = s.resetHours(s.outcome.Hours, s.market.Periods, bids)
	for first := 0; first < s.market.Periods; first += s.plan.step {
		if err := w.clearState(first, state); err != nil {
			return nil, err
		}
		if err := w.settleScenario(s.outcome.Hours[first:first+w.kept], scenario); err != nil {
			return nil, err
		}
	}
	s.outcome.total(s.plan.isLoad, bids)
	return &s.outcome, nil
}

// Scenarios clears the bids and visits each period in each state and scenario, in a fixed order. A scenario is
// valid only during its visit.
func (s *Session) Scenarios(bids Bids, visit func(*Scenario) error) error {
	if err := s.prepare(bids); err != nil {
		return err
	}
	m, w := s.market, s.workersFor(1, 1)[0]
	w.bids = bids
	var hours []Hour
	for first := 0; first < m.Periods; first += s.plan.step {
		for state, stateProbability := range m.StateProbabilities() {
			if err := w.clearState(first, state); err != nil {
				return err
			}
			for scenario, probability := range m.ScenarioProbabilities() {
				hours = s.resetHours(hours, w.kept, bids)
				if err := w.settleScenario(hours, scenario); err != nil {
					return err
				}
				for hour := range hours {
					hours[hour].total(s.plan.isLoad, bids)
					if err := visit(&Scenario{first + hour, state, scenario, stateProbability * probability, hours[hour]}); err != nil {
						return err
					}
				}
			}
		}
	}
	return nil
}
