package output

import (
	"dartlab/clearing"
	"dartlab/internal/files/table"
)

// operationTables returns the scenario tables that only some markets have.
func operationTables(m *clearing.Market) (tables []scenarioTable) {
	if m.Intervals > 1 {
		var labels []table.Label
		for interval := range m.Intervals {
			for _, bus := range m.Network.Buses() {
				labels = append(labels, append(table.NewNumberLabel(float64(interval+1)), table.NewLabel(bus)...))
			}
		}
		tables = append(tables, scenarioTable{file: "intervals.csv", columns: []string{"interval", "bus", "real_time_price"},
			groups: []rowGroup{{labels, func(row *table.CSVWriter, s *clearing.Scenario, i int) { row.Numbers(s.RealTime.IntervalPrice[i]) }}}})
	}
	if m.Reserves != nil {
		reserves := scenarioTable{file: "reserves.csv", columns: []string{"reserve", "unit", "day_ahead_mw", "real_time_mw", "day_ahead_price", "real_time_price"}}
		for k, reserve := range m.Reserves {
			var labels []table.Label
			for _, provider := range reserve.Providers {
				labels = append(labels, table.NewLabel(reserve.Name, m.Generators[provider.Generator].Name))
			}
			reserves.groups = append(reserves.groups, rowGroup{labels, func(row *table.CSVWriter, s *clearing.Scenario, i int) {
				row.Numbers(s.DayAhead.Reserves[k].MW[i], s.RealTime.Reserves[k].MW[i], s.DayAhead.Reserves[k].Price, s.RealTime.Reserves[k].Price)
			}})
		}
		tables = append(tables, reserves)
	}
	if m.Security != nil {
		tables = append(tables, scenarioTable{file: "outages.csv", columns: []string{"market", "line", "outage", "shadow_price"},
			varying: func(s *clearing.Scenario) (groups []rowGroup) {
				for market, binding := range [][]clearing.BindingOutage{s.DayAhead.Outages, s.RealTime.Outages} {
					for _, b := range binding {
						label := table.NewLabel([]string{"day_ahead", "real_time"}[market], m.Network.Lines()[b.Line].Name, m.Network.Lines()[b.Outage].Name)
						groups = append(groups, rowGroup{[]table.Label{label}, func(row *table.CSVWriter, _ *clearing.Scenario, _ int) { row.Numbers(b.ShadowPrice) }})
					}
				}
				return groups
			}})
	}
	return tables
}
