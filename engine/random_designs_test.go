package engine_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"dartlab/agents"
	"dartlab/engine"
)

// randomDesign returns a random game with one of the newer kinds of offer, contract or market design.
func randomDesign(t *testing.T, seed uint64) *engine.Study {
	r := rand.New(rand.NewPCG(seed, 14))
	offer := []string{[]string{"slope = [0, 4]", "quantity = [0, 1]", "markup = [-0.5, 1]", "price = [0, 150]"}[seed%4]}
	set := [][]string{
		nil, {"market.pricing=zonal"}, {"market.pricing=zonal", "market.redispatch=cost"}, {"market.payment=as-bid"}, nil,
	}[seed/4%5]
	if extra := r.IntN(5); extra == 0 {
		offer = append(offer, `per = "firm"`)
	} else if extra == 1 && len(set) < 2 {
		offer = append(offer, `real_time = "separate"`)
	}
	text, isAsBid := randomGame(seed, offer...), seed/4%5 == 3
	if isAsBid {
		text, _, _ = strings.Cut(text, "[[agent]]\nname = \"trader")
	} else if r.IntN(2) == 0 {
		set = append(set, fmt.Sprintf(`agent.firm0.forward={ mw = %d, price = 40, bus = "b1" }`, r.IntN(80)-20))
	}
	if others := regexp.MustCompile(`buses = \["b0", ([^\]]*)\]`).FindStringSubmatch(text); r.IntN(2) == 0 && seed/4%5%3 != 0 && seed/4%5 < 3 {
		set = append(set, `market.zones={ a = ["b0"], b = [`+others[1]+`] }`, fmt.Sprintf(`market.transfer=[{ from = "a", to = "b", limit = %d }]`, 10+r.IntN(80)))
	}
	path := filepath.Join(t.TempDir(), "game.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Log(offer, set)
	return studyOf(t, path, append(set, "solve.budget=0.2")...)
}

func TestNoRandomDeviationBeatsABoundUnderAnyDesign(t *testing.T) {
	for seed := *firstGame; seed < *firstGame+*randomGames; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			result, err := engine.Solve(t.Context(), randomDesign(t, uint64(seed)), engine.Options{Workers: 1})
			if err != nil {
				t.Fatal(err)
			}
			for agent, deviation := range result.Certificate.Deviations {
				gain, profit := searchAtRandom(t, result, agent), result.Outcome.Profit[agent]
				if deviation.Basis != engine.NoBound && gain > deviation.Bound+1e-6*(1+math.Abs(profit)) {
					t.Errorf("%s gains %g, and its bound is %g (%q)", result.Bids[agent].Name, gain, deviation.Bound, deviation.Basis)
				}
			}
		})
	}
}

func TestEveryRulePlaysUnderEveryDesign(t *testing.T) {
	for seed := range uint64(20) {
		for _, rule := range agents.Rules() {
			if rule == "external" {
				continue
			}
			study := randomDesign(t, seed)
			study.Run = engine.RunSettings{Rounds: 3, RegretEvery: engine.RegretNever, Benchmarks: new(rule == "random" && seed%4 == 0)}
			for a := range study.Agents {
				study.Agents[a].Learning = agents.Learning{Rule: rule}
			}
			result, err := engine.Run(t.Context(), study, engine.Options{Workers: 1})
			if err != nil {
				t.Fatalf("seed %d, %s: %v", seed, rule, err)
			}
			s, costs := result.Summary(), 0.0
			for _, asset := range s.Assets {
				costs += asset.Cost
			}
			within(t, fmt.Sprint("welfare of seed ", seed, " under ", rule), s.Welfare.Total, -costs, 1e-6*(1+math.Abs(costs)))
		}
	}
}
