package output

import (
	"context"
	"math"
	"slices"

	"dartlab/clearing"
	"dartlab/engine"
	"dartlab/internal/files/table"
)

// blank leaves a cell empty.
var blank = math.NaN()

// scenarioColumns start every row of a scenario table.
var scenarioColumns = []string{"hour", "state", "scenario", "probability"}

// ScenarioFiles returns those of [Folder.WriteScenarios].
func ScenarioFiles(m *clearing.Market) []string {
	files := []string{"scenarios.csv", "prices.csv", "flows.csv", "schedules.csv", "settlements.csv"}
	for _, more := range operationTables(m) {
		files = append(files, more.file)
	}
	return files
}

// ScenarioBytes estimates their size, from the lengths of rows on public grids.
func ScenarioBytes(m *clearing.Market) float64 {
	const perBus, perInterval, perLine, perAsset = 130, 35, 75, 165
	each := (perBus+perInterval*m.Intervals)*len(m.Network.Buses()) + perLine*len(m.Network.Lines()) + perAsset*(len(m.Generators)+len(m.Loads))
	return float64(each) * float64(m.Periods) * float64(len(m.StateProbabilities())) * float64(len(m.ScenarioProbabilities()))
}

// scenarioTable is a tidy table with the same rows in every period, state and scenario.
type scenarioTable struct {
	file    string
	columns []string
	groups  []rowGroup
	varying func(*clearing.Scenario) []rowGroup // in place of groups, where the rows differ after all
}

// rowGroup is a row for each of some like things, such as buses.
type rowGroup struct {
	labels  []table.Label
	figures func(row *table.CSVWriter, s *clearing.Scenario, item int)
}

// WriteScenarios adds the tables of each scenario's own figures. It holds one scenario at a time, and stops if ctx ends.
func (f *Folder) WriteScenarios(ctx context.Context, result *engine.Result) error {
	market := result.Study.Market
	traded := labelTraded(result)
	tables := append([]scenarioTable{totals(), prices(market), flows(market), schedules(traded), settlements(traded)}, operationTables(market)...)
	writers := make([]*table.CSVWriter, len(tables))
	for t, spec := range tables {
		var err error
		if writers[t], err = f.Table(spec.file, slices.Concat(scenarioColumns, spec.columns)...); err != nil {
			return err
		}
	}
	err := result.Scenarios(func(s *clearing.Scenario) error {
		key := table.NewNumberLabel(float64(s.Period+1), float64(s.State+1), float64(s.Scenario+1), s.Probability)
		for t := range tables {
			if err := tables[t].write(writers[t], key, s); err != nil {
				return err
			}
		}
		return ctx.Err()
	})
	for _, writer := range writers {
		if err == nil {
			err = writer.Flush()
		}
	}
	return err
}

func (t *scenarioTable) write(row *table.CSVWriter, key table.Label, s *clearing.Scenario) error {
	if t.varying != nil {
		t.groups = t.varying(s)
	}
	for _, group := range t.groups {
		for item, label := range group.labels {
			row.Label(key)
			row.Label(label)
			group.figures(row, s, item)
			if err := row.EndRow(); err != nil {
				return err
			}
		}
	}
	return nil
}

func totals() scenarioTable {
	return scenarioTable{
		file: "scenarios.csv",
		columns: []string{"day_ahead_cost", "real_time_cost", "day_ahead_rent", "real_time_rent",
			"consumers", "producers", "traders", "operator", "total"},
		groups: []rowGroup{{[]table.Label{nil}, func(row *table.CSVWriter, s *clearing.Scenario, _ int) {
			w := s.Welfare
			row.Numbers(s.DayAhead.Cost, s.RealTime.Cost, s.DayAheadRent, s.RealTimeRent,
				w.Consumers, w.Producers, w.Traders, w.Operator, w.Total())
		}}},
	}
}

func prices(market *clearing.Market) scenarioTable {
	var buses []table.Label
	for _, bus := range market.Network.Buses() {
		buses = append(buses, table.NewLabel(bus))
	}
	return scenarioTable{
		file: "prices.csv",
		columns: []string{"bus", "day_ahead_price", "real_time_price", "spread",
			"day_ahead_energy_price", "real_time_energy_price",
			"day_ahead_unserved_mw", "real_time_unserved_mw", "day_ahead_spilled_mw", "real_time_spilled_mw"},
		groups: []rowGroup{{buses, func(row *table.CSVWriter, s *clearing.Scenario, b int) {
			dayAhead, realTime := &s.DayAhead, &s.RealTime
			row.Numbers(dayAhead.Price[b], realTime.Price[b], dayAhead.Price[b]-realTime.Price[b],
				dayAhead.Energy[b], realTime.Energy[b],
				dayAhead.Unserved[b], realTime.Unserved[b], dayAhead.Spilled[b], realTime.Spilled[b])
		}}},
	}
}

func flows(market *clearing.Market) scenarioTable {
	var lines, links []table.Label
	for _, line := range market.Network.Lines() {
		lines = append(lines, table.NewLabel(line.Name, "line"))
	}
	for _, link := range market.Links {
		links = append(links, table.NewLabel(link.Name, "link"))
	}
	return scenarioTable{
		file:    "flows.csv",
		columns: []string{"line", "kind", "day_ahead_mw", "real_time_mw", "day_ahead_shadow_price", "real_time_shadow_price"},
		groups: []rowGroup{
			{lines, func(row *table.CSVWriter, s *clearing.Scenario, l int) {
				row.Numbers(s.DayAhead.Flow[l], s.RealTime.Flow[l], s.DayAhead.ShadowPrice[l], s.RealTime.ShadowPrice[l])
			}},
			{links, func(row *table.CSVWriter, s *clearing.Scenario, l int) {
				row.Numbers(s.DayAhead.LinkFlow[l], s.RealTime.LinkFlow[l], blank, blank)
			}},
		},
	}
}

// traded labels whatever is scheduled or settled, by tradedColumns.
type traded struct {
	generators, loads, links []table.Label
	virtuals, ftrs, forwards [][]table.Label // by agent
}

var tradedColumns = []string{"name", "kind", "agent", "bus", "sink"}

func labelTraded(result *engine.Result) *traded {
	market, buses := result.Study.Market, result.Study.Market.Network.Buses()
	generatorOwner, loadOwner := make([]string, len(market.Generators)), make([]string, len(market.Loads))
	t := &traded{}
	for a, agent := range result.Study.Agents {
		for _, g := range agent.Generators {
			generatorOwner[g] = agent.Name
		}
		for _, l := range agent.Loads {
			loadOwner[l] = agent.Name
		}
		var virtuals, ftrs, forwards []table.Label
		for _, bid := range result.Bids[a].Virtuals {
			kind, sink := "virtual", ""
			if bid.UpToCongestion {
				kind, sink = "up_to_congestion", buses[bid.Sink]
			}
			virtuals = append(virtuals, table.NewLabel("", kind, agent.Name, buses[bid.Bus], sink))
		}
		for _, right := range result.Bids[a].FTRs {
			ftrs = append(ftrs, table.NewLabel("", "ftr", agent.Name, buses[right.Source], buses[right.Sink]))
		}
		for _, sold := range result.Bids[a].Forwards { // each has two sides
			forwards = append(forwards, table.NewLabel("", "forward", agent.Name, buses[sold.Bus], ""), table.NewLabel("", "forward_buyer", "", buses[sold.Bus], ""))
		}
		t.virtuals, t.ftrs, t.forwards = append(t.virtuals, virtuals), append(t.ftrs, ftrs), append(t.forwards, forwards)
	}
	for g, generator := range market.Generators {
		t.generators = append(t.generators, table.NewLabel(generator.Name, "generator", generatorOwner[g], buses[generator.Bus], ""))
	}
	for l, load := range market.Loads {
		t.loads = append(t.loads, table.NewLabel(load.Name, "load", loadOwner[l], buses[load.Bus], ""))
	}
	for _, link := range market.Links {
		t.links = append(t.links, table.NewLabel(link.Name, "link", "", buses[link.From], buses[link.To]))
	}
	return t
}

func schedules(t *traded) scenarioTable {
	groups := []rowGroup{
		{t.generators, func(row *table.CSVWriter, s *clearing.Scenario, g int) {
			row.Numbers(s.DayAhead.Generation[g], s.RealTime.Generation[g])
		}},
		{t.loads, func(row *table.CSVWriter, s *clearing.Scenario, l int) {
			row.Numbers(s.DayAhead.Consumption[l], s.RealTime.Consumption[l])
		}},
	}
	for a := range t.virtuals {
		groups = append(groups, rowGroup{t.virtuals[a], func(row *table.CSVWriter, s *clearing.Scenario, v int) {
			row.Numbers(s.Portfolios[a].Cleared[v], 0)
		}})
	}
	return scenarioTable{file: "schedules.csv", columns: slices.Concat(tradedColumns, []string{"day_ahead_mw", "real_time_mw"}), groups: groups}
}

func settlements(t *traded) scenarioTable {
	accounts := func(labels []table.Label, account func(s *clearing.Scenario, item int) clearing.Account) rowGroup {
		return rowGroup{labels, func(row *table.CSVWriter, s *clearing.Scenario, item int) {
			money := account(s, item)
			row.Numbers(money.DayAhead, money.RealTime, money.MakeWhole, money.Cost, money.Profit())
		}}
	}
	groups := []rowGroup{
		accounts(t.generators, func(s *clearing.Scenario, g int) clearing.Account { return s.Generators[g] }),
		accounts(t.loads, func(s *clearing.Scenario, l int) clearing.Account { return s.Loads[l] }),
		accounts(t.links, func(s *clearing.Scenario, l int) clearing.Account { return s.Links[l] }),
	}
	for a := range t.virtuals {
		groups = append(groups,
			accounts(t.virtuals[a], func(s *clearing.Scenario, v int) clearing.Account { return s.Portfolios[a].Virtuals[v] }),
			accounts(t.ftrs[a], func(s *clearing.Scenario, f int) clearing.Account {
				return clearing.Account{DayAhead: s.Portfolios[a].FTRs[f]}
			}),
			accounts(t.forwards[a], func(s *clearing.Scenario, side int) clearing.Account {
				return clearing.Account{DayAhead: float64(1-side%2*2) * s.Portfolios[a].Forwards[side/2]}
			}))
	}
	return scenarioTable{file: "settlements.csv", columns: slices.Concat(tradedColumns, []string{"day_ahead", "real_time", "make_whole", "cost", "profit"}), groups: groups}
}
