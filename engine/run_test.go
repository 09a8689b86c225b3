package engine_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"dartlab/agents"
	"dartlab/engine"
)

// In the example cournot-traders, an INC of mw against the others' total earns cournotProfit. The best response is
// (120 − others)/2, and n traders bid 120/(n + 1) each in equilibrium.
func cournotProfit(mw, others float64) float64 { return 0.05 * mw * (120 - mw - others) }

func tradersBy(t testing.TB, rule string, set ...string) *engine.Study {
	t.Helper()
	return studyOf(t, "cournot-traders", append([]string{"agent.trader.learning.rule=" + rule}, set...)...)
}

// recorded is what Options.Record was given.
type recorded struct {
	number                 int
	bids, profits, regrets []float64
}

func playedOut(t testing.TB, study *engine.Study) (result *engine.Result, rounds []recorded) {
	t.Helper()
	result, err := engine.Run(t.Context(), study, engine.Options{Record: func(r *engine.Round) error {
		rounds = append(rounds, recorded{r.Number, slices.Concat(r.Decisions...), slices.Clone(r.Outcome.Profit), slices.Clone(r.Regrets)})
		return nil
	}})
	if err != nil {
		t.Fatal(err)
	}
	return result, rounds
}

// scripted is a strategy in one function.
type scripted func(agents.Turn) ([]float64, error)

func (s scripted) Bid(turn agents.Turn) ([]float64, error) { return s(turn) }

func playBy(study *engine.Study, agent int, strategy agents.Strategy) {
	study.Agents[agent].Learning = agents.Learning{Custom: func(*agents.Space) (agents.Strategy, error) { return strategy, nil }}
}

func allWithin(t testing.TB, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tolerance }) {
		t.Errorf("%s = %v, want %v ± %g", what, got, want, tolerance)
	}
}

func TestUpdateOrderAndDampingShapeTheFirstRounds(t *testing.T) {
	for _, c := range []struct {
		update, damping string
		first, second   []float64
	}{
		{"sequential", "0", []float64{60, 30, 15}, []float64{37.5, 33.75, 24.375}},
		{"simultaneous", "0", []float64{60, 60, 60}, []float64{0, 0, 0}},
		{"simultaneous", "0.75", []float64{15, 15, 15}, []float64{22.5, 22.5, 22.5}},
	} {
		_, rounds := playedOut(t, tradersBy(t, "best-response", "run.rounds=2", "run.update="+c.update, "agent.trader.learning.damping="+c.damping))
		allWithin(t, c.update+" round 1", rounds[1].bids, c.first, 1e-9)
		allWithin(t, c.update+" round 2", rounds[2].bids, c.second, 1e-9)
	}
}

func TestRunStopsAtAFixedPointOrElseTheLastRound(t *testing.T) {
	result, _ := playedOut(t, tradersBy(t, "best-response", "run.update=sequential"))
	if result.Stop != engine.FixedPoint || result.Number > 100 || result.Play.Verdict != engine.Converged {
		t.Errorf("it stopped with %s in round %d, %s", result.Stop, result.Number, result.Play.Verdict)
	}
	allWithin(t, "bids", slices.Concat(result.Decisions...), []float64{30, 30, 30}, 1e-5)

	result, _ = playedOut(t, tradersBy(t, "best-response", "run.update=sequential", "run.rounds=3"))
	if result.Stop != engine.LastRound || result.Number != 3 || result.Play.Verdict != engine.Wandered {
		t.Errorf("it stopped with %s in round %d, %s", result.Stop, result.Number, result.Play.Verdict)
	}
}

func TestARepeatedBidIsNoFixedPointForALearner(t *testing.T) {
	for _, rule := range []string{"fictitious-play", "roth-erev", "q-learning", "hedge", "exp3", "regret-matching"} {
		result, rounds := playedOut(t, tradersBy(t, rule, "agent.trader.count=1", "agent.trader.learning.levels=2", "run.rounds=50"))
		repeats := false
		for n := 1; n < len(rounds)-1; n++ {
			repeats = repeats || rounds[n].bids[0] == rounds[n-1].bids[0]
		}
		if !repeats || result.Stop != engine.LastRound {
			t.Errorf("%s stopped with %s in round %d; it repeated a bid: %v", rule, result.Stop, result.Number, repeats)
		}
	}
}

func TestFictitiousPlayGoesOnWhileItsBeliefsMove(t *testing.T) {
	// The first trader is held to 10 MW, and the second to its bound until the mean of the first's bids has risen.
	study := tradersBy(t, "fictitious-play", "agent.trader.count=2", "agent.trader.virtual.max_mw=56")
	study.Agents[0].Virtual.Positions[0].MaxMW = [][]float64{{10}}
	result, rounds := playedOut(t, study)
	allWithin(t, "round 3", rounds[3].bids, rounds[2].bids, 0)
	allWithin(t, "last bids", slices.Concat(result.Decisions...), []float64{10, 55}, 0.01)
}

func TestRandomIsUniformAndKeepsItsOwnStream(t *testing.T) {
	bidsOfFirst := func(set ...string) (bids []float64) {
		_, rounds := playedOut(t, tradersBy(t, "random", append(set, "run.rounds=4000")...))
		for _, round := range rounds[1:] {
			bids = append(bids, round.bids[0])
		}
		return bids
	}
	bids := bidsOfFirst()
	mean, deviation := stat.MeanStdDev(bids, nil)
	within(t, "mean", mean, 0, 4*200/math.Sqrt(12*4000))
	within(t, "standard deviation", deviation, 200/math.Sqrt(12), 2)
	if !slices.Equal(bids, bidsOfFirst("agent.trader.count=5")) || slices.Equal(bids, bidsOfFirst("seed=2")) {
		t.Error("an agent's draws should depend on the seed, and not on the other agents")
	}
}

func TestRoundsAreRecordedAndMeasuredWhenDue(t *testing.T) {
	for _, c := range []struct {
		set                []string
		recorded, measured []int
	}{
		{[]string{"run.record_every=4", "run.regret_every=0"}, []int{0, 4, 8, 10}, nil},
		{[]string{"run.record_every=4", "run.regret_every=3"}, []int{0, 3, 4, 6, 8, 9, 10}, []int{0, 3, 6, 9, 10}},
		{[]string{"run.record_every=5"}, []int{0, 5, 10}, []int{0, 5, 10}},
		{nil, []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10}, []int{0, 1, 2, 3, 4, 6, 9, 10}},
	} {
		result, rounds := playedOut(t, tradersBy(t, "random", append(c.set, "run.rounds=10")...))
		var numbers, measured []int
		for _, round := range rounds {
			if numbers = append(numbers, round.number); round.regrets == nil {
				continue
			}
			measured = append(measured, round.number)
			others := round.bids[1] + round.bids[2]
			best := min(max((120-others)/2, -100), 100)
			within(t, "regret", round.regrets[0], cournotProfit(best, others)-cournotProfit(round.bids[0], others), 1e-7)
		}
		if !slices.Equal(numbers, c.recorded) || !slices.Equal(measured, c.measured) {
			t.Errorf("%q recorded %v and measured %v", c.set, numbers, measured)
		}
		if certificate := result.Certificate; (certificate == nil) != (c.measured == nil) {
			t.Errorf("%q has the certificate %v", c.set, certificate)
		} else if certificate != nil && (!certificate.Global || certificate.MaxRegret != slices.Max(rounds[len(rounds)-1].regrets)) {
			t.Errorf("%q: %+v is not the last round's", c.set, certificate)
		}
	}
}

// closing counts the calls of its Close.
type closing struct {
	scripted
	closed int
}

func (c *closing) Close() error {
	c.closed++
	return nil
}

func TestRegretThatWouldDwarfTheRunIsLeftOut(t *testing.T) {
	large := []string{"agent.trader.count=500", "load.city.deviation={ normal = 20 }", "real_time.scenarios=2000", "run.rounds=2", "run.benchmarks=false"}
	result, _ := playedOut(t, tradersBy(t, "random", large...))
	if result.Certificate != nil || len(result.Play.Notes) != 1 || !strings.Contains(result.Play.Notes[0], "run.regret_every = 2") {
		t.Errorf("the certificate is %v, and the notes are %q", result.Certificate, result.Play.Notes)
	}
	if result, _ = playedOut(t, tradersBy(t, "random", append(large, "agent.trader.count=5")...)); result.Certificate == nil {
		t.Error("five traders have no certificate")
	}
}

func TestInterruptionKeepsTheLastWholeRound(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	study, last := tradersBy(t, "random", "run.update=sequential", "run.record_every=100"), 0
	playBy(study, 0, scripted(func(turn agents.Turn) ([]float64, error) { return []float64{float64(turn.Round())}, nil }))
	second := &closing{scripted: func(turn agents.Turn) ([]float64, error) {
		if turn.Round() == 8 {
			interrupt() // the first has already placed its bid
		}
		return []float64{20}, nil
	}}
	playBy(study, 1, second)
	result, err := engine.Run(ctx, study, engine.Options{Record: func(r *engine.Round) error { last = r.Number; return nil }})
	if err != nil {
		t.Fatal(err)
	}
	if result.Stop != engine.Interrupted || result.Number != 7 || last != 7 || result.Certificate != nil || second.closed != 1 {
		t.Errorf("%s in round %d, recorded to %d, certificate %v, closed %d times", result.Stop, result.Number, last, result.Certificate, second.closed)
	}
	within(t, "bid", result.Bids[0].Virtuals[0].MW[0], 7, 0)
	within(t, "profit", result.Outcome.Profit[0], cournotProfit(7, 20+result.Decisions[2][0]), 1e-9)
}

func TestABadBidNamesItsAgentRoundAndDecision(t *testing.T) {
	for want, strategy := range map[string]scripted{
		"virtual:system is 101; keep it from -100 to 100": func(agents.Turn) ([]float64, error) { return []float64{101}, nil },
		"virtual:system is NaN":                           func(agents.Turn) ([]float64, error) { return []float64{math.NaN()}, nil },
		"the bid's length is 0; give 1":                   func(agents.Turn) ([]float64, error) { return nil, nil },
		"a best response needs a bid for each agent":      func(turn agents.Turn) ([]float64, error) { return turn.BestResponseTo(nil) },
		"no idea": func(agents.Turn) ([]float64, error) { return nil, errors.New("no idea") },
	} {
		study, failing := tradersBy(t, "random"), &closing{scripted: strategy}
		playBy(study, 1, failing)
		_, err := engine.Run(t.Context(), study, engine.Options{})
		if err == nil || !strings.Contains(err.Error(), `round 1: agent "trader2": `+want) || failing.closed != 1 {
			t.Errorf("got %v and %d closes, want %q and one", err, failing.closed, want)
		}
	}
}

func TestDrawnRoundsFollowTheProbabilitiesAndEndInAnExpectation(t *testing.T) {
	study := tradersBy(t, "random", "agent.trader.count=1", "run.settlement=drawn", "run.rounds=4000",
		"load.city.deviation=[-140, 0, -100]", "real_time.probabilities=[0.25, 0, 0.75]")
	playBy(study, 0, scripted(func(turn agents.Turn) ([]float64, error) {
		// Hindsight settles on the same draw: halving the bid narrows the spread by half as much.
		half, err := turn.Hindsight([]float64{10})
		if turn.Round() > 1 {
			within(t, "hindsight", half, 10*(turn.LastProfit()/20+0.5), 1e-9)
		}
		return []float64{20}, err
	}))
	result, rounds := playedOut(t, study)
	seen := map[float64]float64{}
	for _, round := range rounds[1:] {
		seen[math.Round(round.profits[0])] += 1.0 / 4000
	}
	within(t, "share of the first scenario", seen[120], 0.25, 0.03)
	within(t, "share of the first and last", seen[120]+seen[80], 1, 1e-9)
	within(t, "the result's profit", result.Outcome.Profit[0], 90, 1e-9)
}

// What a turn says of other bids must be what clearing pays them, for every kind of decision and in several hours.
func TestTurnAgreesWithClearing(t *testing.T) {
	for _, update := range []string{"sequential", "simultaneous"} {
		study := studyOf(t, "four-agents", "periods=2", "real_time.scenarios=3", "run.rounds=4", "run.update="+update,
			"run.regret_every=0", "run.benchmarks=false", `agent.trader.virtual.buses=["city", "hills", "river", "harbour"]`)
		for a := range study.Agents {
			study.Agents[a].Learning = agents.Learning{Custom: func(space *agents.Space) (agents.Strategy, error) {
				return scripted(func(turn agents.Turn) ([]float64, error) { return questionTurn(t, study, a, space, turn), nil }), nil
			}}
		}
		playedOut(t, study)
	}
}

func questionTurn(t *testing.T, study *engine.Study, agent int, space *agents.Space, turn agents.Turn) []float64 {
	answer := func(value float64, err error) float64 {
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
	last, bid := turn.LastBid(), make([]float64, len(space.Decisions))
	space.Draw(bid, turn.Rand())
	oneChanged := append(slices.Clone(last[:len(last)-1]), bid[len(bid)-1])
	for _, other := range [][]float64{bid, oneChanged, bid} {
		bids := slices.Clone(turn.LastBids())
		bids[agent] = other
		within(t, "hindsight", answer(turn.Hindsight(other)), clearedProfit(t, study, bids, agent), 1e-6)
	}
	slopes, err := turn.Gradient()
	answer(0, err)
	for d := 0; d < len(last) && turn.Round() > 1; d++ { // the opening lies on bounds
		up, down, step := slices.Clone(last), slices.Clone(last), 1e-6*(space.Decisions[d].Hi-space.Decisions[d].Lo)
		up[d], down[d] = last[d]+step, last[d]-step
		want := (answer(turn.Profit(up)) - answer(turn.Profit(down))) / (2 * step)
		within(t, "slope in "+space.Decisions[d].Name, slopes[d], want, 1e-4*(1+math.Abs(want)))
	}
	return bid
}

func clearedProfit(t *testing.T, study *engine.Study, bids [][]float64, agent int) float64 {
	episode, err := engine.NewEpisode(t.Context(), study, []int{0, 1, 2, 3, 4}, engine.Options{})
	if err == nil {
		err = errors.Join(episode.Step(bids), episode.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
	return episode.Round().Outcome.Profit[agent]
}

func TestMeasuringRegretLeavesPlayAsItWas(t *testing.T) {
	bidsWith := func(regretEvery string) []float64 {
		result, _ := playedOut(t, studyOf(t, "four-agents", "real_time.scenarios=3", "run.rounds=5", "run.benchmarks=false", "run.regret_every="+regretEvery))
		return slices.Concat(result.Decisions...)
	}
	allWithin(t, "bids", bidsWith("1"), bidsWith("0"), 0)
}

func TestRoundsOfLearnersDoNotAllocate(t *testing.T) {
	for _, rule := range []string{"random", "roth-erev", "q-learning", "exp3", "hedge", "regret-matching"} {
		allocations := func(rounds string) float64 {
			study := tradersBy(t, rule, "run.rounds="+rounds, "run.settlement=drawn", "run.regret_every=0", "run.benchmarks=false")
			for a := 0; a < len(study.Agents) && rule != "random"; a++ {
				study.Agents[a].Learning.Levels = 3
			}
			return testing.AllocsPerRun(1, func() {
				if _, err := engine.Run(t.Context(), study, engine.Options{}); err != nil {
					t.Fatal(err)
				}
			})
		}
		if perRound := (allocations("3000") - allocations("2000")) / 1000; perRound > 0.05 {
			t.Errorf("%s allocates %g times a round", rule, perRound)
		}
	}
}

// BenchmarkRound times a round of three learners and a random rival on one bus.
func BenchmarkRound(b *testing.B) {
	for _, rule := range agents.Rules() {
		if rule == "external" {
			continue
		}
		b.Run(rule, func(b *testing.B) {
			study := tradersBy(b, rule, "agent.trader.count=4", "run.rounds=1000000000")
			study.Agents[3].Learning.Rule = "random"
			episode, err := engine.NewEpisode(b.Context(), study, nil, engine.Options{})
			b.ReportAllocs()
			for err == nil && b.Loop() {
				err = episode.Step(nil)
			}
			if err != nil {
				b.Fatal(err)
			}
		})
	}
}
