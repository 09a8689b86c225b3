package engine_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"dartlab/agents"
	"dartlab/engine"
)

// startApart opens three traders far from each other, as symmetry would make convergence easy.
func startApart(study *engine.Study) *engine.Study {
	for a, mw := range []float64{-70, 5, 90} {
		study.Agents[a].Virtual.Positions[0].Start = [][]float64{{mw}}
	}
	return study
}

func TestGradientAndFictitiousPlayReachTheCournotEquilibrium(t *testing.T) {
	for _, update := range []string{"run.update=sequential", "run.update=simultaneous"} {
		for name, c := range map[string]struct {
			study     *engine.Study
			tolerance float64
		}{
			"gradient":               {startApart(tradersBy(t, "gradient", update)), 1e-5},
			"gradient, a wide range": {startApart(tradersBy(t, "gradient", update, "agent.trader.virtual.max_mw=300")), 1e-5},
			"fictitious play":        {tradersBy(t, "fictitious-play", update, "agent.trader.virtual.start={system=-13}"), 1e-3},
			"with forgetting":        {startApart(tradersBy(t, "fictitious-play", update, "agent.trader.learning.forgetting=0.1")), 1e-5},
			// Differences between the traders shrink only as 1/√rounds.
			"from apart": {startApart(tradersBy(t, "fictitious-play", update, "run.rounds=4000")), 1},
		} {
			result, _ := playedOut(t, c.study)
			allWithin(t, name, slices.Concat(result.Decisions...), []float64{30, 30, 30}, c.tolerance)
			if result.Play.Verdict != engine.Converged {
				t.Errorf("%s, %s: %s", name, update, result.Play.Verdict)
			}
		}
	}
}

func TestFictitiousPlayAnswersTheMeanOfPastBids(t *testing.T) {
	_, rounds := playedOut(t, startApart(tradersBy(t, "fictitious-play", "run.rounds=50")))
	rivals := 0.0
	for n := 1; n < len(rounds); n++ {
		rivals += rounds[n-1].bids[1] + rounds[n-1].bids[2]
		within(t, "bid", rounds[n].bids[0], (120-rivals/float64(n))/2, 1e-7)
	}
}

// On levels there are several equilibria, as two levels can tie.
func TestFictitiousPlayOnLevelsEndsWhereNoLevelGains(t *testing.T) {
	result, _ := playedOut(t, startApart(tradersBy(t, "fictitious-play", "agent.trader.learning.levels=21", "run.rounds=500")))
	bids := slices.Concat(result.Decisions...)
	for _, bid := range bids {
		others := bids[0] + bids[1] + bids[2] - bid
		if gain := max(cournotProfit(bid-10, others), cournotProfit(bid+10, others)) - cournotProfit(bid, others); gain > 1e-9 {
			t.Errorf("at %v, the next level gains $%g", bids, gain)
		}
	}
}

func TestGradientSharesItsCollateralAtEqualMargins(t *testing.T) {
	// Two hours with spreads of 0.05·(120 − a) and 0.1·(120 − b): margins are equal, within 60 MW, at a = 20.
	result, _ := playedOut(t, tradersBy(t, "gradient", "agent.trader.count=1", "periods=2", "generator.supply.cost.slope=[0.05, 0.1]",
		"agent.trader.virtual.collateral=120", "agent.trader.virtual.reference_price=2"))
	allWithin(t, "bids", result.Decisions[0], []float64{20, 40}, 1e-4)
}

// averageRegrets returns the first trader's regret a round against its best fixed level in hindsight, by the closed
// form, after each of several numbers of rounds. It also returns the widest range of profits in any round.
func averageRegrets(rounds []recorded, after []int) (averages []float64, spread float64) {
	regrets := make([]float64, 21)
	for n, round := range rounds[1:] {
		others, lo, hi := round.bids[1]+round.bids[2], math.Inf(1), math.Inf(-1)
		for level := range regrets {
			profit := cournotProfit(float64(10*level-100), others)
			regrets[level] += profit - cournotProfit(round.bids[0], others)
			lo, hi = min(lo, profit), max(hi, profit)
		}
		if spread = max(spread, hi-lo); slices.Contains(after, n+1) {
			averages = append(averages, slices.Max(regrets)/float64(n+1))
		}
	}
	return averages, spread
}

// Theory bounds average regret by range·c/√rounds against any rivals, so 16 times the rounds should leave a quarter.
func TestAverageRegretFallsAsTheorySays(t *testing.T) {
	const levels, seeds = 21.0, 3
	for rule, c := range map[string]struct {
		constant float64
		after    []int
	}{
		"hedge":           {math.Sqrt(math.Log(levels)), []int{100, 1600}},
		"regret-matching": {math.Sqrt(levels), []int{100, 1600}},
		"exp3":            {2 * math.Sqrt(levels*math.Log(levels)), []int{2000, 32000}},
	} {
		for _, rivals := range []string{rule, "random"} {
			var mean [2]float64
			for seed := range seeds {
				study := tradersBy(t, rivals, "seed="+strconv.Itoa(seed), "run.rounds="+strconv.Itoa(c.after[1]), "run.regret_every=0", "load.city.deviation=[-120]")
				study.Agents[0].Learning.Rule = rule
				_, rounds := playedOut(t, study)
				averages, spread := averageRegrets(rounds, c.after)
				for i, average := range averages {
					if mean[i] += average / seeds; average > spread*c.constant/math.Sqrt(float64(c.after[i])) {
						t.Errorf("%s against %s: a regret of %g after %d rounds is above its bound", rule, rivals, average, c.after[i])
					}
				}
			}
			t.Logf("%s against %s: $%.3g a round after %v rounds", rule, rivals, mean, c.after)
			if ratio := mean[1] / mean[0]; ratio > 1.0/3 {
				t.Errorf("%s against %s: 16 times the rounds left %.2f of the average regret", rule, rivals, ratio)
			}
		}
	}
}

// With one agent there is one best bid. Each case is a kind of decision, to be learned within one level.
func TestEveryRuleLearnsEveryKindOfDecision(t *testing.T) {
	const market = `
format = 1
[[generator]]
name = "slow"
cost = { intercept = 0, slope = 0.1 }
real_time = "fixed"
[[generator]]
name = "fast"
cost = { intercept = 0, slope = 0.1 }
[[load]]
name = "town"
mw = 100
[[load]]
name = "farm"
mw = 100
[[agent]]
name = "one"
`
	for kind, c := range map[string]struct {
		study       func(set ...string) *engine.Study
		best, level float64
	}{
		// Against a rival with its own curve and fixed demand, the best offer is twice as steep as the cost.
		"markup": {func(set ...string) *engine.Study {
			return studyOf(t, market+"owns = ['slow']\noffer.markup = [0, 4]", set...)
		}, 1, 0.2},
		// Holding back x MW, it pays (100 − x)(10 − x/20) + x(10 + x/20), which is least at x = 25.
		"purchase": {func(set ...string) *engine.Study { return studyOf(t, market+"owns = ['town']", set...) }, 75, 10},
		// With 60 MW more in real time, a DEC of x earns x(6 − x/10).
		"virtual": {func(set ...string) *engine.Study {
			return studyOf(t, market+"virtual.max_mw = 100", append(set, "load.farm.deviation=[60]")...)
		}, -30, 10},
	} {
		for _, rule := range agents.Rules() {
			if rule == "random" || rule == "external" {
				continue
			}
			rounds := map[string]int{"roth-erev": 20000, "q-learning": 20000, "exp3": 20000}[rule]
			result, _ := playedOut(t, c.study("agent.one.learning.rule="+rule, "run.rounds="+strconv.Itoa(max(rounds, 300)), "run.record_every=1000"))
			for _, bid := range result.Play.MeanBids["one"] {
				within(t, rule+" with a "+kind, bid, c.best, c.level)
			}
		}
	}
}

func TestRulesMixAndKeepToPricedBidsCollateralAndFTRs(t *testing.T) {
	var study strings.Builder
	study.WriteString(`
format = 1
periods = 2
network = { buses = ["A", "B"], lines = [{ from = "A", to = "B", reactance = 0.1, limit = 60 }] }
run = { rounds = 60, regret_every = 0, benchmarks = false }
generator = [{ name = "a", bus = "A", cost = { intercept = 10, slope = 0.1 } }, { name = "b", bus = "B", cost = { intercept = 20, slope = 0.2 } }]
load = [{ name = "town", bus = "B", mw = 200, deviation = [-40, 10] }]
`)
	for _, rule := range agents.Rules()[2:9] {
		fmt.Fprintf(&study, "[[agent]]\nname = %q\nlearning.rule = %[1]q\nftr = [{ source = 'A', sink = 'B', choose = [0, 5], price = 1 }]\n"+
			"virtual = { buses = ['A', 'B'], max_mw = 10, collateral = 15, reference_price = 1, priced = true }\n", rule)
	}
	result, rounds := playedOut(t, studyOf(t, study.String()))
	for a, space := range result.Spaces {
		moved := false
		for _, round := range rounds {
			bid := round.bids[a*len(space.Decisions):][:len(space.Decisions)]
			if moved = moved || !slices.Equal(bid, space.Start()); space.Posted(bid) > 15*(1+1e-9) {
				t.Fatalf("%s posted $%g", result.Bids[a].Name, space.Posted(bid))
			}
		}
		if !moved {
			t.Errorf("%s never moved", result.Bids[a].Name)
		}
	}
}

// ownResult is a turn that panics if asked about anything but the agent's own result and the public prices.
type ownResult struct {
	agents.Turn // nil
	real        agents.Turn
}

func (o ownResult) Round() int                          { return o.real.Round() }
func (o ownResult) Rounds() int                         { return o.real.Rounds() }
func (o ownResult) Rand() *rand.Rand                    { return o.real.Rand() }
func (o ownResult) LastProfit() float64                 { return o.real.LastProfit() }
func (o ownResult) LastPrices(d int) (float64, float64) { return o.real.LastPrices(d) }

func TestBanditsSeeOnlyTheirOwnResult(t *testing.T) {
	for _, rule := range []string{"roth-erev", "q-learning", "exp3"} {
		want, _ := playedOut(t, tradersBy(t, rule))
		study := tradersBy(t, rule)
		bandit, err := study.Agents[0].Learning.NewStrategy(want.Spaces[0])
		if err != nil {
			t.Fatal(err)
		}
		playBy(study, 0, scripted(func(turn agents.Turn) ([]float64, error) { return bandit.Bid(ownResult{real: turn}) }))
		got, _ := playedOut(t, study)
		within(t, rule+" blindfolded", got.Play.Profit, want.Play.Profit, 0)
	}
}

// A rival that alternates can be met only by an agent that remembers the last price.
func TestQLearningUsesItsMemoryOfPrices(t *testing.T) {
	profitWith := func(bins string) float64 {
		study := tradersBy(t, "q-learning", "agent.trader.count=2", "agent.trader.virtual.max_mw=400", "run.rounds=20000", "agent.trader.learning.price_bins="+bins)
		study.Agents[0].Virtual.Positions[0].MaxMW = [][]float64{{100}}
		playBy(study, 1, scripted(func(turn agents.Turn) ([]float64, error) { return []float64{float64(turn.Round()%2*400 - 80)}, nil }))
		result, _ := playedOut(t, study)
		return result.Play.MeanProfits["trader1"]
	}
	best := (cournotProfit(100, -80) + cournotProfit(-100, 320)) / 2
	within(t, "profit with memory", profitWith("6"), best, 0.1*best)
	if blind := profitWith("1"); blind > best/2 {
		t.Errorf("without memory it earns $%g of $%g", blind, best)
	}
}

func TestSettingsOfAnotherRuleAreRefused(t *testing.T) {
	for want, learning := range map[string]agents.Learning{
		`learning.damping: does not apply to the rule "hedge", only to "best-response"`: {Rule: "hedge", Damping: 0.5},
		`learning.command: does not apply to the rule "best-response"`:                  {Command: []string{"true"}},
		"learning.command: is missing":                                                  {Rule: "external"},
		"learning.command: is out of range; give the program's name":                    {Rule: "external", Command: []string{}},
		"learning.levels: is out of range":                                              {Rule: "exp3", Levels: 1},
		"learning.discount: is out of range":                                            {Rule: "q-learning", Discount: new(1.0)},
	} {
		study := tradersBy(t, "random")
		study.Agents[0].Learning = learning
		if err := study.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
