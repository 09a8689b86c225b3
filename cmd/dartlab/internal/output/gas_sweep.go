package output

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"dartlab/experiments/gas"
	"dartlab/internal/numeric"
	"dartlab/internal/report"
)

// GasSweep is a gas study at each point of its grid.
type GasSweep struct {
	Axes   []string   `json:"axes"`
	Points []GasPoint `json:"points"`
}

// GasPoint holds the figures of one point, with the expansion if there is one.
type GasPoint struct {
	Labels     []string          `json:"labels"` // by axis
	FailedDays int               `json:"failed_days"`
	Price      map[string]Number `json:"mean_price"`
	Surplus    Change            `json:"surplus_change"`
	Expansion  Change            `json:"expansion_effect"`
}

// SweepGas works out every point of a study's sweep. It returns nil if there is none.
func SweepGas(ctx context.Context, study *gas.Study, workers int) (*GasSweep, error) {
	if study.Points() == 0 {
		return nil, nil
	}
	sweep := &GasSweep{}
	for _, axis := range study.Axes {
		sweep.Axes = append(sweep.Axes, axis.Name)
	}
	for i := range study.Points() {
		changed, labels, err := study.Point(i)
		var s *GasSummary
		if err == nil {
			s, err = SolveGas(ctx, changed, workers)
		}
		if err != nil {
			return nil, fmt.Errorf("at the sweep's point (%s): %w", strings.Join(labels, ", "), err)
		}
		last, failed := s.cases()[len(s.cases())-1], map[string]bool{}
		for _, failure := range s.Failures {
			failed[failure.Day] = true
		}
		point := GasPoint{Labels: labels, FailedDays: len(failed), Price: map[string]Number{}, Surplus: last.Surplus.Change}
		for _, zone := range s.Zones {
			point.Price[zone] = Number(last.Price[zone].mean())
		}
		if s.Expansion != nil {
			point.Expansion = s.Expansion.Change
		}
		sweep.Points = append(sweep.Points, point)
	}
	return sweep, nil
}

func (s *GasSweep) write(folder *Folder, zones []string) error {
	if s == nil {
		return nil
	}
	columns := []string{"consumer_surplus_change", "producer_surplus_change", "expansion_effect_consumers", "expansion_effect_producers", "failed_days"}
	for _, zone := range zones {
		columns = append(columns, "price:"+zone)
	}
	table, err := folder.Table("sweep.csv", slices.Concat(s.Axes, columns)...)
	if err != nil {
		return err
	}
	for _, p := range s.Points {
		for _, label := range p.Labels {
			if number, notOne := strconv.ParseFloat(label, 64); notOne == nil && numeric.IsFinite(number) {
				table.Numbers(number)
			} else {
				table.Text(label)
			}
		}
		table.Numbers(p.Surplus.Consumers, p.Surplus.Producers, p.Expansion.Consumers, p.Expansion.Producers, float64(p.FailedDays))
		for _, zone := range zones {
			table.Numbers(float64(p.Price[zone]))
		}
		if err := table.EndRow(); err != nil {
			return err
		}
	}
	return table.Flush()
}

const gasSweepCaption = "The first two figures are changes in surplus from the observed prices, and the next two the expansion's own effect. Sums leave out failed days."

func (s *GasSweep) rows() [][]string {
	rows := [][]string{slices.Concat(s.Axes, []string{"consumers", "producers", "by expansion: consumers", "producers", "failed days"})}
	for _, p := range s.Points {
		row := slices.Clone(p.Labels)
		for _, figure := range []float64{p.Surplus.Consumers, p.Surplus.Producers, p.Expansion.Consumers, p.Expansion.Producers} {
			row = append(row, report.Number(figure))
		}
		rows = append(rows, append(row, fmt.Sprint(p.FailedDays)))
	}
	return rows
}
