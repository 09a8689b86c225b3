package clearing

import (
	"errors"
	"fmt"

	"dartlab/internal/solver/dispatch"
)

// clearer clears a window's stages, and says where one cannot clear.
type clearer struct {
	*window
	writer         *bookWriter
	counterfactual *stage // the day-ahead market without one portfolio's virtual bids
}

// clearDayAhead writes the day-ahead book into a stage and clears it, leaving out one portfolio's virtual bids,
// or nobody's.
func (c *clearer) clearDayAhead(s *stage, without int) error {
	if err := c.writer.writeDayAhead(s, without); err != nil {
		return err
	}
	return c.clear(s)
}

// clearScenario clears the real-time market that follows the worker's day-ahead one. With a forecast there is
// nothing to clear.
func (c *clearer) clearScenario(scenario int) error {
	if c.scenario = scenario; c.market.Forecast != nil {
		return nil
	}
	if err := c.writer.writeRealTime(); err != nil {
		return err
	}
	return c.clear(c.realTime)
}

// clearWithout returns the day-ahead market cleared without a portfolio's virtual bids.
func (c *clearer) clearWithout(portfolio int) (*stage, error) {
	if c.counterfactual == nil {
		c.counterfactual = newStage(c.window, dayAheadStage)
	}
	return c.counterfactual, c.clearDayAhead(c.counterfactual, portfolio)
}

// clear clears a stage's book, after committing its units if that is binary.
func (c *clearer) clear(s *stage) error {
	if c.clearings++; c.market.BinaryCommitment {
		s.ownWork += workPerMILP
		if err := c.commitWholeUnits(s); err != nil {
			return c.explain(err, s)
		}
	}
	return c.explain(s.clear(c.plan.hasFollowers && c.plan.realTimeFollows()), s)
}

// explain turns the kernel's error into one that names the hour and the place.
func (c *clearer) explain(err error, s *stage) error {
	if err == nil {
		return nil
	}
	where := InfeasibleError{Period: c.first, State: c.state, Scenario: -1}
	if s.kind == realTimeStage {
		where.Scenario = c.scenario
	}
	var conflict *dispatch.Infeasible
	var unbounded *dispatch.Unbounded
	switch {
	case errors.As(err, &conflict):
		c.explainConflict(&where, conflict, s)
	case errors.As(err, &unbounded) && unbounded.Variable < len(s.book.Variables):
		node := s.book.Variables[unbounded.Variable].At[0].Bus
		where.Period += node / s.grid.buses
		where.Buses = []string{c.market.Network.Buses()[node%s.grid.buses]}
		where.Reason = "supply and demand without limits trade without end; give one of them a limit or a slope"
	default:
		return fmt.Errorf("hour %d: %w", c.first+1, err)
	}
	return &where
}

func (c *clearer) explainConflict(where *InfeasibleError, conflict *dispatch.Infeasible, s *stage) {
	network := s.grid.one.network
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
