package output

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"dartlab/cmd/dartlab/internal/display"
	"dartlab/experiments/published"
	"dartlab/internal/words"
)

// reproductionFile holds a row for each figure.
const reproductionFile = "reproduction.csv"

// Reproduction is result.json.
type Reproduction struct {
	Format   int                       `json:"format"`
	Status   string                    `json:"status"` // "reproduced" or "failed"
	Full     bool                      `json:"full"`
	Verdicts map[published.Verdict]int `json:"verdicts"` // how many figures got each
	Studies  []ReproducedStudy         `json:"studies"`
}

// ReproducedStudy is a published study with what its cases gave.
type ReproducedStudy struct {
	published.Study
	Cases []published.Case `json:"cases"`
}

// NewReproduction sums up the studies.
func NewReproduction(studies []ReproducedStudy, full bool) *Reproduction {
	d := &Reproduction{Format: 1, Status: "reproduced", Full: full, Verdicts: countVerdicts(studies...), Studies: studies}
	if d.Verdicts[published.Fails] > 0 {
		d.Status = "failed"
	}
	return d
}

var verdicts = []published.Verdict{
	published.Matches, published.Fitted, published.Recomputed, published.Differs, published.Disagrees, published.Unchecked, published.Skipped, published.Fails,
}

var figureColumns = []string{"figure", "published", "recomputed", "ours", "tolerance", "verdict"}

func countVerdicts(studies ...ReproducedStudy) map[published.Verdict]int {
	counts := map[published.Verdict]int{}
	for _, verdict := range verdicts {
		counts[verdict] = 0
	}
	for _, study := range studies {
		for _, c := range study.Cases {
			for _, figure := range c.Figures {
				counts[figure.Verdict]++
			}
		}
	}
	return counts
}

// overview returns a header, and each study's count of each verdict.
func (d *Reproduction) overview() [][]string {
	rows := [][]string{{"study"}}
	for _, verdict := range verdicts {
		rows[0] = append(rows[0], string(verdict))
	}
	for _, study := range d.Studies {
		row, counts := []string{study.Name}, countVerdicts(study)
		for _, verdict := range verdicts {
			row = append(row, strconv.Itoa(counts[verdict]))
		}
		rows = append(rows, row)
	}
	return rows
}

// experiments returns a header, and a row for each experiment of the publications.
func (d *Reproduction) experiments() [][]string {
	rows := [][]string{{"study", "experiment", "status", "note"}}
	for _, study := range d.Studies {
		for _, e := range study.Experiments {
			rows = append(rows, []string{study.Name, e.Name, e.Status, e.Note})
		}
	}
	return rows
}

// findings returns the outcome in words, the most important first.
func (d *Reproduction) findings() (findings []string) {
	say := func(verdict published.Verdict, format string) {
		if n := d.Verdicts[verdict]; n > 0 {
			findings = append(findings, fmt.Sprintf(format, words.Count(n, "figure")))
		}
	}
	say(published.Fails, "Out of tolerance, or not computed: %s.")
	if d.Verdicts[published.Fails] == 0 {
		findings = append(findings, "No figure fails its check.")
	}
	say(published.Matches, "Within tolerance of the published value: %s.")
	say(published.Fitted, "Within tolerance, but on inputs that were recovered from the same table: %s.")
	say(published.Recomputed, "Not published, and within tolerance of an independent recomputation: %s.")
	say(published.Differs, "Different from the published value for a stated reason, and within tolerance of the recomputed one: %s.")
	say(published.Disagrees, "In disagreement with the published value, with no independent value to decide: %s.")
	say(published.Unchecked, "Shown for comparison only: %s.")
	say(published.Skipped, "Skipped for want of a MILP solver (highs, glpsol, cbc or lp_solve): %s.")
	return findings
}

// numberedReasons numbers the distinct reasons of some figures.
type numberedReasons []string

// cells returns a figure's row, with the number of its reason after the verdict.
func (n *numberedReasons) cells(figure *published.Figure) []string {
	cells := figure.Cells()
	if figure.Reason != "" {
		if !slices.Contains(*n, figure.Reason) {
			*n = append(*n, figure.Reason)
		}
		cells[len(cells)-1] += fmt.Sprintf(" [%d]", slices.Index(*n, figure.Reason)+1)
	}
	return cells
}

func (n numberedReasons) lines() []string {
	lines := make([]string, len(n))
	for i, reason := range n {
		lines[i] = fmt.Sprintf("[%d] %s%s.", i+1, strings.ToUpper(reason[:1]), reason[1:])
	}
	return lines
}

// Describe prints every figure, and last what a reader looks for first: the counts and the failures.
func (d *Reproduction) Describe(page *display.Page) {
	var failures []string
	for _, study := range d.Studies {
		page.Line("%s: %s", study.Name, study.Title)
		var reasons numberedReasons
		for _, c := range study.Cases {
			page.Line("")
			page.Line("  %s", c.Label)
			if c.Problem != "" {
				page.Line("    %s", strings.ReplaceAll(c.Problem, "\n", "; "))
			}
			rows := [][]string{figureColumns}
			for _, figure := range c.Figures {
				rows = append(rows, reasons.cells(&figure))
			}
			for line := range strings.Lines(aligned(rows)) {
				page.Line("    %s", strings.TrimSpace(line))
			}
			if slices.ContainsFunc(c.Figures, func(f published.Figure) bool { return f.Verdict == published.Fails }) {
				failures = append(failures, study.Name+": "+c.Label)
			}
		}
		page.Line("")
		for _, line := range reasons.lines() {
			page.Line("  %s", line)
		}
		if len(reasons) > 0 {
			page.Line("")
		}
	}
	if rows := d.experiments(); len(rows) > 1 {
		for line := range strings.Lines(aligned(rows) + "\n") {
			page.Line("%s", strings.TrimSpace(line))
		}
	}
	for _, finding := range d.findings() {
		page.Line("%s", finding)
	}
	page.Table(d.overview())
	for i, failure := range failures {
		if i == 0 {
			page.Line("")
		}
		page.Line("%s %s", published.Fails, failure)
	}
}

// aligned is for tables whose cells must not be shortened.
func aligned(rows [][]string) string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		_, _ = fmt.Fprintln(table, strings.Join(row, "\t")) // a Builder does not fail
	}
	_ = table.Flush()
	return text.String()
}

// WriteTable adds [reproductionFile], with values in full.
func (d *Reproduction) WriteTable(folder *Folder) error {
	table, err := folder.Table(reproductionFile, slices.Concat([]string{"study", "case"}, figureColumns, []string{"reason"})...)
	if err != nil {
		return err
	}
	for _, study := range d.Studies {
		for _, c := range study.Cases {
			for _, figure := range c.Figures {
				table.Text(study.Name, c.Label, figure.Name)
				for _, value := range []*float64{figure.Published, figure.Recomputed, figure.Ours} {
					if value == nil {
						table.Text("")
					} else {
						table.Numbers(*value)
					}
				}
				if figure.Ours == nil {
					figure.Reason = c.Problem
				}
				table.Text(figure.Tolerance, string(figure.Verdict), figure.Reason)
				if err := table.EndRow(); err != nil {
					return err
				}
			}
		}
	}
	return table.Flush()
}
