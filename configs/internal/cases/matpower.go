package cases

import (
	"strconv"
	"strings"

	"dartlab/clearing"
	"dartlab/clearing/grid"
)

// ParseMATPOWER reads the text of a MATPOWER case. The name stands for the file in messages.
func ParseMATPOWER(name, text string) (*Case, error) {
	parsed, hasCosts, err := grid.ParseGrid(name, text)
	if err != nil {
		return nil, err
	}
	c := &Case{Market: *clearing.FromCase(parsed, 1), Warnings: parsed.Warnings, IsShunt: map[string]bool{}}
	c.Market.Periods = 0
	for _, area := range parsed.Area {
		c.Areas = append(c.Areas, strconv.FormatFloat(area, 'f', -1, 64))
	}
	for g := 0; g < len(c.Market.Generators) && !hasCosts; g++ {
		c.Market.Generators[g].Cost = nil
	}
	for _, load := range c.Market.Loads {
		c.IsShunt[load.Name] = strings.HasPrefix(load.Name, "shunt")
	}
	if parsed.HasStartCosts {
		c.HourlyWarnings = []string{"the start-up and shut-down costs in mpc.gencost are not read, so its units start at no cost"}
	}
	if parsed.HasRamps {
		c.RampWarnings = []string{"the ramp rates in mpc.gen are not read, so its units move freely between hours. network.ramp_share limits them"}
	}
	return c, nil
}
