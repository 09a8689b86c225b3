package main

import (
	"errors"
	"math"
	"strconv"

	"github.com/spf13/cobra"

	"dartlab/cmd/dartlab/internal/output"
	"dartlab/engine"
	"dartlab/internal/files/table"
)

func init() {
	extraTables = append(extraTables, writeBidding)
	solveFlags = append(solveFlags, func(command *cobra.Command) {
		flags := command.Flags()
		flags.BoolFunc("mps", "also write a price maker's MILP to model.mps in the output folder", func(value string) error {
			wanted, err := strconv.ParseBool(value)
			if err != nil {
				return errors.New("it takes no file name; choose the folder with --out")
			}
			return flags.Set("set", "bidding.mps="+strconv.FormatBool(wanted))
		})
	})
}

func writeBidding(folder *output.Folder, result *engine.Result) (err error) {
	b := result.Bidding
	if b == nil {
		return nil
	}
	if b.Agent != "" {
		err = writeRows(folder, "bids.csv", []string{"hour", "type", "resource", "block", "bus", "sink", "mw", "price"}, b.Bids, writeBid)
	}
	if b.Risk != nil {
		err = errors.Join(err, writeRows(folder, "frontier.csv", []string{"risk_weight", "expected_profit", "cvar", "objective"}, b.Risk.Frontier,
			func(row *table.CSVWriter, p engine.FrontierPoint) {
				row.Numbers(p.Weight, p.ExpectedProfit, p.CVaR, p.Objective)
			}))
	}
	if b.Auction != nil {
		columns := []string{"name", "side", "source", "sink", "bid_mw", "bid_price", "mw", "path_price"}
		err = errors.Join(err, writeRows(folder, "ftr_auction.csv", columns, b.Auction.Awards, func(row *table.CSVWriter, a engine.FTRAwardSummary) {
			row.Text(a.Name, a.Side, a.Source, a.Sink)
			row.Numbers(a.BidMW, a.BidPrice, a.MW, a.PathPrice)
		}))
	}
	if b.MPS != nil {
		err = errors.Join(err, folder.WriteFile("model.mps", b.MPS))
	}
	return err
}

func writeRows[T any](folder *output.Folder, name string, columns []string, items []T, write func(*table.CSVWriter, T)) error {
	table, err := folder.Table(name, columns...)
	for i := 0; i < len(items) && err == nil; i++ {
		write(table, items[i])
		err = table.EndRow()
	}
	if err != nil {
		return err
	}
	return table.Flush()
}

// writeBid leaves empty the cells that do not apply.
func writeBid(row *table.CSVWriter, bid engine.BidSummary) {
	counted := func(n int) string {
		if n == 0 {
			return ""
		}
		return strconv.Itoa(n)
	}
	price := math.NaN()
	if bid.Price != nil {
		price = *bid.Price
	}
	row.Text(counted(bid.Hour), bid.Type, bid.Resource, counted(bid.Block), bid.Bus, bid.Sink)
	row.Numbers(bid.MW, price)
}
