package input

import (
	"math"
	"slices"
	"strings"
	"testing"

	"dartlab/internal/testenv"
)

func readLoad(text string) ([]float64, error) {
	table, err := ParseTable("f.csv", text)
	if err != nil {
		return nil, err
	}
	return table.Numbers("peak load")
}

// Each of these has the peak loads 1234.5, −2 and 1500.
var spellings = map[string]string{
	"plain":                  "hour,peak load\n1,1234.5\n2,-2\n3,1.5e3",
	"header's case":          " Hour , PEAK_Load \n1, 1234.5 \n2, \"-2\"\n3,+1500\n",
	"header on two lines":    "hour,\"Peak \nload\"\n1,1234.5\n2,-2\n3,1500\n",
	"thousands":              "hour,peak load\n1,\"1,234.5\"\n2,-2\n3,\"1,500\"\n",
	"quoted decimal commas":  "hour,peak load\n1,\"1234,5\"\n2,-2\n3,1.500\n",
	"semicolons":             "hour;peak load\n1;1.234,5\n2;-2,0\n3;1.500\n",
	"comma in the header":    "hour, local;peak load\n1;1234,5\n2;-2,0\n3;1500,0\n",
	"tabs and an empty cell": "hour\tnote\tpeak load\n1\t\t1\u00A0234,5\n2\t\t\u22122\n3\t\t1 500\n",
	"apostrophes":            "hour;peak load\n1;1'234.5\n2;-2\n3;1’500\n",
	"accounting":             "hour,peak load\n1,\"$1,234.50\"\n2,($2.00)\n3,$1500\n",
	"euros, minus behind":    "hour;peak load\n1;1.234,50 €\n2;2,00-\n3;€1500\n",
	"full width":             "hour,ｐｅａｋ　ｌｏａｄ\n1,１２３４．５\n2,－２\n3,１５００\n",
	"lost letters elsewhere": "\uFFFD,peak load\n\uFFFD,1234.5\n\uFFFD,-2\n\uFFFD,1500\n",
	"a row named mean":       "case,peak load\nhigh,1234.5\nlow,-2\nmean,1500\n",
	"named separator":        "sep=;\nhour;peak load\n1;1234,5\n2;-2\n3;1500\n",
	"empty rows and columns": "\n,hour,peak load,,\n,,,,\n,1,1234.5,,\n\n,2,-2,,\n,3,1500,,\n,,,,\n",
	"title":                  "Loads\nhour,peak load\n1,1234.5\n2,-2\n3,1500\n",
	"padded title":           "Loads, 2024;;\nBy hour;;\nhour;peak load;\n1;1234,5;\n2;-2;\n3;1500;\n",
	"title as wide":          "Loads, by hour\n\nhour,peak load\n1,1234.5\n2,-2\n3,1500\n",
	"title with quotes":      "The \"winter\" loads\nhour,peak load\n1,1234.5\n2,-2\n3,1500\n",
	"title over bus numbers": "Loads\npeak load,101\n1234.5,1\n-2,1\n1500,1\n",
	"unnamed index":          ",peak load\n0,1234.5\n1,-2\n2,1500\n",
	"one column":             "peak load\n1234.5\n-2\n1500\n\n",
	"one column, commas":     "Loads\npeak load\n1234,5\n-2,0\n1500,0\n",
	"one column, quoted":     "peak load\n\"1,234.5\"\n-2\n\"1,500\"\n",
}

func TestSpellingsOfATableReadTheSame(t *testing.T) {
	for name, text := range spellings {
		if got, err := readLoad(text); err != nil || !slices.Equal(got, []float64{1234.5, -2, 1500}) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestTheRestOfTheFileSettlesThreeDigitsAfterAMark(t *testing.T) {
	for text, want := range map[string]float64{
		"price,peak load\n2,1.234":         1.234,
		"price;peak load\n2.5;1.234":       1.234,
		"price;peak load\n2,5;1.234":       1234,
		"price;peak load\n2,5;1,234":       1.234,
		"price,peak load\n2.5,\"1,234\"":   1234,
		"price;peak load\n2;0,234":         0.234,
		"price;peak load\n2;1.234.567":     1234567,
		"price\tpeak load\n0.125\t123.456": 123.456,
	} {
		if got, err := readLoad(text); err != nil || !slices.Equal(got, []float64{want}) {
			t.Errorf("%q: got %v, %v; want %g", text, got, err, want)
		}
	}
}

var tableFaults = map[string]string{
	"\n,,\n":                            "f.csv: the file is empty",
	"hour,peak load\n":                  "f.csv:1: there are no rows",
	"hour,peak laod\n1,2":               `f.csv:1: peak load: there is no such column; did you mean "peak laod"?`,
	"hour,MW\n1,2":                      `the header has "hour", "MW"`,
	"Loads,2024\nhour,peak load\n1,2":   "if line 2 is the header",
	"Peak load,peak_load\n1,2":          "two columns have this name",
	"hour,peak load\n1,2\n\n2,NaN":      `f.csv:4: peak load: "NaN" is not a finite number`,
	"hour,peak load\n1,\n2,x":           "f.csv:2: peak load: the cell is empty; write a number\nf.csv:3: peak load: \"x\"",
	"hour,peak load\n1\n2,3":            "f.csv:2: peak load: the cell is empty",
	"hour,\uFFFD\n1,2":                  "save it as UTF-8",
	"hour,peak load\n-,MW\n1,2":         "f.csv:2: peak load: \"MW\" is not a finite number; write one such as 12.5, or delete the row if it gives units",
	"hour,peak load\n1,2\nSource: ISO":  "f.csv:3: peak load: the cell is empty; write a number, or delete the row if it is a note",
	"zone,peak load\nCT,2\nTOTAL,2":     `f.csv:3: peak load: the row "TOTAL" seems to sum up the others`,
	"hour,peak load\n1,2\nAverage,2":    `f.csv:3: peak load: the row "Average" seems`,
	"hour,peak load\n1,-2-":             "not a finite number",
	"hour,peak load\n1,10²":             "not a finite number",
	"hour,peak load\n1,1e999":           "not a finite number",
	"hour,peak load\n1,0x10":            "not a finite number",
	"hour,peak load\n1,5%":              "not a finite number",
	"hour,peak load\n1,-":               "not a finite number",
	"hour,peak load\n1,12 34":           "not a finite number",
	"peak load\n\n2\n3":                 "f.csv:2: peak load: the cell is empty",
	"peak load\nn/a\n2\n3":              "f.csv:2: peak load: there is no such column; line 1 was taken for a title",
	"peak load\n1\n\n3":                 "f.csv:3: peak load: the cell is empty",
	"hour,peak load\n1,10,5\n2,11,5":    "f.csv:2: the row has 3 cells, but the header on line 1 has 2",
	"hour;peak load\n1;1.234":           `f.csv:2: peak load: "1.234" may mean 1.234 or 1234`,
	"hour,peak load\n1,\"1,234\"":       `"1,234" may mean 1.234 or 1234`,
	"hour;peak load\n1;1.5\n2;2,5":      `f.csv:3: peak load: "2,5" and "1.5" on line 2 have different decimal marks`,
	"hour,peak load\n1,2\n2,\"3\n3,4\n": "f.csv:3: a quotation mark is not paired",

	"peak load,note\n1,5\"\n2,\"b\n3,c\n":          "f.csv:2: a quotation mark is not paired",
	"hour,peak load,note\n1,2,\"a\n2,3,b\n3,4,c\n": "f.csv:2: a quotation mark is not paired",
}

func TestFaultsInATableNameTheirCause(t *testing.T) {
	for text, want := range tableFaults {
		_, err := readLoad(text)
		checkFault(t, err, want)
	}
	_, err := readLoad("a,b\n1,2\n" + strings.Repeat(",", MaxTableCells))
	checkFault(t, err, "more than the limit")
}

func TestAKnownLengthSettlesEmptyLinesInOneColumn(t *testing.T) {
	table, err := ParseTable("f.csv", "mw\n1\n \n3\n")
	if err != nil {
		t.Fatal(err)
	}
	if got, err := table.Expect("mw", Expectation{Rows: 2}); err != nil || !slices.Equal(got, []float64{1, 3}) {
		t.Errorf("got %v, %v", got, err)
	}
	_, err = table.Expect("mw", Expectation{Rows: 3})
	checkFault(t, err, "f.csv:3: mw: the cell is empty")
}

func TestCellsKeepTheirTextAndLines(t *testing.T) {
	table, err := ParseTable("f.csv", "Zones\n\nname,\"Full\nname\"\nME, Maine \n\nRI,\"Rhode\nIsland\"\nVT\n")
	if err != nil {
		t.Fatal(err)
	}
	if got := table.Columns(); !slices.Equal(got, []string{"name", "Full name"}) || table.Len() != 3 {
		t.Errorf("%d rows under %q", table.Len(), got)
	}
	if got, err := table.Cells("full name"); err != nil || !slices.Equal(got, []Cell{{"Maine", 5}, {"Rhode\nIsland", 7}, {"", 9}}) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestPublicTablesAreRead(t *testing.T) {
	for _, test := range []struct {
		file, column string
		first        float64
	}{{"gridDetails.csv", "Distance (miles)", 115}, {"load_hour19.csv", "ct", 1521}, {"load/CT.csv", "CT", 971}} {
		table, err := ReadTable(testenv.SharedData(t, "iso-ne", test.file))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := table.Numbers(test.column); err != nil || got[0] != test.first {
			t.Errorf("%s: got %.3v, %v; want %g first", test.file, got, err, test.first)
		}
	}
}

func FuzzParseTable(f *testing.F) {
	for _, text := range spellings {
		f.Add(text)
	}
	for text := range tableFaults {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		table, err := ParseTable("f.csv", text)
		if err != nil {
			checkFault(t, err, "f.csv")
			return
		}
		for _, column := range table.Columns() {
			numbers, err := table.Numbers(column)
			if err != nil {
				checkFault(t, err, "f.csv:")
			} else if len(numbers) != table.Len() || slices.ContainsFunc(numbers, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }) {
				t.Fatalf("%q gives %v for %d rows", column, numbers, table.Len())
			}
		}
	})
}
