package experiments

import (
	"math"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"
)

const (
	confidence = 0.95
	leastGain  = 1e-4 // $; a smaller change is taken for rounding
)

// Cell sums up the points of one combination of the grid.
type Cell struct {
	FirstPoint     int // [configs.Points.At] gives the values of the grid there
	Points, Solved int
	Statistics     []Statistic // in the order of the rows' figures; none for a figure that no solved row has
}

// Statistic describes one figure over the independent samples of a cell. Those are its draws, each averaged over
// its replications, or if there is only one draw, its replications.
type Statistic struct {
	Name           string
	Samples        int
	Mean, Min, Max float64
	Deviation      float64 // of the samples, with divisor n − 1; NaN for one sample, as are the next two
	Low, High      float64 // Student's 95% confidence interval of the mean
	Gaining        float64 // of a change in welfare, the share of samples in which it is a gain; else NaN
}

// Means sums up a sweep's rows, cell by cell, in constant memory.
type Means struct {
	cellPoints, samplePoints int
	cell                     Cell
	tallies                  []tally
	byName                   map[string]int
	quantiles                map[int]float64 // of Student's t, by number of samples
}

type tally struct {
	Statistic
	squares float64 // Σ(x − mean)², by Welford's update
	gains   int

	sum  float64 // over the rows of the sample under way
	rows int
}

// NewMeans returns means of no rows yet.
func (s *Sweep) NewMeans() *Means {
	m := &Means{cellPoints: s.settings.Draws * s.settings.Replications, samplePoints: 1, byName: map[string]int{}, quantiles: map[int]float64{}}
	if s.settings.Draws > 1 {
		m.samplePoints = s.settings.Replications
	}
	return m
}

// Add takes the next row, in the order of [Sweep.Run]. If that is the last of its cell it returns the cell,
// which is valid until the next call. Otherwise it returns nil.
func (m *Means) Add(row *Row) *Cell {
	if row.Point%m.cellPoints == 0 {
		m.cell = Cell{FirstPoint: row.Point, Statistics: m.cell.Statistics[:0]}
	}
	if m.cell.Points++; row.Solved() {
		m.cell.Solved++
		for position, figure := range row.Figures {
			if t := m.tallyOf(position, figure.Name); !math.IsNaN(figure.Value) {
				t.sum, t.rows = t.sum+figure.Value, t.rows+1
			}
		}
	}
	if m.cell.Points%m.samplePoints == 0 {
		for i := range m.tallies {
			m.tallies[i].endSample()
		}
	}
	if m.cell.Points < m.cellPoints {
		return nil
	}
	for i, t := range m.tallies {
		if t.Samples > 0 {
			m.cell.Statistics = append(m.cell.Statistics, m.conclude(t))
		}
		m.tallies[i] = tally{Statistic: Statistic{Name: t.Name}}
	}
	return &m.cell
}

func (m *Means) tallyOf(position int, name string) *tally {
	if position < len(m.tallies) && m.tallies[position].Name == name {
		return &m.tallies[position]
	}
	position, isKnown := m.byName[name]
	if !isKnown {
		position = len(m.tallies)
		m.byName[name], m.tallies = position, append(m.tallies, tally{Statistic: Statistic{Name: name}})
	}
	return &m.tallies[position]
}

func (t *tally) endSample() {
	if t.rows == 0 {
		return
	}
	x := t.sum / float64(t.rows)
	t.sum, t.rows = 0, 0
	if t.Samples++; t.Samples == 1 {
		t.Min, t.Max = x, x
	}
	before := x - t.Mean
	t.Mean += before / float64(t.Samples)
	t.squares += float64(before * (x - t.Mean))
	t.Min, t.Max = min(t.Min, x), max(t.Max, x)
	if x > leastGain {
		t.gains++
	}
}

func (m *Means) conclude(t tally) Statistic {
	n := float64(t.Samples)
	t.Deviation, t.Low, t.High, t.Gaining = math.NaN(), math.NaN(), math.NaN(), math.NaN()
	if isComparison(t.Name) && !strings.HasSuffix(t.Name, "_cost") {
		t.Gaining = float64(t.gains) / n
	}
	if t.Samples > 1 {
		if m.quantiles[t.Samples] == 0 {
			m.quantiles[t.Samples] = distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile((1 + confidence) / 2)
		}
		t.Deviation = math.Sqrt(t.squares / (n - 1))
		margin := m.quantiles[t.Samples] * t.Deviation / math.Sqrt(n)
		t.Low, t.High = t.Mean-margin, t.Mean+margin
	}
	return t.Statistic
}
