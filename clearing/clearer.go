package clearing

import (
	"errors"
	"fmt"
	"slices"

	"dartlab/internal/solver/dispatch"
)

// clearer clears a window's stages, and says where one cannot clear.
type clearer struct {
	hold commitmentHold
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
	if c.plan.realTimeRepeats && c.focused == nobody {
		c.realTime = c.dayAhead
		return nil
	}
	if err := c.writer.writeRealTime(); err != nil {
		return err
	}
	err := c.clear(c.realTime)
	if err == nil {
		c.handOver(c.realTime)
	}
	return err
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
		if err := c.commit(s); err != nil {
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
		where.Period += node / s.grid.buses / s.intervals
		where.Buses = []string{c.market.Network.Buses()[node%s.grid.buses]}
		where.Reason = "supply and demand without limits trade without end; give one of them a limit or a slope"
	default:
		return fmt.Errorf("hour %d: %w", c.first+1, err)
	}
	return &where
}

func (c *clearer) explainConflict(where *InfeasibleError, conflict *dispatch.Infeasible, s *stage) {
	network, step := s.grid.one.network, 0
	for i, row := range slices.Backward(s.requirements) {
		if name := c.market.Reserves[i%len(c.market.Reserves)].Name; slices.Contains(conflict.Limits, int(row.limit)) {
			if step = i / len(c.market.Reserves); !slices.Contains(where.Reserves, name) {
				where.Reserves = append(where.Reserves, name)
			}
		}
	}
	switch {
	case len(conflict.Lines) > 0:
		step = explainLines(where, conflict.Lines, s)
	case where.Reserves != nil:
	case len(conflict.Limits) > 0:
		where.Reason = "no dispatch meets the units' limits across hours; loosen one"
	case conflict.Short:
		where.Reason = "demand is above all that can be produced; lower the load, add capacity, or set a price cap in a study file"
	default:
		where.Reason = "output that must run is above all demand; raise the load, lower a minimum, or set a price floor in a study file"
	}
	if where.Reserves != nil {
		where.Reason = "no dispatch serves the load and holds this reserve; lower its mw, let more units hold it, or give it a shortage_price"
	} else if len(conflict.Lines) == 0 && len(conflict.Islands) > 0 {
		step = conflict.Islands[0] / network.Islands()
		for bus, name := range network.Buses() {
			if network.Island(bus) == conflict.Islands[0]%network.Islands() {
				where.Buses = append(where.Buses, name)
			}
		}
	}
	if where.Period += step / s.intervals; s.intervals > 1 {
		where.Interval = new(step % s.intervals)
	}
}

// explainLines names the lines of a conflict, counted over all steps, and returns the first one's step.
func explainLines(where *InfeasibleError, indices []int, s *stage) (step int) {
	network, rows := s.grid.one.network, s.grid.lines
	if s.grid.secured != nil {
		rows, _ = s.grid.secured.Lines()
	}
	add := func(names *[]string, name string) {
		if !slices.Contains(*names, name) {
			*names = append(*names, name)
		}
	}
	for _, index := range indices {
		if index %= rows; index >= s.grid.lines {
			pair := s.grid.secured.Watched[index-s.grid.lines]
			add(&where.Outages, network.Lines()[pair.Outage].Name)
			index = pair.Line
		}
		line := network.Lines()[index]
		add(&where.Lines, line.Name)
		add(&where.Buses, network.Buses()[line.From])
		add(&where.Buses, network.Buses()[line.To])
	}
	if where.Reason = "no dispatch serves the load within these lines' limits; raise a limit, or lower the load beyond them"; where.Outages != nil {
		where.Reason = "no dispatch keeps these lines within their limits after the outage; " +
			"raise security.emergency_rating, leave the outage out, or give prices a cap and a floor so that load and output can be cut"
	}
	return indices[0] / rows
}
