// Package market makes the report of a result that ends in one set of bids, as those of clear, run, solve and
// sensitivity do. It draws whichever keys and tables the folder has.
package market

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"dartlab/internal/files/input"
	"dartlab/internal/files/table"
	"dartlab/internal/report"
	"dartlab/internal/words"
)

const resultFile = "result.json"

// negligible is the MW or $/MWh below which a figure is rounding, and cent the $ below which a sum is.
const (
	negligible     = 1e-6
	leastImbalance = 1e-3 // MWh; a bid that stands on the edge of a shortage leaves less
	cent           = 0.005
)

// builder is a folder, and the page being made of it.
type builder struct {
	*result
	dir    string
	page   *report.Page
	buses  []string // in the network's order
	agents []string
}

// Build makes the page of the result in a folder. It is a [report.Builder].
func Build(dir string) (*report.Page, error) {
	b := &builder{result: &result{}, dir: dir, page: &report.Page{}}
	if err := report.ReadJSON(dir, resultFile, b.result); err != nil {
		return nil, err
	}
	buses, err := b.read("buses", []string{"bus"}, nil)
	if err != nil {
		return nil, err
	}
	b.buses, b.agents = buses.text["bus"], sortedNames(b.Agents)
	if err := b.checkShape(); err != nil {
		return nil, err
	}
	if b.page.Title = b.Title; b.Title == "" {
		b.page.Title = "Market result"
	}
	b.page.Subtitle = fmt.Sprintf("%s · %s · %s · seed %d. Figures are expectations over scenarios.",
		words.Count(len(b.buses), "bus"), words.Count(len(b.agents), "agent"), words.Count(b.Periods, "hour"), b.Seed)
	b.addFindings()
	b.addMarketPower()
	for _, add := range []func() error{b.addSensitivity, b.addBidding, b.addPrices} {
		if err := add(); err != nil {
			return nil, err
		}
	}
	b.addDesign()
	b.addOperations()
	b.addHours()
	if err := errors.Join(b.addSearch(), b.addRounds()); err != nil {
		return nil, err
	}
	b.addCollusionTest()
	b.addWelfare()
	b.addScreens()
	b.addAgents()
	return b.page, nil
}

// checkShape lets the rest of the package take each list to have an entry for each period.
func (b *builder) checkShape() error {
	lists := []hourly{}
	for _, d := range []*dispatch{&b.DayAhead, &b.RealTime} {
		lists = append(lists, d.Price, d.Flow, d.ShadowPrice, d.LinkFlow, d.Commitment, d.Stored, d.LossPrice, d.ReservePrice)
	}
	for _, agent := range b.Agents {
		lists = append(lists, agent.Virtual, agent.UpToCongestion)
	}
	isWhole := len(b.buses) > 0 && b.Periods > 0
	for _, bus := range b.buses {
		isWhole = isWhole && b.DayAhead.Price[bus] != nil && b.RealTime.Price[bus] != nil
		isWhole = isWhole && (len(b.RealTime.IntervalPrice) == 0 || b.Operations.Intervals > 0 && len(b.RealTime.IntervalPrice[bus]) == b.Periods*b.Operations.Intervals)
	}
	for _, byName := range lists {
		for _, list := range byName {
			isWhole = isWhole && len(list) == b.Periods
		}
	}
	if !isWhole {
		return b.mismatch(resultFile, "its figures do not cover each hour and each bus of buses.csv")
	}
	return nil
}

func (b *builder) mismatch(file, what string) error {
	return &input.Error{File: filepath.Join(b.dir, file), Message: what + "; the folder is not as dartlab wrote it, so run the study again"}
}

// columns holds some columns of a small table, by name.
type columns struct {
	rows    int
	text    map[string][]string
	numbers map[string][]float64
}

// read returns columns of one of the folder's tables, with no rows if there is no such table.
func (b *builder) read(stem string, text, numbers []string) (columns, error) {
	c := columns{text: map[string][]string{}, numbers: map[string][]float64{}}
	r, err := table.Open(filepath.Join(b.dir, stem))
	if errors.Is(err, fs.ErrNotExist) {
		return c, nil
	} else if err != nil {
		return c, err
	}
	place := map[string]int{}
	for _, names := range [][]string{text, numbers} {
		for _, name := range names {
			place[name] = r.Index(name)
		}
	}
	for ; r.Next(); c.rows++ {
		for _, name := range text {
			c.text[name] = append(c.text[name], r.Text(place[name]))
		}
		for _, name := range numbers {
			c.numbers[name] = append(c.numbers[name], r.Number(place[name]))
		}
	}
	return c, r.Close()
}
