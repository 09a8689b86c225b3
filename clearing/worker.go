package clearing

import (
	"errors"
	"fmt"

	"dartlab/internal/solver/dispatch"
	"dartlab/internal/solver/piecewise"
)

// worker clears one state or scenario after another, each from the active set of the last. A session gives each
// of its workers a fixed share of the work, so that results do not depend on how many run at once.
type worker struct {
	differentiator
	market *Market
	plan   *plan
	bids   Bids
	units  []unitCurve // by generator, as last offered

	// The rates of one portfolio's bids along each direction followed, each as bids of that portfolio alone.
	focused    int
	leverRates [piecewise.MaxDimension]Bids

	first, state, scenario int // the window's first period, and where in it the worker stands
	dayAhead, realTime     *stage
	realTimes              []*stage // those that scenarios take turns with; realTime is one of them
	ownBids                Bids     // a probe's copy of the bids
	counterfactual         *stage   // the day-ahead market without one portfolio's virtual bids

	followers
	payments          []differential // make-whole, by hour and generator
	forfeits          []bool         // by hour and FTR of the portfolio last asked about
	weights, forecast []float64
}

func newWorker(m *Market, p *plan) *worker {
	l := &worker{market: m, plan: p, focused: nobody, units: make([]unitCurve, len(m.Generators))}
	l.dayAhead = newStage(m, p.hours, &l.differentiator)
	return l
}

// maxRealTimeStages bounds the memory that a worker spends on keeping each scenario's active set.
const maxRealTimeStages = 8

// realTimeStage returns the stage in which a scenario clears. Where scenarios are far apart or cleared over and
// over, each has its own.
func (l *worker) realTimeStage(scenario int) *stage {
	i := 0
	if l.plan.hours > 1 || l.plan.hasFollowers {
		i = scenario % maxRealTimeStages
	}
	for len(l.realTimes) <= i {
		l.realTimes = append(l.realTimes, nil)
	}
	if l.realTimes[i] == nil {
		l.realTimes[i] = newStage(l.market, l.plan.hours, &l.differentiator)
		l.realTimes[i].auction.Follow(l.dayAhead.auction)
	}
	return l.realTimes[i]
}

// clear clears a stage's book, after committing its units if that is binary.
func (l *worker) clear(s *stage) error {
	if l.market.BinaryCommitment {
		s.ownWork += workPerMILP
		if err := l.commitWholeUnits(s); err != nil {
			return l.explain(err, s)
		}
	}
	return l.explain(s.clear(l.plan.hasFollowers && l.plan.realTimeFollows()), s)
}

// read returns a number of the bids, with its rates.
func (l *worker) read(lever Lever) differential {
	n := fixed(l.bids.Get(lever))
	if l.directions > 0 && lever.Portfolio == l.focused {
		lever.Portfolio = 0
		for k := range l.directions {
			n.Slope[k] = l.leverRates[k].Get(lever)
		}
	}
	return n
}

func (l *worker) node(hour, bus int) int { return hour*l.dayAhead.grid.buses + bus }

// clearState clears the day-ahead market of the window that starts at a period, in one state.
func (l *worker) clearState(first, state int) error {
	l.first, l.state = first, state
	if l.plan.hasFollowers {
		return l.solveExpectations()
	}
	return l.clearDayAhead(l.dayAhead, nobody)
}

// explain turns the kernel's error into one that names the hour and the place.
func (l *worker) explain(err error, s *stage) error {
	if err == nil {
		return nil
	}
	where := InfeasibleError{Period: l.first, State: l.state, Scenario: -1}
	if s == l.realTime {
		where.Scenario = l.scenario
	}
	var conflict *dispatch.Infeasible
	var unbounded *dispatch.Unbounded
	switch {
	case errors.As(err, &conflict):
		l.explainConflict(&where, conflict, s)
	case errors.As(err, &unbounded) && unbounded.Variable < len(s.book.Variables):
		node := s.book.Variables[unbounded.Variable].At[0].Bus
		where.Period += node / s.grid.buses
		where.Buses = []string{l.market.Network.Buses()[node%s.grid.buses]}
		where.Reason = "supply and demand without limits trade without end; give one of them a limit or a slope"
	default:
		return fmt.Errorf("hour %d: %w", l.first+1, err)
	}
	return &where
}

func (l *worker) explainConflict(where *InfeasibleError, conflict *dispatch.Infeasible, s *stage) {
	network := l.market.Network
	if len(conflict.Lines) > 0 {
		where.Period += conflict.Lines[0] / s.grid.lines
		named := map[int]bool{}
		for _, index := range conflict.Lines {
			line := network.Lines()[index%s.grid.lines]
			where.Lines = append(where.Lines, line.Name)
			for _, bus := range []int{line.From, line.To} {
				if !named[bus] {
					named[bus], where.Buses = true, append(where.Buses, network.Buses()[bus])
				}
			}
		}
		where.Reason = "no dispatch serves the load within these lines' limits; raise a limit, or lower the load beyond them"
		return
	}
	switch {
	case len(conflict.Limits) > 0:
		where.Reason = "no dispatch meets the units' limits across hours; loosen one"
	case conflict.Short:
		where.Reason = "demand is above all that can be produced; lower the load, add capacity, or set a price cap in a study file"
	default:
		where.Reason = "output that must run is above all demand; raise the load, lower a minimum, or set a price floor in a study file"
	}
	if len(conflict.Islands) == 0 {
		return
	}
	where.Period += conflict.Islands[0] / network.Islands()
	for bus, name := range network.Buses() {
		if network.Island(bus) == conflict.Islands[0]%network.Islands() {
			where.Buses = append(where.Buses, name)
		}
	}
}
