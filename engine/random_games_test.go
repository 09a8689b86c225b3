package engine_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"dartlab/clearing"
	"dartlab/configs"
	"dartlab/engine"
)

var (
	randomGames = flag.Int("games", 24, "how many random games to solve")
	firstGame   = flag.Int("first-game", 0, "the seed of the first random game")
	keepGames   = flag.String("keep-games", "", "a folder in which to leave the random games' study files")
)

// randomGame writes a study of 2 to 5 buses and 2 or 3 firms, with either kind of offer, and sometimes with traders.
// An offer's keys may be given in place of the drawn ones.
func randomGame(seed uint64, offerKeys ...string) string {
	r := rand.New(rand.NewPCG(seed, 11))
	between := func(lo, hi int) int { return lo + r.IntN(hi-lo+1) }
	var text strings.Builder
	write := func(format string, values ...any) { text.WriteString(fmt.Sprintf(format, values...) + "\n") }
	buses, isFlat, isUncertain := between(2, 5), r.IntN(3) == 0, r.IntN(3) == 0
	var names, lines []string
	for b := range buses {
		names = append(names, fmt.Sprintf(`"b%d"`, b))
		for range min(b, between(1, 2)) {
			limit := ""
			if r.IntN(3) > 0 {
				limit = fmt.Sprint(", limit = ", between(20, 90))
			}
			lines = append(lines, fmt.Sprintf(`{ from = "b%d", to = "b%d", reactance = 0.%02d%s }`, r.IntN(b), b, between(5, 30), limit))
		}
	}
	write("format = 1\nseed = %d\n[market]\nprice_cap = 200\nprice_floor = -50", seed)
	write("[network]\nbuses = [%s]\nlines = [%s]", strings.Join(names, ", "), strings.Join(lines, ", "))
	for b := range buses {
		if b == 0 || r.IntN(4) > 0 {
			write("[[generator]]\nname = \"fringe%d\"\nbus = \"b%[1]d\"\ncapacity = 300\ncost = { intercept = %d, slope = 0.%d }", b, between(25, 60), between(20, 60))
		}
		if b > 0 && r.IntN(3) == 0 {
			continue
		}
		write("[[load]]\nname = \"load%d\"\nbus = \"b%[1]d\"", b)
		deviation := "deviation"
		if r.IntN(2) == 0 {
			write("mw = %d", between(30, 130))
		} else {
			write("bid = { intercept = %d, slope = %.2f }", between(80, 150), 0.5+r.Float64())
			deviation = "bid_deviation"
		}
		if isUncertain {
			write("%s = [%d, %d]", deviation, between(-20, 5), between(-5, 25))
		}
	}
	offer := []string{"markup = [0, 1]", "markup = [0, 3]", "price = [0, 150]", "price = [0, 150]"}[r.IntN(4)]
	if offerKeys != nil {
		offer, isFlat = strings.Join(offerKeys, ", "), isFlat && !strings.Contains(offerKeys[0], "slope")
	}
	for firm := range between(2, 3) {
		for unit := range between(1, 3) {
			slope, minimum := between(3, 30), 0
			if isFlat {
				slope = 0
			}
			if r.IntN(8) == 0 {
				minimum = between(3, 12)
			}
			write("[[generator]]\nname = \"g%d%d\"\nbus = \"b%d\"\ncapacity = %d\nminimum = %d\ncost = { intercept = %d, slope = 0.%02d }",
				firm, unit, r.IntN(buses), between(30, 110), minimum, between(10, 45), slope)
		}
		write("[[agent]]\nname = \"firm%d\"\nowns = [\"g%[1]d*\"]\noffer = { %s }", firm, offer)
	}
	for trader := 0; trader < 2 && r.IntN(3-trader) == 0; trader++ {
		write("[[agent]]\nname = \"trader%d\"\nvirtual = { buses = [%s], max_mw = 40 }", trader, strings.Join(names[r.IntN(buses):], ", "))
	}
	return text.String()
}

// searchAtRandom returns the most that an agent is seen to gain, by random bids and random steps from the best. It
// shares nothing with the searches but the clearing.
func searchAtRandom(t *testing.T, result *engine.Result, agent int) float64 {
	const starts, draws, steps = 4, 300, 700
	session, err := clearing.NewSession(result.Study.Market, 1)
	if err != nil {
		t.Fatal(err)
	}
	r, bids, decisions := rand.New(rand.NewPCG(result.Study.Seed, uint64(agent))), result.Bids.Clone(), result.Spaces[agent].Decisions
	profit := func(bid []float64) float64 {
		for d, decision := range decisions {
			bid[d] = min(max(bid[d], decision.Lo), decision.Hi)
			bids.Set(decision.Lever, bid[d])
		}
		outcome, err := session.Clear(bids)
		if err != nil {
			return math.Inf(-1)
		}
		return outcome.Profit[agent]
	}
	standing := profit(slices.Clone(result.Decisions[agent]))
	most := standing
	for start := range starts {
		best, highest := result.Decisions[agent], standing
		if start > 0 {
			highest = math.Inf(-1)
		}
		for try := range draws + steps {
			bid, stride := slices.Clone(best), math.Pow(10, -4*r.Float64())
			for d, decision := range decisions {
				if width := decision.Hi - decision.Lo; try < draws && start > 0 || r.IntN(12) == 0 {
					bid[d] = decision.Lo + width*(1.3*r.Float64()-0.15)
				} else if r.IntN(2) == 0 {
					bid[d] += width * stride * r.NormFloat64()
				}
			}
			if found := profit(bid); found > highest {
				best, highest = bid, found
			}
		}
		most = max(most, highest)
	}
	return most - standing
}

func TestNoRandomDeviationBeatsACertificate(t *testing.T) {
	for seed := *firstGame; seed < *firstGame+*randomGames; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			folder := *keepGames
			if folder == "" {
				folder = t.TempDir()
			}
			path := filepath.Join(folder, fmt.Sprintf("game%d.toml", seed))
			if err := os.WriteFile(path, []byte(randomGame(uint64(seed))), 0o600); err != nil {
				t.Fatal(err)
			}
			file, err := configs.Load(path, configs.Overrides{})
			if err != nil {
				t.Fatal(err)
			}
			started := time.Now()
			result, err := engine.Solve(t.Context(), file.Study, engine.Options{Workers: 1})
			if err != nil {
				t.Fatal(err)
			}
			certificate := result.Summary().Certificate
			t.Logf("%.2f s, %s, %s, %s", time.Since(started).Seconds(), result.Status, certificate.Strength, certificate.BoundBasis)
			for agent, deviation := range result.Certificate.Deviations {
				gain, profit, name := searchAtRandom(t, result, agent), result.Outcome.Profit[agent], result.Bids[agent].Name
				if deviation.Basis == engine.NoBound || gain > deviation.Bound+1e-6*(1+math.Abs(profit)) {
					t.Errorf("%s gains %g, and its bound is %g (%q)", name, gain, deviation.Bound, deviation.Basis)
				}
				if gain > deviation.Regret+0.002*max(1, math.Abs(profit)) {
					t.Errorf("%s gains %g on a profit of %g, and its regret is %g", name, gain, profit, deviation.Regret)
				}
			}
		})
	}
}

// operationKeys draws keys that give a random game outages, losses, reserves, wind, a derating and intervals.
func operationKeys(seed uint64) (set []string) {
	r := rand.New(rand.NewPCG(seed, 15))
	for _, keys := range [][]string{
		{"security.emergency_rating=1.3"},
		{"network.losses=true", "network.lines.*.resistance=0.02"},
		{`reserve=[{ name = "spin", mw = 60, max_share = 0.3, shortage_price = 90 }]`},
		{"real_time.intervals=2", "generator.g00.real_time_capacity={ intervals = [25, 140] }"},
		{"generator.g10.real_time_capacity=35"},
		{`network.real_time_limits."b0-b1"=30`},
	} {
		if r.IntN(3) == 0 {
			set = append(set, keys...)
		}
	}
	return set
}

func TestNoRandomDeviationBeatsABoundWithOperations(t *testing.T) {
	for seed := *firstGame; seed < *firstGame+*randomGames/2; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			study := studyOf(t, "\n"+randomGame(uint64(seed)), append(operationKeys(uint64(seed)), "solve.budget=0.1")...)
			result, err := engine.Solve(t.Context(), study, engine.Options{Workers: 1})
			if err != nil {
				t.Fatal(err)
			}
			for agent, deviation := range result.Certificate.Deviations {
				if gain := searchAtRandom(t, result, agent); deviation.Basis == engine.NoBound || gain > deviation.Bound+1e-6*(1+math.Abs(result.Outcome.Profit[agent])) {
					t.Errorf("with %q, agent %d gains %g, and its bound is %g (%q)", operationKeys(uint64(seed)), agent, gain, deviation.Bound, deviation.Basis)
				}
			}
		})
	}
}
