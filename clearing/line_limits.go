package clearing

import "math"

// LineLimit returns a line's limit in the day-ahead market of a period, in MW.
func (m *Market) LineLimit(line, period int) float64 {
	if line < len(m.LineLimits) && m.LineLimits[line] != nil {
		return m.LineLimits[line].At(period, 0)
	}
	limit := m.Network.Lines()[line].Limit
	if math.IsInf(limit, 1) {
		return limit
	}
	return limit * m.LimitScale.Or(1, period, 0)
}

// LeastLimits returns each line's lowest day-ahead limit in any period. Rights that hold in every period must fit those.
func (m *Market) LeastLimits() []float64 {
	limits, periods := make([]float64, len(m.Network.Lines())), 1
	if m.LineLimits != nil || m.LimitScale != nil {
		periods = m.Periods
	}
	for line := range limits {
		limits[line] = math.Inf(1)
		for period := range periods {
			limits[line] = min(limits[line], m.LineLimit(line, period))
		}
	}
	return limits
}

// setLineLimits gives a stage's book the limits of its own steps, if any are not the network's.
func (w *bookWriter) setLineLimits(s *stage) {
	m, inRealTime := w.market, s.kind == realTimeStage && w.market.RealTimeLimits != nil
	if !inRealTime && m.LineLimits == nil && m.LimitScale == nil {
		return
	}
	limits := s.book.LineLimits[:0]
	for step := range s.grid.hours {
		for line := range s.grid.lines {
			if inRealTime && m.RealTimeLimits[line] != nil {
				limits = append(limits, atTick(m, m.RealTimeLimits[line], w.first*s.intervals+step, w.scenario))
			} else {
				limits = append(limits, m.LineLimit(line, w.first+step/s.intervals))
			}
		}
	}
	s.book.LineLimits = limits
}

func (c *checker) lineLimits() {
	const want = "zero or more MW"
	m, lines := c.market, len(c.market.Network.Lines())
	c.numbers("network.limit_scale", m.LimitScale, 1, func(x float64) bool { return x >= 0 && isBelowInfinity(x) }, "a finite number, zero or more")
	c.require(m.LineLimits == nil || len(m.LineLimits) == lines, "network.limits", "needs an entry for each line")
	c.require(m.RealTimeLimits == nil || len(m.RealTimeLimits) == lines, "network.real_time_limits", "needs an entry for each line")
	c.require(m.RealTimeLimits == nil || m.Forecast == nil, "network.real_time_limits", needsRealTime)
	for _, limit := range m.LineLimits {
		c.numbers("network.limits", limit, 1, isNotNegative, want)
	}
	for _, limit := range m.RealTimeLimits {
		c.realTimeNumbers("network.real_time_limits", limit, isNotNegative, want)
	}
}
