package clearing

import "slices"

// Real time may clear several intervals in an hour. A stage counts its own periods as steps: hours day-ahead, and
// intervals in real time. Everything else counts hours, and reads real time at the window's current interval.

// maxIntervals is one a minute.
const maxIntervals = 60

// IntervalsPerHour returns how many times real time clears in an hour.
func (m *Market) IntervalsPerHour() int { return max(m.Intervals, 1) }

// atTick reads a real-time table, whose rows may be hours or intervals. A tick is an interval, counted through all hours.
func atTick[T any](m *Market, t Table[T], tick, scenario int) T {
	if m.Intervals > 1 && len(t) != m.Periods*m.Intervals {
		tick /= m.Intervals
	}
	return t.At(tick, scenario)
}

// inRealTime reads a real-time table in the window's scenario and interval.
func inRealTime[T any](w *window, t Table[T], hour int) T {
	if w.intervals == 1 {
		return t.At(w.first+hour, w.scenario)
	}
	return atTick(w.market, t, (w.first+hour)*w.intervals+w.interval, w.scenario)
}

// step returns a stage's period that holds an hour's current interval.
func (w *window) step(s *stage, hour int) int {
	if s.intervals == 1 {
		return hour
	}
	return hour*s.intervals + w.interval
}

// moveTo makes one of a stage's steps the current one, and returns its hour.
func (w *window) moveTo(s *stage, step int) (hour int) {
	if s.intervals == 1 {
		return step
	}
	w.interval = step % s.intervals
	return step / s.intervals
}

func (w *window) nodeIn(s *stage, hour, bus int) int { return w.step(s, hour)*s.grid.buses + bus }

// ByHour returns the market with real time cleared once an hour, on each hour's mean inputs. A curve that differs by
// interval is that of the middle one. The two markets share all else.
func (m *Market) ByHour() *Market {
	n, hourly := m.IntervalsPerHour(), *m
	hourly.Intervals, hourly.Generators, hourly.Loads = 0, slices.Clone(m.Generators), slices.Clone(m.Loads)
	hourly.Reserves, hourly.RealTimeLimits = slices.Clone(m.Reserves), slices.Clone(m.RealTimeLimits)
	average := func(tables ...*Table[float64]) {
		for _, t := range tables {
			*t = m.hourlyMeans(*t)
		}
	}
	for g := range hourly.Generators {
		unit := &hourly.Generators[g]
		average(&unit.RealTimeCapacity, &unit.RealTimeMinimum, &unit.RealTime.UpSlope)
		if curves := unit.RealTime.Adjust; len(curves) > m.Periods {
			unit.RealTime.Adjust = nil
			for period := range m.Periods {
				unit.RealTime.Adjust = append(unit.RealTime.Adjust, curves[period*n+n/2])
			}
		}
	}
	for l := range hourly.Loads {
		average(&hourly.Loads[l].Actual, &hourly.Loads[l].Deviation, &hourly.Loads[l].BidDeviation)
	}
	for k := range hourly.Reserves {
		average(&hourly.Reserves[k].RealTimeMW)
	}
	for line := range hourly.RealTimeLimits {
		average(&hourly.RealTimeLimits[line])
	}
	return &hourly
}

// InHour returns the rows of a real-time table that lie in a period: one, or one for each interval.
func InHour[T any](m *Market, t Table[T], period int) Table[T] {
	if n := m.IntervalsPerHour(); len(t) == m.Periods*n {
		return t[period*n : (period+1)*n]
	}
	if len(t) <= 1 {
		return t
	}
	return t[period : period+1]
}

// hourlyMeans returns a real-time table by hour. That is the table itself, unless its rows are intervals.
func (m *Market) hourlyMeans(t Table[float64]) Table[float64] {
	n := m.IntervalsPerHour()
	if n == 1 || len(t) != m.Periods*n {
		return t
	}
	means := make(Table[float64], m.Periods)
	for period := range means {
		rows := InHour(m, t, period)
		means[period] = make([]float64, len(slices.MaxFunc(rows, func(a, b []float64) int { return len(a) - len(b) })))
		for scenario := range means[period] {
			for interval := range n {
				means[period][scenario] += rows.At(interval, scenario)
			}
			means[period][scenario] /= float64(n)
		}
	}
	return means
}

// bounds is [Generator.Bounds] in one of a stage's steps, which may be the one before its first.
func (w *window) bounds(s *stage, unit *Generator, step int) (lo, hi float64) {
	tick := max(w.first*s.intervals+step, 0)
	period := tick / s.intervals
	if lo, hi = unit.Bounds(period, w.state); s.kind != realTimeStage || unit.RealTimeCapacity == nil {
		return lo, hi
	}
	_, hi = unit.Cost.At(period, w.state).Range()
	hi = min(hi, atTick(w.market, unit.RealTimeCapacity, tick, w.scenario))
	if unit.RealTimeMinimum != nil && unit.Commitment == nil {
		lo = atTick(w.market, unit.RealTimeMinimum, tick, w.scenario)
	}
	return min(lo, hi), hi
}

// minimum returns the least that a unit produces in a step while it is wholly on.
func (w *window) minimum(s *stage, unit *Generator, step int) float64 {
	_, capacity := w.bounds(s, unit, step)
	if s.kind == realTimeStage && unit.RealTimeMinimum != nil {
		return min(atTick(w.market, unit.RealTimeMinimum, max(w.first*s.intervals+step, 0), w.scenario), capacity)
	}
	return min(unit.Minimum.At(max(w.first*s.intervals+step, 0)/s.intervals, w.state), capacity)
}

const needsRealTime = "needs a real-time market, and [real_time] gives prices in place of one; remove one of the two"

func (c *checker) intervals() {
	m := c.market
	c.require(m.Intervals >= 0 && m.Intervals <= maxIntervals, "real_time.intervals", "is %d; give from 1 to %d", m.Intervals, maxIntervals)
	c.require(m.Intervals <= 1 || m.Forecast == nil, "real_time.intervals", needsRealTime)
}

// realTimeNumbers is [checker.numbers] for a table by scenario, whose rows may be intervals.
func (c *checker) realTimeNumbers(field string, table Table[float64], valid func(float64) bool, want string) {
	c.byInterval(len(table), func() { c.numbers(field, table, c.scenarios(), valid, want) })
}

func (c *checker) byInterval(rows int, check func()) {
	if rows == c.market.Periods*c.market.IntervalsPerHour() {
		c.rows = rows
	}
	check()
	c.rows = 0
}
