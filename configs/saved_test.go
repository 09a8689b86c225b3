package configs

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/xuri/excelize/v2"
)

const tidyStudy = `format = 1
title = "Zürich"
periods = 2
[network]
buses = ["North", "7"]
lines = [{ from = "North", to = "7", reactance = 0.1 }]
[real_time.price]
North = 30
7 = 31
[[generator]]
name = "Peaker"
bus = "North"
cost = 10
real_time = "fixed"
[[load]]
name = "town"
bus = "7"
mw = { file = "hours.csv", column = "high" }
[[agent]]
name = "firm"
owns = ["Peaker"]
learning.rule = "hedge"
ftr = [{ source = "North", sink = "7", mw = 1 }]
[agent.virtual]
buses = ["North"]
paths = [{ source = "North", sink = "7" }]
max_mw = { North = 5, "North>7" = 6 }
`

func saveWorkbook(t *testing.T, path string, sheets ...[][]any) {
	t.Helper()
	book := excelize.NewFile()
	for i, rows := range sheets {
		name := string(rune('A' + i))
		_, err := book.NewSheet(name)
		for r := 0; r < len(rows) && err == nil; r++ {
			err = book.SetSheetRow(name, "A"+string(rune('1'+r)), &rows[r])
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := book.SaveAs(path); err != nil {
		t.Fatal(err)
	}
}

func TestAStudyAsPeopleSaveItIsTheTidyOne(t *testing.T) {
	source := write(t, tidyStudy)
	want, folder := mustLoad(t, source, Overrides{}), filepath.Dir(source)
	save(t, folder, map[string][]byte{
		"data/export.csv": []byte("Pr\xE9visions;\r\n\r\nHour; HIGH \r\n1;30,0\r\n;\r\n2;40,0\r\n"),
		"column.csv":      []byte("high\n30\n\n40\n"),
	})
	saveWorkbook(t, filepath.Join(folder, "book.xlsx"), [][]any{{"Read me"}, {"Loads in MW"}}, [][]any{{"low", "high"}, {1, 30}, {2, 40}})
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\uFEFF" + tidyStudy)) {
		wide = binary.LittleEndian.AppendUint16(wide, unit)
	}
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(tidyStudy) }
	for name, text := range map[string]string{
		"Notepad":                      "\uFEFF" + with("\n", " \r\n\r\n"),
		"UTF-16":                       string(wide),
		"Windows-1252":                 with("ü", "\xFC"),
		"comment in another code page": with(`"Zürich"`, `"Z\u00FCrich" # `+"\xD1\xE5\xF2\xFC"),
		"buses as numbers":             with(`"7"]`, "7]", `to = "7"`, "to = 7.0", `"7"`, "7"),
		"letter case": with(`= "North"`, `= "NORTH"`, "North =", "north =", `["North"]`, `["north"]`, "North>", "NORTH>",
			`["Peaker"]`, `["peaker"]`, "fixed", "Fixed", "hedge", "HEDGE", "high", "High"),
		"stray spaces": with(`"North"`, `" North "`, `"town"`, "\"town\u00A0\"", "North>7", "North > 7", "fixed", "fixed ", ".csv", ".csv "),
		"export":       with(`"hours.csv"`, `'data\export.csv'`),
		"empty row":    with("hours.csv", "column.csv"),
		"workbook":     with("hours.csv", "book.xlsx"),
		"named sheet":  with(`"hours.csv"`, `"book.xlsx", sheet = "b"`),
	} {
		t.Run(name, func(t *testing.T) {
			if err := os.WriteFile(source, []byte(text), 0o644); err != nil {
				t.Fatal(err)
			}
			got := mustLoad(t, source, Overrides{})
			sameStudy(t, "the study", got, want)
			checkRoundTrip(t, got)
		})
	}
}

func TestNamesThatDifferOnlyInCaseStayApart(t *testing.T) {
	const buses = "network.buses = ['ab', 'AB']\n" + unit + "cost = 1\n"
	equal(t, "the bus", load(t, buses+"bus = 'AB'").Study.Market.Generators[0].Bus, 1)
	checkFaults(t, faultsOf(t, write(t, "format = 1\n"+buses+"bus = 'Ab'"), Overrides{}), `6: generator.G.bus: there is no bus "Ab"`)
}

func TestCommasInsideNumbersAreNotTakenForMoreScenarios(t *testing.T) {
	for study, want := range map[string]string{
		town + "actual = [79,5, 60,5]":                             "5: load.L.actual: has commas both with and without a space",
		town + "actual = { values = [1,200, 900] }":                "5: load.L.actual: has commas both with and without a space",
		town + "actual = [79,5, 60,5]\n[real_time]\nscenarios = 2": "5: load.L.actual: has 4 entries…a decimal point",
		"periods = 2\n" + unit + "cost = [79,5, 60,5]":             "5: generator.G.cost: has 4 entries…a decimal point",
	} {
		checkFaults(t, faultsOf(t, write(t, "format = 1\n"+study), Overrides{}), want)
	}
	for _, list := range []string{"[1,2,3,4]", "[1, 2, -3, 4]", "[1,2,\n  3,4]", "[1,2, 3,4]\n[real_time]\nscenarios = 4"} {
		equal(t, "the scenarios of "+list, len(load(t, town+"actual = "+list).Study.Market.Scenarios), 4)
	}
}

func TestFaultsOfAStudyItsCaseAndItsTableComeInOnePass(t *testing.T) {
	source := write(t, `format = 1
periods = 3
network.file = "grid.m"
real_time.probabilities = [0.5, 0.6]
[[generator]]
name = "wind"
bus = 1
cost = nan
capacity = { file = "wind.csv", column = "mw" }
[[load]]
name = "wind"
bus = 1
mw = 1`)
	save(t, filepath.Dir(source), map[string][]byte{
		"grid.m":   []byte(strings.NewReplacer("2 1 100", "2 1 NaN", "3 0 0 0 0 1 100 1 200", "9 0 0 0 0 1 100 1 -200").Replace(triangle)),
		"wind.csv": []byte("hour,mw\n1,-5\n2,NaN\n3,-7\n"),
	})
	checkFaults(t, faultsOf(t, source, Overrides{}),
		"grid.m:6: bus row 2: Pd is NaN", "grid.m:12: gen3: bus is 9", "grid.m:12: gen3: Pmin is 0 and Pmax is -200",
		"4: real_time.probabilities: add up to 1.1", "8: generator.wind.cost: is nan",
		"wind.csv:2: mw: is -5", `wind.csv:3: mw: "NaN"`, "wind.csv:4: mw: is -7", "11: load.wind.name: …already taken")
}
