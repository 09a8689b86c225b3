package output

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"dartlab/agents"
	"dartlab/cmd/dartlab/internal/display"
	"dartlab/configs"
	"dartlab/engine"
	"dartlab/experiments"
	"dartlab/internal/words"
)

// mostCells bounds the cells in a summary. A figure cannot show more, and the tables have them all.
const mostCells = 1024

// groups are those whose gain from virtual trading a sweep counts.
var groups = []struct{ name, figure string }{
	{"consumers", "replay_consumers"}, {"producers", "replay_producers"}, {"traders", "replay_traders"},
	{"operator", "replay_operator"}, {"all together", "replay_total"},
}

// SweepSummary is a sweep's result.json.
type SweepSummary struct {
	Format       int           `json:"format"`
	Title        string        `json:"title"`
	Seed         uint64        `json:"seed"`
	Status       engine.Status `json:"status"`
	Command      string        `json:"command"` // of each point
	Points       int           `json:"points"`
	Solved       int           `json:"solved"`
	Draws        int           `json:"draws"`
	Replications int           `json:"replications"`
	Outcomes     []*Outcome    `json:"outcomes"` // in the order in which they first appear
	Grid         []*Axis       `json:"grid"`
	Plot         []string      `json:"plot"`
	Means        []SweepCell   `json:"means"` // every combination of the grid's listed values, its last key moving fastest

	Warnings []string `json:"warnings,omitempty"` // about the study's files

	cells     int // seen so far
	unsettled int // points, in the cell under way
}

// Outcome counts the points that ended one way.
type Outcome struct {
	Status      engine.Status `json:"status"`
	Stop        engine.Stop   `json:"stop,omitempty"`
	Points      int           `json:"points"`
	FirstPoint  int           `json:"first_point"` // from 1
	FirstReason string        `json:"first_reason,omitempty"`
}

// Axis is a key of the grid.
type Axis struct {
	Key    string `json:"key"`
	Count  int    `json:"count"`
	Every  int    `json:"every"`  // only every so many of its values are listed
	Values []any  `json:"values"` // numbers or text
}

// SweepCell sums up one combination of the grid.
type SweepCell struct {
	At        []any               `json:"at"`
	Solved    int                 `json:"solved"`
	Unsettled int                 `json:"unsettled"` // points that did not converge, with or without virtual trading
	Figures   map[string]Estimate `json:"figures"`   // those plotted and the groups' changes; all, if there is no grid
}

// Estimate is a mean and its 95% confidence interval.
type Estimate struct {
	Mean    Number `json:"mean"`
	Low     Number `json:"ci_low"`
	High    Number `json:"ci_high"`
	Gaining Number `json:"share_gaining"`
}

func (c *SweepCell) estimate(figure string) Estimate {
	if estimate, found := c.Figures[figure]; found {
		return estimate
	}
	none := Number(math.NaN())
	return Estimate{none, none, none, none}
}

// gainOf is estimate for a group's gain. A result of the first release has only the comparison with other bids held.
func (c *SweepCell) gainOf(figure string) Estimate {
	if _, found := c.Figures[figure]; !found {
		figure = strings.Replace(figure, "replay_", "change_", 1)
	}
	return c.estimate(figure)
}

func (c *SweepCell) label() string {
	if c.Unsettled > 0 {
		return labels(c.At) + " *"
	}
	return labels(c.At)
}

func newSweepSummary(sweep *experiments.Sweep, file *configs.File) *SweepSummary {
	settings := file.Sweep
	s := &SweepSummary{
		Format: 1, Title: file.Study.Title, Seed: file.Study.Seed, Status: engine.Finished, Command: settings.Command,
		Points: sweep.Len(), Draws: settings.Draws, Replications: settings.Replications, Plot: settings.Plot, Grid: []*Axis{}, Warnings: file.Study.Warnings,
	}
	if s.Plot == nil {
		prefix := "welfare_"
		if settings.Compare && slices.ContainsFunc(file.Study.Agents, func(a agents.Agent) bool { return a.Virtual != nil }) {
			prefix = "replay_"
		}
		s.Plot = []string{"spread", "day_ahead_price", prefix + "consumers", prefix + "producers", prefix + "traders", prefix + "total"}
	}
	for k, count := range sweep.Shape() {
		s.Grid = append(s.Grid, &Axis{Key: sweep.Keys()[k], Count: count, Every: (count + mostCells - 1) / mostCells})
	}
	listed := func(a *Axis) int { return (a.Count + a.Every - 1) / a.Every }
	for {
		cells := 1
		for _, axis := range s.Grid {
			cells *= listed(axis)
		}
		if cells <= mostCells {
			return s
		}
		slices.MaxFunc(s.Grid, func(a, b *Axis) int { return listed(a) - listed(b) }).Every++
	}
}

func (s *SweepSummary) addRow(row *experiments.Row) {
	at := slices.IndexFunc(s.Outcomes, func(o *Outcome) bool { return o.Status == row.Status && o.Stop == row.Stop })
	if at < 0 {
		at, s.Outcomes = len(s.Outcomes), append(s.Outcomes, &Outcome{row.Status, row.Stop, 0, row.Point + 1, row.Reason})
	}
	if s.Outcomes[at].Points++; row.Solved() {
		s.Solved++
	}
	if row.Reason != "" && (row.Solved() && strings.Contains(row.Reason, "did not converge") || row.Status == engine.Cycle || row.Status == engine.NotConverged) {
		s.unsettled++
	}
}

func (s *SweepSummary) addCell(cell *experiments.Cell, values []configs.Value) {
	positions, rest := make([]int, len(s.Grid)), s.cells
	unsettled := s.unsettled
	s.cells, s.unsettled = s.cells+1, 0
	for k, axis := range slices.Backward(s.Grid) {
		if rest, positions[k] = rest/axis.Count, rest%axis.Count; positions[k]%axis.Every != 0 {
			return
		}
	}
	kept := SweepCell{At: make([]any, len(s.Grid)), Solved: cell.Solved, Unsettled: unsettled, Figures: map[string]Estimate{}}
	for k, axis := range s.Grid {
		if kept.At[k] = values[k].Number; math.IsNaN(values[k].Number) {
			kept.At[k] = values[k].Text
		}
		if positions[k]/axis.Every == len(axis.Values) {
			axis.Values = append(axis.Values, kept.At[k])
		}
	}
	for _, f := range cell.Statistics {
		if isGroup := !math.IsNaN(f.Gaining) && !strings.Contains(f.Name, ":"); isGroup || len(s.Grid) == 0 || slices.Contains(s.Plot, f.Name) {
			kept.Figures[f.Name] = Estimate{Number(f.Mean), Number(f.Low), Number(f.High), Number(f.Gaining)}
		}
	}
	s.Means = append(s.Means, kept)
}

// samples says what the means are taken over, such as "100 draws". It is empty if each cell is one point.
func (s *SweepSummary) samples() string {
	switch {
	case s.Draws > 1:
		return words.Count(s.Draws, "draw")
	case s.Replications > 1:
		return words.Count(s.Replications, "seed")
	}
	return ""
}

// size says what the points are, such as "600 points: 200 values of agent.trader.count × 3 seeds".
func (s *SweepSummary) size() string {
	var factors []string
	for _, axis := range s.Grid {
		factors = append(factors, words.Count(axis.Count, "value")+" of "+axis.Key)
	}
	if s.Draws > 1 {
		factors = append(factors, words.Count(s.Draws, "draw"))
	}
	if s.Replications > 1 || len(factors) == 0 {
		factors = append(factors, words.Count(s.Replications, "seed"))
	}
	return fmt.Sprintf("%s of %s: %s", words.Count(s.Points, "point"), s.Command, strings.Join(factors, " × "))
}

func (o *Outcome) String() string {
	text := words.Count(o.Points, "point") + " " + strings.ReplaceAll(string(o.Status), "_", " ")
	if o.Stop != "" {
		text += " (" + strings.ReplaceAll(string(o.Stop), "_", " ") + ")"
	}
	if o.FirstReason != "" {
		return fmt.Sprintf("%s; at point %d, %s", text, o.FirstPoint, o.FirstReason)
	}
	return text
}

func labels(values []any) string {
	texts := make([]string, len(values))
	for i, value := range values {
		if number, isNumber := value.(float64); isNumber {
			value = label(configs.Value{Number: number})
		}
		texts[i] = fmt.Sprint(value)
	}
	if len(texts) == 0 {
		return "all points"
	}
	return strings.Join(texts, ", ")
}

func keysOf(axes []*Axis) string {
	keys := make([]string, len(axes))
	for k, axis := range axes {
		keys[k] = axis.Key
	}
	return strings.Join(keys, ", ")
}

// meansTable has a header, and then a row for each cell.
func (s *SweepSummary) meansTable(figures []string, spell func(float64) string) [][]string {
	rows := [][]string{append([]string{keysOf(s.Grid)}, figures...)}
	for _, cell := range s.Means {
		row := []string{cell.label()}
		for _, figure := range figures {
			text, e := "", cell.estimate(figure)
			if !math.IsNaN(float64(e.Mean)) {
				text = spell(float64(e.Mean))
			}
			if e.High >= e.Low {
				text += " ± " + spell(float64(e.High-e.Low)/2)
			}
			row = append(row, text)
		}
		rows = append(rows, row)
	}
	return rows
}

// gainsTable is like meansTable, for the share of samples in which each group gains. It is nil if there are no
// samples, or none gains.
func (s *SweepSummary) gainsTable() [][]string {
	rows, anyGains := [][]string{{keysOf(s.Grid)}}, false
	for _, group := range groups {
		rows[0] = append(rows[0], group.name)
	}
	for _, cell := range s.Means {
		row := []string{labels(cell.At)}
		for _, group := range groups {
			text, share := "", cell.gainOf(group.figure).Gaining
			if anyGains = anyGains || share > 0; share >= 0 {
				text = fmt.Sprintf("%.1f%%", 100*share)
			}
			row = append(row, text)
		}
		rows = append(rows, row)
	}
	if !anyGains || s.samples() == "" {
		return nil
	}
	return rows
}

// Describe prints the summary for people.
func (s *SweepSummary) Describe(page *display.Page) {
	const mostFigures, endRows = 4, 4
	ends := func(rows [][]string) [][]string {
		if len(rows) <= 2*endRows+3 {
			return rows
		}
		return slices.Concat(rows[:1+endRows], [][]string{{"…"}}, rows[len(rows)-endRows:])
	}
	if s.Title != "" {
		page.Line("%s", s.Title)
	}
	page.Line("%s.", s.size())
	page.Lines(s.findings())
	page.Warnings(s.Warnings)
	if s.Solved == 0 {
		return
	}
	if s.samples() != "" {
		page.Line("")
		page.Line("Means of the solved points, with 95%% confidence intervals:")
	}
	page.Table(ends(s.meansTable(s.Plot[:min(len(s.Plot), mostFigures)], display.Figure)))
	page.Lines(s.footnotes())
	if gains := s.gainsTable(); gains != nil {
		page.Line("")
		page.Line("Who gains from virtual trading, as a share of the %s:", s.samples())
		page.Table(ends(gains))
	}
}
