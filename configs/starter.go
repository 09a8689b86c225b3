package configs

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
	"dartlab/configs/internal/cases"
	"dartlab/engine"
)

const starterHead = `# A first study on your grid, with agents placed by its prices at cost. Change them freely. %s
# Units are MW, $/MWh and $. Every key is in docs/study-file.md.
format = 1
title = %s
%s
[network]
file = %s
%sload_deviation = { normal = 0.02%s }  # each load's real-time error, as a share of its MW

[real_time]
scenarios = 10
%s
[run]
rounds = 50
`

const starterCost = "{ intercept = 20, slope = 0.05 }"

// starterGrid is a grid file, and the keys that a first study on it needs beside its path.
type starterGrid struct {
	*File
	naming, periods, cost, intervals string
}

// openStarter loads a grid's first hour. With a study's price limits, one that is short of supply clears too.
func openStarter(source string) (*starterGrid, error) {
	parsed, err := parse(source)
	if err != nil {
		return nil, err
	}
	s := &starterGrid{naming: "Buses and assets keep the\n# names that they have in its tables."}
	set := []string{fmt.Sprint("market.price_cap=", clearing.DefaultPriceCap), fmt.Sprint("market.price_floor=", clearing.DefaultPriceFloor)}
	opened, err := parsed.files.open(parsed.tree.field("network").field("file").scalar.(string), true)
	if err != nil {
		return nil, err
	}
	c, err := opened.grid(cases.Span{})
	if err != nil {
		return nil, err
	}
	if isPSSE(source) {
		s.naming = "The case's\n# generators are gen<bus>_<ID>, its loads are load<bus>, and its buses go by their numbers."
	} else if opened.folder == nil {
		s.naming = "The case's\n# generators are gen1, gen2... by row, its loads are load<bus>, and its buses go by their numbers."
	}
	if hours := c.Market.Periods; hours > 1 {
		s.periods, set = fmt.Sprintf("periods = 1  # the first of its %d hours; without this key, all of them\n", hours), append(set, "periods=1")
	}
	if c.Market.Intervals > 1 {
		s.intervals, set = fmt.Sprintf("intervals = 1  # without this key, the %d an hour that its series have\n", c.Market.Intervals), append(set, "real_time.intervals=1")
	}
	if slices.ContainsFunc(c.Market.Generators, func(g clearing.Generator) bool { return g.Cost == nil }) {
		s.cost = "cost = " + starterCost + "  # MADE UP, since the file has no costs; give the real ones with costs = { file = \"costs.csv\" }\n"
		set = append(set, "network.cost="+starterCost)
	}
	s.File, err = parsed.With(Overrides{Set: set})
	return s, err
}

const starterGenerator = `
[[agent]]  # the largest producer chooses a markup on its cost
name = "genco"
owns = [%s]
offer = { markup = [0, 0.5] }
`

const starterLoad = `
[[agent]]  # the largest load chooses how much to buy day-ahead
name = "utility"
owns = [%s]
`

const starterTraders = `
[[agent]]  # virtual traders at the bus whose day-ahead and real-time prices differ most
name = "trader"
count = 2
virtual = { buses = [%s], max_mw = %s }
`

const starterHolder = `
[[agent]]  # a trader whose FTR pays on the price at the dearest bus with load, less that at the cheapest
name = "holder"
virtual = { buses = [%[1]s], max_mw = %[2]s }
ftr = [{ source = %[3]s, sink = %[1]s, mw = %[2]s }]
`

// Starter returns a first study on a grid, for which [IsGrid] holds, to be saved at path. It has one agent of each kind. With
// firms above zero it is a study of market power, among that many made-up owners.
func Starter(ctx context.Context, casePath, path string, firms int) (*Example, error) {
	file, err := openStarter(casePath)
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
		return &Example{Name: file.Name, Text: fmt.Sprintf(firmsHead, title, file.periods, quoted, file.cost) + owners}, err
	}
	bias, atCost, err := findSpread(ctx, file.File)
	if err != nil {
		return nil, err
	}
	return &Example{Name: file.Name, Text: fmt.Sprintf(starterHead, file.naming, title, file.periods, quoted, file.cost, bias, file.intervals) + starterAgents(file.Study.Market, atCost)}, nil
}

// findSpread clears the case at cost with the starter's errors in load. Traders need a spread, and a grid with flat
// costs may have none, so the errors' mean is raised until there is one. It returns that mean as part of a table.
func findSpread(ctx context.Context, file *File) (bias string, atCost *clearing.Hour, err error) {
	const worthTrading = 0.1 // $/MWh
	for _, mean := range []string{"", ", mean = 0.02", ", mean = 0.05", ", mean = 0.1", ", mean = 0.2"} {
		uncertain, err := file.With(Overrides{Set: []string{"real_time.scenarios=10", "network.load_deviation={ normal = 0.02" + mean + " }"}})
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
		text += fmt.Sprintf(starterGenerator, formatText(market.Generators[g].Name))
	}
	var loads []int
	for l, load := range market.Loads {
		if atCost.Consumption[l] > 0 && !strings.HasPrefix(load.Name, "shunt") { // shunts do not bid
			loads = append(loads, l)
		}
	}
	if len(loads) == 0 {
		return text
	}
	bySize := func(a, b int) int { return cmp.Compare(atCost.Consumption[a], atCost.Consumption[b]) }
	biggest := slices.MaxFunc(loads, bySize)
	text += fmt.Sprintf(starterLoad, formatText(market.Loads[biggest].Name))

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
	text += fmt.Sprintf(starterTraders, formatText(network.Buses()[market.Loads[widest].Bus]), mw)
	if source != sink {
		text += fmt.Sprintf(starterHolder, formatText(network.Buses()[sink]), mw, formatText(network.Buses()[source]))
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
