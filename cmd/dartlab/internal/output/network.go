package output

import (
	"errors"

	"dartlab/clearing"
	"dartlab/internal/files/table"
)

// Table adds a CSV file with the given header. The caller must Flush it.
func (f *Folder) Table(name string, columns ...string) (*table.CSVWriter, error) {
	out, err := f.Create(name)
	if err != nil {
		return nil, err
	}
	rows := table.NewCSVWriter(out)
	rows.Text(columns...)
	return rows, rows.EndRow()
}

// WriteNetwork adds the market's buses and lines, from which a report draws the grid.
func (f *Folder) WriteNetwork(market *clearing.Market) error {
	return errors.Join(f.writeBuses(market), f.writeLines(market))
}

func (f *Folder) writeBuses(market *clearing.Market) error {
	rows, err := f.Table("buses.csv", "bus", "island")
	if err != nil {
		return err
	}
	for b, bus := range market.Network.Buses() {
		rows.Text(bus)
		rows.Numbers(float64(market.Network.Island(b) + 1))
		if err := rows.EndRow(); err != nil {
			return err
		}
	}
	return rows.Flush()
}

func (f *Folder) writeLines(market *clearing.Market) error {
	rows, err := f.Table("lines.csv", "line", "kind", "from", "to", "reactance", "limit_mw")
	if err != nil {
		return err
	}
	buses := market.Network.Buses()
	limits := market.LeastLimits()
	for l, line := range market.Network.Lines() {
		rows.Text(line.Name, "line", buses[line.From], buses[line.To])
		rows.Numbers(line.Reactance, limits[l])
		if err := rows.EndRow(); err != nil {
			return err
		}
	}
	for _, link := range market.Links {
		rows.Text(link.Name, "link", buses[link.From], buses[link.To])
		rows.Numbers(blank, link.Capacity)
		if err := rows.EndRow(); err != nil {
			return err
		}
	}
	return rows.Flush()
}
