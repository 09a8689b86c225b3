package output

import (
	"errors"

	"dartlab/clearing"
	"dartlab/internal/csvout"
)

// Table adds a CSV file with the given header. The caller must Flush it.
func (f *Folder) Table(name string, columns ...string) (*csvout.Writer, error) {
	out, err := f.Create(name)
	if err != nil {
		return nil, err
	}
	table := csvout.NewWriter(out)
	table.Text(columns...)
	return table, table.EndRow()
}

// WriteNetwork adds the market's buses and lines, from which a report draws the grid.
func (f *Folder) WriteNetwork(market *clearing.Market) error {
	return errors.Join(f.writeBuses(market), f.writeLines(market))
}

func (f *Folder) writeBuses(market *clearing.Market) error {
	table, err := f.Table("buses.csv", "bus", "island")
	if err != nil {
		return err
	}
	for b, bus := range market.Network.Buses() {
		table.Text(bus)
		table.Numbers(float64(market.Network.Island(b) + 1))
		if err := table.EndRow(); err != nil {
			return err
		}
	}
	return table.Flush()
}

func (f *Folder) writeLines(market *clearing.Market) error {
	table, err := f.Table("lines.csv", "line", "kind", "from", "to", "reactance", "limit_mw")
	if err != nil {
		return err
	}
	buses := market.Network.Buses()
	for _, line := range market.Network.Lines() {
		table.Text(line.Name, "line", buses[line.From], buses[line.To])
		table.Numbers(line.Reactance, line.Limit)
		if err := table.EndRow(); err != nil {
			return err
		}
	}
	for _, link := range market.Links {
		table.Text(link.Name, "link", buses[link.From], buses[link.To])
		table.Numbers(blank, link.Capacity)
		if err := table.EndRow(); err != nil {
			return err
		}
	}
	return table.Flush()
}
