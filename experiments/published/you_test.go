package published

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"dartlab/configs"
	"dartlab/engine"
)

// Every unit has the same intercept, so none stops and the closed forms hold.
func TestYousTheoremsHoldOnRandomGames(t *testing.T) {
	for game, players := range []int{1, 1, 2, 2, 3, 3, 4, 5, 7, 10, 13, 20, 30, 50, 100, 200} {
		random := rand.New(rand.NewPCG(uint64(game), 0))
		between := func(lo, hi float64) float64 { return lo + (hi-lo)*random.Float64() }
		loads := 1 + random.IntN(players)
		t.Run(fmt.Sprintf("%d loads and %d traders", loads, players-loads), func(t *testing.T) {
			intercept := between(0, 30)
			var units, written []string
			var allSupply, fastSupply, total float64 // MW for each $/MWh, twice, and MW
			for unit := range 2 + random.IntN(4) {
				slope, kind := between(0.02, 2), "fixed"
				if allSupply += 1 / slope; unit%2 == 0 {
					fastSupply, kind = fastSupply+1/slope, "flexible"
				}
				units = append(units, fmt.Sprintf(`{ name = "unit%d", cost = { intercept = %v, slope = %v }, real_time = %q }`, unit, intercept, slope, kind))
			}
			demands := make([]float64, players) // a trader has none
			for load := range loads {
				demands[load] = between(1, 40)
				total += demands[load]
				written = append(written, fmt.Sprintf(`{ name = "load%d", mw = %v }`, load, demands[load]))
			}
			file, err := configs.Load("strategic-loads", configs.Overrides{Set: []string{
				"generator=[" + strings.Join(units, ", ") + "]", "load=[" + strings.Join(written, ", ") + "]",
				`agent.utility.owns=["load*"]`, fmt.Sprint("agent.trader.count=", players-loads),
			}})
			if err != nil {
				t.Fatal(err)
			}
			result, err := engine.Solve(t.Context(), file.Study, engine.Options{})
			if err != nil {
				t.Fatal(err)
			}
			if result.Status != engine.Equilibrium || !result.Certificate.Global || len(result.Search.Equilibria) != 1 {
				t.Fatalf("status %s, global %v, %d equilibria", result.Status, result.Certificate.Global, len(result.Search.Equilibria))
			}

			expect := func(name string, got, want float64) {
				if math.Abs(got-want) > 1e-8 {
					t.Errorf("%s is %v, not %v", name, got, want)
				}
			}
			s, fastShare, margin := result.Summary(), fastSupply/allSupply, total/float64(players+1)
			var bought float64
			for player, demand := range demands {
				name, purchase := file.Study.Agents[player].Name, result.Decisions[player][0]
				if player < loads {
					bought += purchase
				} else {
					purchase = -purchase
				}
				expect("the purchase of "+name, purchase, demand-fastShare*(demand-margin))
			}
			expect("the day-ahead price", s.DayAhead.Price["system"][0], intercept+(total-fastShare*margin)/allSupply)
			expect("the spread", s.Spread["system"][0], -margin/allSupply)
			expect("the loads' share (equation 25)", bought/total, 1-fastShare*float64(players-loads+1)/float64(players+1))
		})
	}
}
