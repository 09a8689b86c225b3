package published

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"dartlab/engine"
)

var update = flag.Bool("update", false, "run every case, and rewrite the tables of "+docsPage)

const (
	docsPage    = "../../docs/reproduction-tables.md"
	tablesStart = "<!-- The rest is written by: go test ./experiments/published -run TestDocs -update -->\n"
	oursColumn  = 3
)

func markdownRow(cells ...string) string { return "| " + strings.Join(cells, " | ") + " |\n" }

// markdown writes a table for each study, with the cases that result gives.
func markdown(result func(*Study) []Case) string {
	var page strings.Builder
	for _, study := range Studies(false) {
		fmt.Fprintf(&page, "\n## `%s`: %s\n\n%s\n\n", study.Name, study.Title, study.Source)
		for i, e := range study.Experiments {
			page.WriteString(strings.TrimSuffix(fmt.Sprintf("- %s: **%s**; %s", e.Name, e.Status, e.Note), "; ") + ".\n")
			if i == len(study.Experiments)-1 {
				page.WriteString("\n")
			}
		}
		page.WriteString(markdownRow("figure", "published", "recomputed", "ours", "tolerance", "verdict") + "| --- | ---: | ---: | ---: | --- | --- |\n")
		var reasons []string
		for _, c := range result(&study) {
			page.WriteString(markdownRow(fmt.Sprintf("**%s** (`%s`)", c.Label, strings.TrimSpace(c.Command+" "+c.Example)), "", "", "", "", ""))
			for _, figure := range c.Figures {
				cells := figure.Cells()
				if figure.Reason != "" {
					if !slices.Contains(reasons, figure.Reason) {
						reasons = append(reasons, figure.Reason)
					}
					cells[len(cells)-1] += fmt.Sprintf(" (%d)", slices.Index(reasons, figure.Reason)+1)
				}
				page.WriteString(markdownRow(cells...))
			}
		}
		for i, reason := range reasons {
			if i == 0 {
				page.WriteString("\n")
			}
			fmt.Fprintf(&page, "%d. %s%s.\n", i+1, strings.ToUpper(reason[:1]), reason[1:])
		}
	}
	return page.String()
}

func readDocs(t *testing.T) (introduction, tables string) {
	t.Helper()
	text, err := os.ReadFile(docsPage)
	if err != nil {
		t.Fatal(err)
	}
	introduction, tables, found := strings.Cut(string(text), tablesStart)
	if !found {
		t.Fatalf("%s lacks the line %q", docsPage, tablesStart)
	}
	return introduction, tables
}

// documented returns the column "ours" of the docs, by study, case and figure.
func documented(tables string) map[[3]string]float64 {
	values, key := map[[3]string]float64{}, [3]string{}
	for line := range strings.Lines(tables) {
		cells := strings.Split(strings.TrimPrefix(line, "| "), " | ")
		if rest, isStudy := strings.CutPrefix(line, "## `"); isStudy {
			key[0], _, _ = strings.Cut(rest, "`")
		} else if rest, isCase := strings.CutPrefix(line, "| **"); isCase {
			key[1], _, _ = strings.Cut(rest, "**")
		} else if key[2] = cells[0]; len(cells) > oursColumn {
			if value, err := strconv.ParseFloat(cells[oursColumn], 64); err == nil {
				values[key] = value
			}
		}
	}
	return values
}

// The page must be what the catalogue makes of the page's own figures, and none may fail.
// TestPublishedFiguresHold compares those with what it computes.
func TestDocsHoldTheCatalogue(t *testing.T) {
	introduction, tables := readDocs(t)
	if *update {
		tables = markdown(func(study *Study) []Case {
			cases, err := study.Run(t.Context(), engine.Options{})
			if err != nil {
				t.Fatal(err)
			}
			return cases
		})
		if err := os.WriteFile(docsPage, []byte(introduction+tablesStart+tables), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	values := documented(tables)
	want := markdown(func(study *Study) (cases []Case) {
		for _, caseSpec := range study.specs {
			c := Case{Label: caseSpec.label, Command: caseSpec.method.command, Example: caseSpec.example}
			for _, check := range caseSpec.checks {
				ours, isListed := values[[3]string{study.Name, caseSpec.label, check.name}]
				c.Figures = append(c.Figures, check.verdictOn(ours, isListed))
			}
			cases = append(cases, c)
		}
		return cases
	})
	got := strings.Split(tables, "\n")
	for i, line := range strings.Split(want, "\n") {
		if i >= len(got) || got[i] != line || strings.Contains(line, string(Fails)) {
			t.Fatalf("%s is out of date, or holds a failure, at:\n%s\nRun this test with -update", docsPage, line)
		}
	}
	if tables != want {
		t.Errorf("%s has more than the catalogue; run this test with -update", docsPage)
	}
}

func TestEachStudyOfAPaperListsItsExperiments(t *testing.T) {
	for _, study := range Studies(false) {
		if len(study.Experiments) == 0 && study.Name != "classics" {
			t.Errorf("%s lists none", study.Name)
		}
	}
}
