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
	"gonum.org/v1/gonum/floats"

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
load_deviation = { normal = 0.02%s }  # each load's real-time error, as a share of its MW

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
[[agent]]  # virtual traders at the bus whose day-ahead and real-time prices differ most
name = "trader"
count = 2
virtual = { buses = [%q], max_mw = %s }
`

const starterHolder = `
[[agent]]  # a trader whose FTR pays on the price at the dearest bus with load, less that at the cheapest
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
	bias, atCost, err := findSpread(ctx, file)
	if err != nil {
		return nil, err
	}
	return &configs.Example{Name: file.Name, Text: fmt.Sprintf(starterHead, title, quoted, bias) + starterAgents(file.Study.Market, atCost)}, nil
}

// findSpread clears the case at cost with the starter's errors in load. Traders need a spread, and a grid with flat
// costs may have none, so the errors' mean is raised until there is one. It returns that mean as part of a table.
func findSpread(ctx context.Context, file *configs.File) (bias string, atCost *clearing.Hour, err error) {
	const worthTrading = 0.1 // $/MWh
	for _, mean := range []string{"", ", mean = 0.02", ", mean = 0.05", ", mean = 0.1", ", mean = 0.2"} {
		uncertain, err := file.With(configs.Overrides{Set: []string{"real_time.scenarios=10", "network.load_deviation={ normal = 0.02" + mean + " }"}})
		if err != nil {
			return "", nil, err
		}
		result, err := engine.Clear(ctx, uncertain.Study, engine.Options{})
		if err != nil {
			return "", nil, err
		}
		hour := &result.Outcome.Hours[0]
		if floats.Distance(hour.DayAhead.Price, hour.RealTime.Price, math.Inf(1)) >= worthTrading {
			return mean, hour, nil
		} else if atCost == nil {
			atCost = hour
		}
	}
	return "", atCost, nil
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
func starterAgents(market *clearing.Market, hour *clearing.Hour) (text string) {
	const cent = 0.01
	atCost := &hour.DayAhead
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
	spread := func(l int) float64 {
		bus := market.Loads[l].Bus
		return math.Round(math.Abs(atCost.Price[bus]-hour.RealTime.Price[bus]) / cent)
	}
	widest := slices.MaxFunc(loads, func(a, b int) int { return cmp.Or(cmp.Compare(spread(a), spread(b)), bySize(a, b)) })
	text += fmt.Sprintf(starterTraders, network.Buses()[market.Loads[widest].Bus], mw)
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
