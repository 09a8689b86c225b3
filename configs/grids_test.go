package configs

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"dartlab/clearing"
	"dartlab/engine"
	"dartlab/internal/files/input"
	"dartlab/internal/testenv"
)

func formats(t testing.TB, elem ...string) string {
	return testenv.SharedData(t, append([]string{"formats"}, elem...)...)
}

func loadGrid(t *testing.T, path string, set ...string) *File {
	t.Helper()
	return mustLoad(t, path, Overrides{Set: set})
}

func clearGrid(t *testing.T, file *File) []clearing.Hour {
	t.Helper()
	result, err := engine.Clear(t.Context(), file.Study, engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return result.Outcome.Hours
}

func warns(t *testing.T, file *File, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(strings.Join(file.Study.Warnings, "\n"), phrase) {
			t.Errorf("no warning says %q: %q", phrase, file.Study.Warnings)
		}
	}
}

func TestEightBusGivesPyPSAsObjectiveAndPrices(t *testing.T) {
	var want struct {
		Objective float64
		Price     map[string][]float64
	}
	data, err := os.ReadFile(formats(t, "pypsa", "eight-bus.json"))
	if err != nil || json.Unmarshal(data, &want) != nil {
		t.Fatal("cannot read PyPSA's answer", err)
	}
	file, cost := loadGrid(t, formats(t, "pypsa", "eight-bus")), 0.0
	for period, hour := range clearGrid(t, file) {
		cost += hour.DayAhead.Cost
		for bus, name := range file.Study.Market.Network.Buses() {
			near(t, name, hour.DayAhead.Price[bus], want.Price[name][period], 1e-4)
		}
	}
	near(t, "cost", cost, want.Objective, 1e-3)
	equal(t, "warnings", len(file.Study.Warnings), 0)
	checkRoundTrip(t, file)
	warns(t, loadGrid(t, formats(t, "pypsa", "ac-dc-meshed")), "capacity expansion is not modelled", "global constraints are not modelled")
}

func TestAPyPSAFolderThatWasEditedIsReadRightlyOrSaysWhy(t *testing.T) {
	folder := t.TempDir()
	tables := map[string][]byte{
		"buses.csv": []byte("name\na\n"), "snapshots.csv": []byte(",snapshot\n0,now\n1,later\n"), "loads.csv": []byte("name,bus\nd,a\ne,a\n"),
		"generators.csv": []byte("Name;Bus;P Nom\ng;a;9,5\n"), "loads-p_set.csv": []byte(",d\n1,2\n0,1\n"),
	}
	save(t, folder, tables)
	file := loadGrid(t, folder)
	equal(t, "capacity", file.Study.Market.Generators[0].Capacity, numbers{{9.5}})
	equal(t, "loads", loadsOf(file), []numbers{{{1}, {2}}, {{0}}})
	warns(t, file, "no p_set is given, so they take nothing (e)")
	for text, want := range map[string]string{",D\n0,1\n1,2\n": "no row of loads.csv has this name", ",d\n0,1\n": "no row for hour 2", "": "the file is empty"} {
		save(t, folder, map[string][]byte{"loads-p_set.csv": []byte(text)})
		if _, err := Load(folder, Overrides{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// flowsBetween sums the flows between each two buses, when bus k injects k MW and the first takes all that.
func flowsBetween(m *clearing.Market) map[[2]string]float64 {
	network, sums := m.Network, map[[2]string]float64{}
	injection, flows := make([]float64, len(network.Buses())), make([]float64, len(network.Lines()))
	for bus := range injection {
		injection[bus], injection[0] = float64(bus), injection[0]-float64(bus)
	}
	network.Flows(flows, injection, network.NewScratch())
	for l, line := range network.Lines() {
		from, to := network.Buses()[line.From], network.Buses()[line.To]
		sums[[2]string{from, to}] += flows[l]
		sums[[2]string{to, from}] -= flows[l]
	}
	return sums
}

func TestRawFilesOpenAndGiveTheirTwinsFlows(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(formats(t, "psse"), "*.raw"))
	equal(t, "files", len(paths), 7)
	for _, path := range paths {
		raw := loadGrid(t, path, "network.cost=20")
		if checkRoundTrip(t, raw); !slices.Contains([]string{"case14", "case24", "case3", "frankenstein_00", "t_case9_save2psse"}, raw.Name) {
			continue
		}
		got, want := flowsBetween(raw.Study.Market), flowsBetween(loadGrid(t, strings.TrimSuffix(path, "raw")+"m", "network.cost=20").Study.Market)
		equal(t, raw.Name+" pairs", len(got), len(want))
		for ends, mw := range want {
			near(t, fmt.Sprint(raw.Name, ends), got[ends], mw, 1e-6)
		}
	}
}

// rawCase has a line of reactance 0.1 from bus 1 to bus 2, beside the transformers. The system's base is 200 MVA.
func rawCase(version int, transformers string) string {
	ratings, system, switches := "90,0,0", "", ""
	generator := "1,'G ',0,0,9,-9,1,0,100,0,1,0,0,1,1,100,300,10,7,0.4,8,0.6"
	load := "2,'1',1,1,1,100,0,15,0,5,0,1,1,0"
	if version >= 34 {
		ratings, system, switches = "'A, B / C',90"+strings.Repeat(",0", 11), "GENERAL, THRSHZ=0.0001\n0 / END\n", "3,4,'@1',0.0002"+strings.Repeat(",0", 12)+",1\n0\n"
		load = "2,'1',1,1,1,130,0,15,0,5,0,1,1,0,30,0,1"
	}
	if version == 35 {
		generator = "1,'G ',0,0,9,-9,1,0,0,100,0,1,0,0,1,1,100,300,10,0,7,0.4,8,0.6"
	}
	return fmt.Sprintf(`@! a heading
0, 200.0, %d, 0, 1, 50 / a comment
title

%s1,'O''HARE',230,3,1
2 'B' 115 1 2
3,'C',13.8,1,2
4,'D',13.8,1,2
5,'E',13.8,4
0
%s
5,'1',1,1,1,999
0
2,'1',1,2.5,0
0
%s
0
1,-2,'1',0.01,0.1,0,%s,0,0,0,0,1
1,2,'2',0.01,0.1,0,%[5]s,0,0,0,0,0
0
%s%s0
0
'DC',1,10,50,500
1
2
0
0
0
0
0
0
0
8,'North Power'
0
0
0
Q
`, version, system, load, generator, ratings, switches, transformers)
}

func loadRaw(t *testing.T, text string, set ...string) *File {
	t.Helper()
	folder := t.TempDir()
	save(t, folder, map[string][]byte{"grid.RAW": []byte(text)})
	return loadGrid(t, filepath.Join(folder, "grid.RAW"), append(set, "network.cost=20")...)
}

func TestEachVersionOfARawFileGivesTheSameAssets(t *testing.T) {
	for version := 33; version <= 35; version++ {
		file := loadRaw(t, rawCase(version, ""), `agent=[{ name = "all", owners = "network" }]`)
		m := file.Study.Market
		equal(t, "buses", m.Network.Buses(), []string{"1", "2", "3", "4"})
		line, unit, link := m.Network.Lines()[0], m.Generators[0], m.Links[0]
		equal(t, "lines", len(m.Network.Lines()), min(version-32, 2))
		equal(t, "line", []any{line.Name, line.Reactance, line.Limit}, []any{"1-2", 0.05, 90.0})
		equal(t, "unit", []any{unit.Name, unit.Minimum.At(0, 0), unit.Capacity.At(0, 0)}, []any{"gen1_G", 10.0, 300.0})
		equal(t, "loads", loadsOf(file), []numbers{{{120}}, {{2.5}}})
		equal(t, "owners", agentNames(file), []string{"North Power"})
		// 50 MW = (500 kV + 10 Ω·I)·I, and the line loses 10 Ω·I².
		kA := (math.Sqrt(500*500+4*10*50) - 500) / 20
		near(t, "loss", link.LossMW, 10*kA*kA, 1e-9)
		equal(t, "schedule", []float64{link.Minimum, link.Capacity}, []float64{50, 50})
	}
}

func TestATransformerIsTheSameInAllItsUnits(t *testing.T) {
	// Its impedance is 0.06 + 0.08j on 50 MVA, so 0.24 + 0.32j on 200. Its taps are at 241.5 and 112.7 kV.
	for cw, windings := range []string{"1.05,0,10\n0.98,0", "241.5,0,10\n112.7,0", "1.15,210,10\n0.98,0"} {
		for cz, impedance := range []string{"0.24,0.32,77", "0.06,0.08,50", "3E6,0.1,50"} {
			transformer := fmt.Sprintf("1,2,0,'T',%d,%d,2,4D5,0,2,'',1\n%s\n%s\n", cw+1, cz+1, impedance, windings)
			m := loadRaw(t, rawCase(33, transformer)).Study.Market
			line := m.Network.Lines()[1]
			equal(t, "name", line.Name, "1-2#3")
			near(t, transformer, line.Reactance, 0.16*1.05*0.98, 1e-12)
			near(t, "shift", line.ShiftMW, -200*(10*math.Pi/180)/(0.32*1.05*0.98), 1e-9)
			near(t, "no-load loss", m.Loads[0].MW.At(0, 0), 0.4, 1e-12)
		}
	}
}

func TestThreeWindingsKeepTheReactanceOfEachPair(t *testing.T) {
	const transformer = "1,2,3,'T',1,1,1,0,0,2,'',%d\n0,0.1,200,0,0.2,200,0,0.3,200\n1\n1\n1\n" // the second leg has none
	// Of one MW from bus 1 to bus 2, the line of 0.1 carries half, beside the pair of 0.1.
	for status, onLine := range map[int]float64{0: 1, 1: 0.5, 2: 1, 3: 0.5, 4: 1} {
		network := loadRaw(t, rawCase(33, fmt.Sprintf(transformer, status))).Study.Market.Network
		near(t, fmt.Sprint("status ", status), -network.ShiftFactors(0)[1], onLine, 1e-6)
		equal(t, "lines", len(network.Lines()), []int{1, 4, 3, 3, 3}[status])
	}
}

func TestFaultsInARawFileNameTheirLine(t *testing.T) {
	whole := rawCase(33, "")
	for want, text := range map[string]string{
		":2: the version (REV) is 30":        strings.Replace(whole, " 33,", " 30,", 1),
		"holds changes to another case":      strings.Replace(whole, "0, 200.0", "1, 200.0", 1),
		":11: load data: bus 9 is not in":    strings.Replace(whole, "2,'1',1,1,1,100", "9,'1',1,1,1,100", 1),
		`:11: load data: PL, field 6, is "x`: strings.Replace(whole, ",100,0,15", ",x,0,15", 1),
		"may have been cut short":            whole[:strings.Index(whole, "1,2,'2'")],
		"network.cost: is missing":           whole,
	} {
		folder := t.TempDir()
		save(t, folder, map[string][]byte{"grid.raw": []byte(text)})
		if _, err := Load(filepath.Join(folder, "grid.raw"), Overrides{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	warns(t, loadRaw(t, strings.Replace(whole, "Power'\n0\n", "Power'\n0\n'F',1,2\n", 1)), "FACTS devices are not read")
}

func TestCostsComeFromATableThenFromOneCurve(t *testing.T) {
	path := write(t, fmt.Sprintf("format = 1\n[network]\nfile = %q\ncost = 50\ncosts = { file = \"costs.csv\" }\n[[generator]]\nname = \"gen8_1\"\ncost = 7\n", formats(t, "psse", "case14.raw")))
	save(t, filepath.Dir(path), map[string][]byte{"costs.csv": []byte("Unit;Cost;Slope\ngen1_1;20;0,1\ngen[23]_*;30;0\n")})
	pricesAt10 := func(file *File) (prices []float64) {
		for _, g := range file.Study.Market.Generators {
			prices = append(prices, g.Cost.At(0, 0).Price(10))
		}
		return prices
	}
	equal(t, "prices", pricesAt10(loadGrid(t, path)), []float64{21, 30, 30, 50, 7})
	equal(t, "prices", pricesAt10(loadGrid(t, path, `network.costs={ "gen*" = 3, gen2_1 = { intercept = 1, slope = 1 } }`)), []float64{3, 11, 3, 3, 7})
}

// rtsTables has one thermal unit and one wind farm. Real time has two intervals an hour, and no series of its own for load.
func rtsTables() map[string][]byte {
	load, wind, reserve := "Year,Month,Day,Period,1\n", "Year,Month,Day,Period,wind\n", "Year,Month,Day"
	for hour := range 48 {
		load += fmt.Sprintf("2020,2,%d,%d,%d\n", 28+hour/24, hour%24+1, 100+hour)
		wind += fmt.Sprintf("2020,2,%d,%d,10\n2020,2,%[1]d,%[3]d,30\n", 28+hour/24, 2*(hour%24)+1, 2*(hour%24)+2)
		if hour < 24 {
			reserve += fmt.Sprint(",", hour+1)
		}
	}
	return map[string][]byte{
		"SourceData/bus.csv":    []byte("Bus ID,Bus Name,MW Load,Area\n1,Abel,10,1\n2,Baker,30,1\n"),
		"SourceData/branch.csv": []byte("UID,From Bus,To Bus,X,Cont Rating,Tr Ratio\nA1,1,2,0.1,0,1.1\n"),
		"SourceData/gen.csv": []byte("GEN UID,Bus ID,Unit Type,PMax MW,PMin MW,Min Up Time Hr,Ramp Rate MW/Min,Start Heat Hot MBTU,Non Fuel Start Cost $,Fuel Price $/MMBTU," +
			"Output_pct_0,Output_pct_1,Output_pct_2,Output_pct_3,HR_avg_0,HR_incr_1,HR_incr_2,HR_incr_3\n" +
			"coal,1,STEAM,200,50,2.2,2,100,50,2,0.25,0.5,1,NA,12000,9000,10000,NA\nwind,2,WIND,25,0\n"),
		"SourceData/reserves.csv":           []byte("Reserve Product,Requirement (MW)\nSpin_Up_R1,5\n"),
		"SourceData/simulation_objects.csv": []byte("Simulation_Parameters,DAY_AHEAD,REAL_TIME\nPeriod_Resolution,3600,1800\nLook_Ahead_Periods_per_Step,12,1\n"),
		"SourceData/timeseries_pointers.csv": []byte("Simulation,Category,Object,Parameter,Data File\nDAY_AHEAD,Area,1,MW Load,../SERIES/load.csv\n" +
			"REAL_TIME,Area,1,MW Load,../series/absent.csv\nREAL_TIME,Generator,wind,PMax MW,..\\series\\wind.csv\nREAL_TIME,Generator,wind,PMin MW,../series/wind.csv\n" +
			"DAY_AHEAD,Reserve,Spin_Up_R1,Requirement,../series/spin.csv\n"),
		"series/load.csv": []byte(load), "series/wind.csv": []byte(wind),
		"series/spin.csv": []byte(reserve + "\n2020,2,28" + strings.Repeat(",7", 24) + "\n2020,2,29" + strings.Repeat(",8", 24) + "\n"),
	}
}

func TestRTSTablesGiveHeatRatesReservesAndBothMarketsSeries(t *testing.T) {
	folder := t.TempDir()
	save(t, folder, rtsTables())
	file := loadGrid(t, folder, "network.from=2020-02-29", "market.commitment=binary")
	m := file.Study.Market
	equal(t, "shape", []int{m.Periods, m.Intervals}, []int{24, 2})
	equal(t, "loads", []float64{m.Loads[0].MW.At(0, 0), m.Loads[1].MW.At(0, 0)}, []float64{31, 93})
	// At 2 $/MMBtu, 50 MW cost 50·24, the next 50 MW 18 each, and the last 100 MW 20 each.
	coal := m.Generators[0]
	equal(t, "commitment", *coal.Commitment, clearing.Commitment{StartUpCost: 250, NoLoadCost: 300, InitiallyOn: true, MinUp: 3})
	near(t, "cost at full output", coal.Commitment.NoLoadCost+coal.Cost.At(0, 0).Area(200), 1200+900+2000, 1e-9)
	equal(t, "reserve", []float64{m.Reserves[0].MW.At(0, 0), m.Reserves[0].Providers[0].MaxMW.At(0, 0)}, []float64{8, 20})
	warns(t, file, "the day-ahead one stands for it (absent.csv)")

	file = loadGrid(t, folder, "reserve.Spin_Up_R1.mw=0", "generator.coal.cost=-5", "generator.coal.no_load_cost=0")
	equal(t, "horizon", []int{file.Study.Market.Horizon.LookAhead, *file.Study.Market.Horizon.RealTimeLookAhead}, []int{12, 1})
	for _, hour := range clearGrid(t, file) { // coal is the cheaper, so wind runs only where it must
		near(t, "wind day-ahead", hour.DayAhead.Generation[1], 0, 1e-6)
		near(t, "wind in real time", hour.RealTime.Generation[1], 20, 1e-6)
	}
	checkRoundTrip(t, file)
	equal(t, "hourly wind", loadGrid(t, folder, "real_time.intervals=1", "periods=2").Study.Market.Generators[1].RealTimeCapacity, numbers{{20}, {20}})

	for want, set := range map[string][]string{
		"run from 2020-02-28 to 2020-02-29, and do not hold 2020-03-01": {"network.to=2020-03-01"},
		"periods: is 49, but the time series":                           {"periods=49"},
	} {
		if _, err := Load(folder, Overrides{Set: set}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// The tables' own MATPOWER twin has each thermal unit's cost at its points.
func TestRTSGMLCHasItsTwinsCostsAndFlows(t *testing.T) {
	m := loadGrid(t, formats(t, "rts-gmlc")).Study.Market
	twin := loadGrid(t, testenv.SharedData(t, "matpower", "case_RTS_GMLC.m")).Study.Market
	equal(t, "shape", []int{m.Periods, m.Intervals, len(m.Reserves), len(m.Links)}, []int{336, 12, 7, 1})
	var total, want float64
	for _, g := range m.Generators {
		if g.Commitment != nil {
			total += g.Commitment.NoLoadCost + g.Cost.At(0, 0).Area(g.Capacity.At(0, 0))
		}
	}
	for _, g := range twin.Generators {
		want += g.FixedCost + g.Cost.At(0, 0).Area(g.Capacity.At(0, 0))
	}
	near(t, "cost of all at full output", total, want, 1e-3*want)
	for l, line := range twin.Network.Lines() {
		near(t, line.Name, m.Network.Lines()[l].Reactance, line.Reactance, 1e-9)
	}
}

func TestPrescientsFiveBusesRollThroughBothMarkets(t *testing.T) {
	file := loadGrid(t, formats(t, "prescient-5bus"))
	hours := clearGrid(t, file)
	equal(t, "hours", len(hours), 336)
	// Prescient's hourly_summary.csv has 101.677417 MW of demand in the first hour.
	served := 0.0
	for _, mw := range slices.Concat(hours[0].RealTime.Consumption, hours[0].RealTime.Unserved) {
		served += mw
	}
	near(t, "demand", served, 101.677417, 1e-5)
	checkRoundTrip(t, file)
}

func TestAStarterStudyLoadsOnEachFormat(t *testing.T) {
	for _, grid := range []string{"psse/case24.raw", "pypsa/eight-bus", "prescient-5bus", "rts-gmlc"} {
		for _, firms := range []int{0, 2} {
			path := filepath.Join(t.TempDir(), "study.toml")
			starter, err := Starter(t.Context(), formats(t, grid), path, firms)
			if err != nil {
				t.Fatal(grid, err)
			}
			if agents := load(t, strings.Replace(starter.Text, "format = 1", "", 1)).Study.Agents; len(agents) < 2 {
				t.Errorf("%s has %d agents", grid, len(agents))
			}
		}
	}
}

func FuzzRaw(f *testing.F) {
	for version := 33; version <= 35; version++ {
		f.Add(rawCase(version, "1,2,3,'T',2,3,2,0,0,2,'',1\n1,0.1,200,1,0.2,200,1,0.3,200\n230\n115\n13\n"))
	}
	folder := f.TempDir()
	f.Fuzz(func(t *testing.T, text string) {
		save(t, folder, map[string][]byte{"grid.raw": []byte(text)})
		checkLoadsOrSaysWhy(t, filepath.Join(folder, "grid.raw"))
	})
}

// FuzzFolder changes one table of a folder at a time.
func FuzzFolder(f *testing.F) {
	folders := []map[string][]byte{rtsTables(), {
		"buses.csv": []byte("name,v_nom\na,10\nb,10\n"), "snapshots.csv": []byte(",snapshot,objective\n0,2030-01-01 00:00:00,1\n1,2030-01-01 01:00:00,1\n"),
		"lines.csv": []byte("name,bus0,bus1,x,s_nom\nl,a,b,1,9\n"), "lines-s_max_pu.csv": []byte(",l\n0,1\n1,0.5\n"), "links.csv": []byte("name,bus0,bus1,p_nom,efficiency\nk,a,b,1,0.9\n"),
		"transformers.csv": []byte("name,bus0,bus1,x,b,s_nom,phase_shift\nt,a,b,1,0,9,1\n"), "storage_units.csv": []byte("name,bus,p_nom,efficiency_store\ns,a,1,0.9\n"),
		"generators.csv": []byte("name,bus,p_nom,committable,ramp_limit_up,sign\ng,a,9,True,0.5,1\n"), "generators-p_set.csv": []byte(",g\n0,\n1,2\n"),
		"loads.csv": []byte("name,bus\nd,b\n"), "loads-p_set.csv": []byte(",d\n0,1\n1,2\n"), "stores.csv": []byte("name,bus,e_nom\ne,a,1\n"),
	}}
	type table struct{ folder, name string }
	var tables []table
	original := map[table][]byte{}
	for _, files := range folders {
		folder := f.TempDir()
		save(f, folder, files)
		for _, name := range slices.Sorted(maps.Keys(files)) {
			f.Add(uint8(len(tables)), files[name])
			tables, original[table{folder, name}] = append(tables, table{folder, name}), files[name]
		}
	}
	f.Fuzz(func(t *testing.T, which uint8, data []byte) {
		at := tables[int(which)%len(tables)]
		if strings.Count(string(data), "..") > 5 { // it could point outside the test's folders
			t.Skip()
		}
		save(t, at.folder, map[string][]byte{at.name: data})
		checkLoadsOrSaysWhy(t, at.folder)
		save(t, at.folder, map[string][]byte{at.name: original[at]})
	})
}

func checkLoadsOrSaysWhy(t *testing.T, path string) {
	file, err := Load(path, Overrides{Set: []string{"network.cost=1"}})
	if err == nil {
		err = file.Study.Validate()
		equal(t, "fault of a study that loaded", err, nil)
	}
	for _, fault := range flatten(err) {
		if _, isInput := errors.AsType[*input.Error](fault); !isInput {
			t.Errorf("%T: %v", fault, fault)
		}
	}
}

func TestMalformedSnapshotsAreAnErrorAndNoCrash(t *testing.T) {
	for _, snapshots := range []string{"", "\"open\n0,now\n", ",snapshot\n", "Snapshots\n\n,snapshot\n0,now,more\n\"\n"} {
		folder := t.TempDir()
		save(t, folder, map[string][]byte{
			"buses.csv": []byte("name\na\n"), "snapshots.csv": []byte(snapshots), "loads.csv": []byte("name,bus\nd,a\n"),
			"generators.csv": []byte("name,bus,p_nom\ng,a,9\n"), "loads-p_set.csv": []byte(",d\n0,1\n1,2\n"),
		})
		if _, err := Load(folder, Overrides{}); err == nil || !strings.Contains(err.Error(), ".csv") {
			t.Errorf("%q: got %v", snapshots, err)
		}
	}
}
