package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"

	"dartlab/clearing"
	"dartlab/configs"
	"dartlab/engine"
)

func isCase(path string) bool { return strings.EqualFold(filepath.Ext(path), ".m") }

const starterHead = `# A first study on your grid, with agents placed by its prices at cost. Change them freely: the case's
# generators are gen1, gen2... by row, its loads are load<bus>, and its buses go by their numbers.
# Units are MW, $/MWh and $. Every key is in docs/study-file.md.
format = 1
title = %s

[network]
file = %s
load_deviation = { normal = 0.02 }  # each load's real-time error, as a share of its MW

[real_time]
scenarios = 10

[run]
rounds = 50
`

const starterGenerator = `
[[agent]]  # the largest producer chooses a markup on its cost
name = "genco"
owns = [%q]
offer = { markup = [0, 0.5] }
`

const starterLoad = `
[[agent]]  # the largest load chooses how much to buy day-ahead
name = "utility"
owns = [%q]
`

const starterTraders = `
[[agent]]  # virtual traders at the dearest bus with load
name = "trader"
count = 2
virtual = { buses = [%q], max_mw = %s }
`

const starterHolder = `
[[agent]]  # a trader whose FTR pays on the price there, less that at the cheapest bus
name = "holder"
virtual = { buses = [%[1]q], max_mw = %[2]s }
ftr = [{ source = %[3]q, sink = %[1]q, mw = %[2]s }]
`

// starterStudy returns a study on a MATPOWER case, to be saved at path. With firms it is a study of market power.
func starterStudy(ctx context.Context, casePath, path string, firms int) (*configs.Example, error) {
	// With a study's price limits, a case that is short of supply clears too.
	file, err := configs.Load(casePath, configs.Overrides{Set: []string{
		fmt.Sprint("market.price_cap=", clearing.DefaultPriceCap), fmt.Sprint("market.price_floor=", clearing.DefaultPriceFloor),
	}})
	if err != nil {
		return nil, err
	}
	reference, err := pathFrom(filepath.Dir(path), casePath)
	if err != nil {
		return nil, err
	}
	subject := "Strategic bids"
	if firms > 0 {
		subject = "Market power"
	}
	title, err := toml.Marshal(subject + " on " + strings.ToValidUTF8(file.Name, "?"))
	if err != nil {
		return nil, err
	}
	quoted, err := toml.Marshal(filepath.ToSlash(reference))
	if err != nil {
		return nil, err
	}
	if firms > 0 {
		owners, err := starterFirms(file.Study.Market, firms)
		return &configs.Example{Name: file.Name, Text: fmt.Sprintf(firmsHead, title, quoted) + owners}, err
	}
	atCost, err := engine.Clear(ctx, file.Study, engine.Options{})
	if err != nil {
		return nil, err
	}
	text := fmt.Sprintf(starterHead, title, quoted) + starterAgents(file.Study.Market, &atCost.Outcome.Hours[0].DayAhead)
	return &configs.Example{Name: file.Name, Text: text}, nil
}

// pathFrom spells a path as seen from a folder. An absolute one stays so.
func pathFrom(folder, path string) (string, error) {
	if filepath.IsAbs(path) {
		return path, nil
	}
	folder, err := filepath.Abs(folder)
	if err != nil {
		return "", err
	}
	if path, err = filepath.Abs(path); err != nil {
		return "", err
	}
	if relative, err := filepath.Rel(folder, path); err == nil {
		return relative, nil
	}
	return path, nil // on another drive
}

// starterAgents places one agent of each kind that the market has room for.
func starterAgents(market *clearing.Market, atCost *clearing.Dispatch) (text string) {
	const cent = 0.01
	if g := largest(atCost.Generation); g >= 0 {
		text += fmt.Sprintf(starterGenerator, market.Generators[g].Name)
	}
	var loads []int
	for l, load := range market.Loads {
		if atCost.Consumption[l] > 0 && strings.HasPrefix(load.Name, "load") { // shunts do not bid
			loads = append(loads, l)
		}
	}
	if len(loads) == 0 {
		return text
	}
	bySize := func(a, b int) int { return cmp.Compare(atCost.Consumption[a], atCost.Consumption[b]) }
	biggest := slices.MaxFunc(loads, bySize)
	text += fmt.Sprintf(starterLoad, market.Loads[biggest].Name)

	cents := func(bus int) float64 { return math.Round(atCost.Price[bus] / cent) }
	sink := market.Loads[slices.MaxFunc(loads, func(a, b int) int {
		return cmp.Or(cmp.Compare(cents(market.Loads[a].Bus), cents(market.Loads[b].Bus)), bySize(a, b))
	})].Bus
	network, source := market.Network, sink
	for bus := range network.Buses() {
		if network.Island(bus) == network.Island(sink) && cents(bus) < cents(source) {
			source = bus
		}
	}
	mw := roundFigure(atCost.Consumption[biggest] / 5)
	text += fmt.Sprintf(starterTraders, network.Buses()[sink], mw)
	if source != sink {
		text += fmt.Sprintf(starterHolder, network.Buses()[sink], mw, network.Buses()[source])
	}
	return text
}

// largest returns the position of the largest value, or −1 if none is above zero.
func largest(values []float64) int {
	if len(values) == 0 || slices.Max(values) <= 0 {
		return -1
	}
	return slices.Index(values, slices.Max(values))
}

// roundFigure spells a number to one significant digit.
func roundFigure(value float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'e', 0, 64), 64) // it was just spelled as a number
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}
