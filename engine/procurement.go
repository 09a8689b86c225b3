package engine

import "dartlab/clearing"

// procurementCost is what loads pay for energy in both markets over all periods, for each MWh that they use in real time,
// and then the expectation of that (Guo, section 2.4). It is nil if they use none in some outcome. A load with negative
// demand is a source, and does not count.
func (r *Result) procurementCost() *float64 {
	m := r.Study.Market
	states, scenarios := m.StateProbabilities(), m.ScenarioProbabilities()
	paid, used := make([]float64, len(states)*len(scenarios)), make([]float64, len(states)*len(scenarios))
	add := func(outcome int, hour *clearing.Hour) {
		for l, account := range hour.Loads {
			if mw := hour.RealTime.Consumption[l]; mw >= 0 {
				paid[outcome], used[outcome] = paid[outcome]-account.DayAhead-account.RealTime, used[outcome]+mw
			}
		}
	}
	if len(paid) == 1 {
		for period := range r.Outcome.Hours {
			add(0, &r.Outcome.Hours[period])
		}
	} else if session, err := clearing.NewSession(m, 1); err != nil || session.Scenarios(r.Bids, func(s *clearing.Scenario) error {
		add(s.State*len(scenarios)+s.Scenario, &s.Hour)
		return nil
	}) != nil {
		return nil
	}
	cost := 0.0
	for outcome := range paid {
		if used[outcome] == 0 {
			return nil
		}
		cost += states[outcome/len(scenarios)] * scenarios[outcome%len(scenarios)] * paid[outcome] / used[outcome]
	}
	return &cost
}
