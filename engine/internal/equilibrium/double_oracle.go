package equilibrium

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/clearing"
	"dartlab/engine/internal/game"
	"dartlab/engine/internal/respond"
	"dartlab/internal/solver/nash"
)

const (
	maxMixingPlayers   = 6
	maxMixingDecisions = 100 // beyond this, no short list of bids comes near a mixed equilibrium
	maxOracleRounds    = 100
	// maxProfileWork bounds profiles × clearings in each × buses, which the table of payoffs costs.
	maxProfiles, maxProfileWork = 40_000, 4e6
	// Double oracle stops after oraclePatience rounds that do not lower the regret.
	oraclePatience = 30
	// After stalledRounds of those, a regret of a few ticks is the tick's own doing, and the tick is halved.
	stalledRounds = 2
	// A finite support leaves a regret of about one bid's share of the profit, so once more than manyBids are
	// known, a regret of goodMix of the largest profit ends the search.
	manyBids, goodMix = 50, 0.005
)

var errSpent = errors.New("the budget for mixed strategies is spent")

// Mix is a mixed strategy for each player.
type Mix struct {
	Players          []int         // the agents that decide something
	Bids             [][][]float64 // by player
	Probabilities    [][]float64
	Profits, Regrets []float64
	Global           bool

	MeanPrice float64 // day-ahead, expected over the mixed play, as Welfare is
	Welfare   clearing.Welfare

	template game.Point // with each player's best bid so far
	known    []float64  // what that bid gains over its mix
}

// shape returns a game with as many bids for each player as the mix has, and no payoffs.
func (m *Mix) shape() *nash.Game {
	g := &nash.Game{}
	for _, probabilities := range m.Probabilities {
		g.Sizes = append(g.Sizes, len(probabilities))
	}
	return g
}

// pure returns the point that the mix plays for certain, or nil.
func (m *Mix) pure() game.Point {
	point := game.Clone(m.template)
	for p, agent := range m.Players {
		likeliest := floats.MaxIdx(m.Probabilities[p])
		if m.Probabilities[p][likeliest] < 1-1e-9 {
			return nil
		}
		point[agent] = m.Bids[p][likeliest]
	}
	return point
}

// oracle is the double oracle method of McMahan, Gordon and Blum: solve the game restricted to a few bids each, add
// each player's best response to that solution, and repeat.
type oracle struct {
	*search
	bids    [][][]float64
	payoffs map[[maxMixingPlayers]int]*payoff
	most    int // bids for each player

	// Two like players share one list of bids. On lists that differ, one of them gets the highest price to itself, and with
	// it a profit far from that of the true game.
	sharesBids bool
	isLost     bool // no symmetric equilibrium was found among those
}

// payoff is what follows from one bid of each player.
type payoff struct {
	profits   []float64 // by agent
	meanPrice float64
	welfare   clearing.Welfare
}

// doubleOracle returns the mixed strategies of least regret that it finds, starting from the bids in some points.
// It returns nil if the game is too large to tabulate, or some profile cannot clear.
func (s *search) doubleOracle(seeds []game.Point) (*Mix, error) {
	m, players := s.Market, len(s.players)
	work := m.Periods * len(m.StateProbabilities()) * (1 + len(m.ScenarioProbabilities())) * len(m.Network.Buses())
	most := int(math.Pow(min(maxProfiles, maxProfileWork/float64(work)), 1/float64(players)))
	if players < 2 || players > maxMixingPlayers || most < 3 || len(s.flatten(s.Decisions)) > maxMixingDecisions {
		return nil, nil
	}
	s.reporter.update(func(p *Progress) { p.Phase = "mixed strategies" })
	var symmetric *Mix
	if s.arePlayersAlike(seeds) {
		o := s.newOracle(most, true)
		var err error
		if symmetric, err = o.run(seeds); err != nil || !o.isLost {
			return symmetric, err
		}
	}
	mix, err := s.newOracle(most, false).run(seeds)
	if err == nil && symmetric != nil && (mix == nil || slices.Max(symmetric.Regrets) < slices.Max(mix.Regrets)) {
		return symmetric, nil
	}
	return mix, err
}

func (s *search) newOracle(most int, sharesBids bool) *oracle {
	return &oracle{search: s, bids: make([]game.Point, len(s.players)), payoffs: map[[maxMixingPlayers]int]*payoff{}, most: most, sharesBids: sharesBids}
}

func (o *oracle) run(seeds []game.Point) (*Mix, error) {
	for i, count := 0, min(len(seeds), (o.most+3)/4); i < count; i++ {
		for p, agent := range o.players {
			o.add(p, seeds[i*len(seeds)/count][agent])
		}
	}
	var best *Mix
	tick := coarseTick
	for round, idle := 0, 0; round < maxOracleRounds && idle < oraclePatience; round, idle = round+1, idle+1 {
		current, err := o.solveRestricted()
		if o.isLost = err == nil && o.sharesBids && slices.Max(current.known) > goodMix*slices.Max(current.Profits)/10; o.isLost {
			break
		}
		grew := false
		if err == nil {
			grew, err = o.grow(current, tick)
		}
		if err == nil && (best == nil || slices.Max(current.Regrets) < slices.Max(best.Regrets)) {
			err = o.measure(current)
		}
		if isMarketFailure(err) || o.endsPhase(err) || errors.Is(err, errSpent) { // the pure search's result stands without a mix
			break
		} else if err != nil {
			return nil, err
		}
		if best == nil || slices.Max(current.Regrets) < slices.Max(best.Regrets) {
			best, idle = current, -1
		}
		regret, profit := slices.Max(best.Regrets), slices.Max(best.Profits)
		if regret <= o.tolerated(profit) || len(o.bids[0]) > manyBids && regret <= goodMix*profit {
			break
		}
		if !grew || idle > 0 && idle%stalledRounds == 0 && regret <= 4*tick*profit {
			tick /= 2
		}
	}
	if best != nil {
		o.addExpectations(best)
	}
	return best, nil
}

func (o *oracle) addExpectations(m *Mix) {
	for profile := range m.shape().Profiles() {
		key, chance := [maxMixingPlayers]int{}, 1.0
		for p, bid := range profile {
			key[p], chance = bid, chance*m.Probabilities[p][bid]
		}
		sum, each := &m.Welfare, o.payoffs[key].welfare
		m.MeanPrice += chance * o.payoffs[key].meanPrice
		sum.Consumers, sum.Producers = sum.Consumers+chance*each.Consumers, sum.Producers+chance*each.Producers
		sum.Traders, sum.Operator = sum.Traders+chance*each.Traders, sum.Operator+chance*each.Operator
	}
}

// arePlayersAlike reports whether there are two players, who swap profits when they swap their bids in a few points. Each
// must choose one number, since with more a shared list grows too fast to be of use.
func (s *search) arePlayersAlike(points []game.Point) bool {
	const tried = 3
	if len(s.players) != 2 || len(s.flatten(s.Decisions)) != 2 || s.Spaces[s.players[0]].Decisions[0].Range != s.Spaces[s.players[1]].Decisions[0].Range {
		return false
	}
	sample := s.newOracle(2*tried, true)
	for i := range tried {
		point := game.Clone(points[i*len(points)/tried])
		sample.add(0, point[s.players[i%2]])
		s.Spaces[s.players[0]].Draw(point[s.players[0]], game.NewStream(s.Seed, fmt.Sprint("alike ", i)))
		sample.add(0, point[s.players[0]])
	}
	table, err := sample.tabulate()
	return err == nil && table.IsSymmetric()
}

// add gives a player one more bid, unless it has it or has no room.
func (o *oracle) add(p int, bid []float64) bool {
	space := o.Spaces[o.players[p]]
	isKnown := slices.ContainsFunc(o.bids[p], func(known []float64) bool {
		for d, decision := range space.Decisions {
			if math.Abs(known[d]-bid[d]) > revisited*(decision.Hi-decision.Lo) {
				return false
			}
		}
		return true
	})
	if isKnown || len(o.bids[p]) >= o.most {
		return false
	}
	if o.bids[p] = append(o.bids[p], slices.Clone(bid)); o.sharesBids {
		o.bids[1-p] = slices.Clip(o.bids[p])
	}
	return true
}

func (o *oracle) placeProfile(profile []int) {
	for p, agent := range o.players {
		o.Place(agent, o.bids[p][profile[p]])
	}
}

// tabulate returns the game among the known bids.
func (o *oracle) tabulate() (*nash.Game, error) {
	const checkEvery = 16 // profiles
	table := &nash.Game{Payoffs: make([][]float64, len(o.players))}
	for _, bids := range o.bids {
		table.Sizes = append(table.Sizes, len(bids))
	}
	for profile := range table.Profiles() {
		var key [maxMixingPlayers]int
		if copy(key[:], profile); o.payoffs[key] == nil {
			o.placeProfile(profile)
			if len(o.payoffs)%checkEvery == 0 && o.isSpent() {
				return nil, errSpent
			}
			outcome, err := o.Clear()
			if err != nil {
				return nil, err
			}
			o.payoffs[key] = &payoff{slices.Clone(outcome.Profit), game.MeanPrice(o.Market, outcome), outcome.Welfare}
		}
		for p, agent := range o.players {
			table.Payoffs[p] = append(table.Payoffs[p], o.payoffs[key].profits[agent])
		}
	}
	return table, nil
}

func (o *oracle) solveRestricted() (*Mix, error) {
	table, err := o.tabulate()
	if err != nil {
		return nil, err
	}
	m := &Mix{Players: o.players, Bids: slices.Clone(o.bids), Probabilities: table.Solve(), Global: true, template: game.Clone(o.Decisions), Regrets: make([]float64, len(o.players))}
	o.delegated += table.Work()
	for p, values := range table.Values(m.Probabilities) {
		m.Profits = append(m.Profits, floats.Dot(values, m.Probabilities[p]))
		m.known, m.template[o.players[p]] = append(m.known, floats.Max(values)-m.Profits[p]), o.bids[p][floats.MaxIdx(values)]
	}
	return m, nil
}

// respondTo returns player p's best response to a mix, and raises its regret to what that shows.
func (o *oracle) respondTo(m *Mix, p int, effort respond.Effort) (respond.Response, error) {
	if o.isSpent() {
		return respond.Response{}, errSpent
	}
	effort.Work, effort.Against = o.workEach(otherStartsShare), o.rivalsOf(m, p)
	o.PlaceAll(m.template)
	response, err := o.responder.Best(o.phase.ctx, o.players[p], effort)
	if err == nil && effort.Certifies && response.Unfinished { // its regret would be understated
		err = errSpent
	}
	m.Regrets[p] = max(m.Regrets[p], m.known[p]+response.Gain)
	return response, err
}

// grow adds each player's best response, taken with a tick, to its bids.
func (o *oracle) grow(m *Mix, tick float64) (grew bool, err error) {
	for p := range o.players {
		response, err := o.respondTo(m, p, respond.Effort{Tick: tick})
		if err != nil {
			return false, err
		}
		grew = o.add(p, response.Decisions) || grew
	}
	return grew, nil
}

// measure completes a mix's regrets by best responses without a tick.
func (o *oracle) measure(m *Mix) error {
	for p := range o.players {
		response, err := o.respondTo(m, p, respond.Effort{Certifies: true, SkipsBounds: true})
		if err != nil {
			return err
		}
		m.Global = m.Global && response.Global
	}
	return nil
}

// rivalsOf lists the bids that the others of player p may make together.
func (o *oracle) rivalsOf(m *Mix, p int) (chances []clearing.Chance) {
	others := m.shape()
	others.Sizes[p] = 1
	for profile := range others.Profiles() {
		probability := 1.0
		for rival, bid := range profile {
			if rival != p {
				probability *= m.Probabilities[rival][bid]
			}
		}
		if probability > 0 {
			o.placeProfile(profile)
			chances = append(chances, clearing.Chance{Bids: o.Bids.Clone(), Probability: probability})
		}
	}
	return chances
}
