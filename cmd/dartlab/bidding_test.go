package main

import (
	"strings"
	"testing"

	"dartlab/internal/testenv"
)

// The table is read back as a person would submit it, and cleared by another command.
func TestBidsTableEarnsTheProfitReported(t *testing.T) {
	result, dir := resultOf(t, "solve", "price-maker-five-bus", "--solver", "none", "--no-report", "--mps")
	expectText(t, readFile(t, dir, "model.mps"), "'INTORG'", "ENDATA")
	args := []string{"clear", "price-maker-five-bus", "--no-report"}
	for _, row := range readTable(t, dir, "bids.csv") {
		expectText(t, row["hour"]+" "+row["type"], "1 inc")
		args = append(args, "--set", "agent.trader.virtual.start."+row["bus"]+"="+row["mw"], "--set", "agent.trader.virtual.start_price."+row["bus"]+"="+row["price"])
	}
	cleared, _ := resultOf(t, args...)
	expectNear(t, "the profit reported", result.Agents["trader"].Profit, 2212.98, 0.05)
	expectNear(t, "the profit of the table's bids", cleared.Agents["trader"].Profit, result.Agents["trader"].Profit, 1e-9)
}

func TestFrontierTable(t *testing.T) {
	result, dir := resultOf(t, "solve", "price-maker-five-bus", "--solver", "none", "--no-report",
		"--set", "real_time.price.E={ values = [-5, 25] }", "--set", "bidding.risk={ confidence = 0.5, frontier = [1] }")
	rows := readTable(t, dir, "frontier.csv")
	if len(rows) != 2 {
		t.Fatalf("got %v", rows)
	}
	// The mean price at E is that of the plain study, and at 25 its INC of 200 MW at 20 loses $3,000 of that profit.
	expectNear(t, "the expected profit", number(t, rows[0]["expected_profit"]), 2212.98, 0.05)
	expectNear(t, "its CVaR", number(t, rows[0]["cvar"]), 2212.98-3000, 0.05)
	expectNear(t, "the last weight", number(t, rows[1]["risk_weight"]), 1, 0)
	expectNear(t, "its objective", number(t, rows[1]["objective"]), result.Bidding.Risk.Frontier[1].CVaR, 0)
}

func TestBiddingForPeople(t *testing.T) {
	testenv.Program(t, "glpsol")
	stdout, _ := dartlab(t, exitDone, "solve", "ftr-joint-five-bus", "--no-report", "--out", t.TempDir())
	expectText(t, stdout, "FTR E to B", "No bids have a profit above $3,073.22", "separate", "2,630.67", "covers")
	stdout, _ = dartlab(t, exitDone, "solve", "robust-five-bus", "--solver", "none", "--no-report", "--out", t.TempDir())
	expectText(t, stdout, "a worse one may exist", "the best found", "Searched for the best bids of")
	if strings.Contains(stdout, "regret") || strings.Contains(stdout, "equilibrium") {
		t.Errorf("with no bound, the summary claims too much:\n%s", stdout)
	}
	_, stderr := dartlab(t, exitBadInput, "solve", "congested-two-bus", "--mps", "--out", t.TempDir())
	expectText(t, stderr, "bidding.mps")
}
