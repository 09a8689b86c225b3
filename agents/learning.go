package agents

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"dartlab/clearing"
	"dartlab/internal/numeric"
)

// Learning picks how an agent plays round after round. A field that is zero or nil takes the rule's default, and
// one that the rule does not read must be left so.
type Learning struct {
	Rule string // one of [Rules]; empty for "best-response"

	Damping float64 // best response: the weight kept on the last bid, in [0, 1)
	Step    float64 // gradient: the longest move in a round, as a share of the range

	// Levels is how many values of each decision a learner chooses among. Given to fictitious play, it makes that
	// answer the frequencies of the others' bids, and not their mean.
	Levels int

	Forgetting      *float64 // fictitious play, Roth-Erev: the share of the past's weight that is lost each round
	Experimentation *float64 // Roth-Erev: the share of a reinforcement that goes to the neighbouring levels

	Rate             float64  // Q-learning: the weight of a new estimate
	Discount         *float64 // Q-learning: the worth of next round's dollar
	ExplorationDecay float64  // Q-learning: it explores in round t with probability exp(−decay·t)
	PriceBins        int      // Q-learning: how many classes of each price it tells apart; 1 for no memory
	Memory           string   // Q-learning: what it remembers of the last round: "prices" (or empty), "bids" or "none"

	Command []string      // external: the program and its arguments
	Dir     string        // external: where it runs; empty for the current folder
	Timeout time.Duration // external: how long it may take over a bid

	// Custom, if not nil, makes the agent's strategy for one run, in place of Rule. Repeated runs may call it
	// from several goroutines.
	Custom func(space *Space) (Strategy, error)
}

// rule is a way to play that a study file can name.
type rule struct {
	name string
	make func(Learning, *Space) Strategy
	keys []string // the settings that it reads
}

const externalRule = "external"

var rules = []rule{
	{"best-response", newBestResponse, []string{"damping"}},
	{"fictitious-play", newFictitiousPlay, []string{"levels", "forgetting"}},
	{"gradient", newGradient, []string{"step"}},
	{"roth-erev", newRothErev, []string{"levels", "forgetting", "experimentation"}},
	{"q-learning", newQLearning, []string{"levels", "rate", "discount", "exploration_decay", "price_bins", "memory"}},
	{"hedge", newHedge, []string{"levels"}},
	{"exp3", newExp3, []string{"levels"}},
	{"regret-matching", newRegretMatching, []string{"levels"}},
	{"random", newRandom, nil},
	{externalRule, newExternal, []string{"command", "timeout"}},
}

// Rules returns the names that [Learning.Rule] may take.
func Rules() []string {
	var names []string
	for _, r := range rules {
		names = append(names, r.name)
	}
	return names
}

func (l Learning) rule() (rule, bool) {
	at := slices.IndexFunc(rules, func(r rule) bool { return r.name == l.Rule || l.Rule == "" })
	return rules[max(at, 0)], at >= 0
}

// StartsProgram reports whether the strategy runs [Learning.Command].
func (l Learning) StartsProgram() bool { return l.Rule == externalRule && l.Custom == nil }

// NewStrategy returns a fresh strategy for one run. If that is an [io.Closer], close it after the run.
func (l Learning) NewStrategy(space *Space) (Strategy, error) {
	if l.Custom != nil {
		return l.Custom(space)
	}
	if faults := l.check(""); faults != nil {
		return nil, faults[0]
	}
	r, _ := l.rule()
	if numbers := l.tableSize(r, space); numbers > maxTableSize {
		return nil, fmt.Errorf("its tables would hold %.3g numbers, past the limit of %.0g; use fewer levels or price bins", numbers, maxTableSize)
	}
	return r.make(l, space), nil
}

const (
	maxLevels    = 10_000
	maxPriceBins = 100
	maxTableSize = 1e8
)

func (l Learning) tableSize(r rule, space *Space) float64 {
	if !slices.Contains(r.keys, "levels") {
		return 0
	}
	size := float64(len(space.Decisions)) * float64(l.levels())
	if slices.Contains(r.keys, "price_bins") {
		size *= float64(l.priceBins() * l.priceBins())
	}
	return size
}

func valueOr(given *float64, otherwise float64) float64 {
	if given == nil {
		return otherwise
	}
	return *given
}

func (l Learning) check(agent string) (faults []error) {
	fault := func(key, format string, args ...any) {
		faults = append(faults, &clearing.InvalidError{Kind: "agent", Name: agent, Field: "learning." + key, Message: fmt.Sprintf(format, args...)})
	}
	r, isKnown := l.rule()
	if !isKnown {
		fault("rule", "%q is not a rule; choose from %q", l.Rule, Rules())
		return faults
	}
	const belowOne, upToOne = "a number from 0 up to, but not including, 1", "a number above 0, and at most 1"
	isBelowOne := func(x float64) bool { return x >= 0 && x < 1 }
	for _, setting := range []struct {
		key          string
		given, valid bool
		want         string
	}{
		{"damping", l.Damping != 0, isBelowOne(l.Damping), belowOne},
		{"step", l.Step != 0, l.Step > 0 && l.Step <= 1, upToOne},
		{"levels", l.Levels != 0, l.Levels >= 2 && l.Levels <= maxLevels, fmt.Sprintf("a whole number from 2 to %d", maxLevels)},
		{"forgetting", l.Forgetting != nil, isBelowOne(valueOr(l.Forgetting, 0)), belowOne},
		{"experimentation", l.Experimentation != nil, isBelowOne(valueOr(l.Experimentation, 0)), belowOne},
		{"rate", l.Rate != 0, l.Rate > 0 && l.Rate <= 1, upToOne},
		{"discount", l.Discount != nil, isBelowOne(valueOr(l.Discount, 0)), belowOne},
		{"exploration_decay", l.ExplorationDecay != 0, l.ExplorationDecay > 0 && numeric.IsFinite(l.ExplorationDecay), "a number above 0"},
		{"price_bins", l.PriceBins != 0, l.PriceBins >= 1 && l.PriceBins <= maxPriceBins, fmt.Sprintf("a whole number from 1 to %d", maxPriceBins)},
		{"memory", l.Memory != "", slices.Contains([]string{"prices", "bids", "none"}, l.Memory), `"prices", "bids" or "none"`},
		{"command", l.Command != nil, len(l.Command) > 0 && l.Command[0] != "", "the program's name first"},
		{"timeout", l.Timeout != 0, l.Timeout > 0, "a number of seconds above 0"},
	} {
		switch {
		case !setting.given:
		case !slices.Contains(r.keys, setting.key):
			fault(setting.key, "does not apply to the rule %q, only to %s; remove it", r.name, readersOf(setting.key))
		case !setting.valid:
			fault(setting.key, "is out of range; give %s", setting.want)
		}
	}
	if l.PriceBins != 0 && !l.remembersPrices() {
		fault("price_bins", "applies only to a learner that remembers prices; remove it, or memory")
	}
	if l.StartsProgram() && l.Command == nil {
		fault("command", `is missing; write the program and its arguments, as in command = ["python3", "agent.py"]`)
	}
	return faults
}

func readersOf(key string) string {
	var names []string
	for _, r := range rules {
		if slices.Contains(r.keys, key) {
			names = append(names, fmt.Sprintf("%q", r.name))
		}
	}
	return strings.Join(names, ", ")
}
