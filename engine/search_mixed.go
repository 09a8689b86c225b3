package engine

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/clearing"
	"dartlab/engine/internal/respond/trace"
	"dartlab/internal/solver/dispatch"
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
	// A finite support leaves a regret of about one bid's share of the profit, so once more than manyBids are
	// known, a regret of goodMix of the largest profit ends the search.
	manyBids, goodMix = 50, 0.0125
)

// mix is a mixed strategy for each player.
type mix struct {
	bids             [][][]float64 // by player
	probabilities    [][]float64
	profits, regrets []float64
	isGlobal         bool
	template         [][]float64 // a point with each player's best bid so far
	known            []float64   // what that bid gains over its mix
	players          []int
}

// pure returns the point that the mix plays for certain, or nil.
func (m *mix) pure() [][]float64 {
	point := cloneDecisions(m.template)
	for p, agent := range m.players {
		likeliest := floats.MaxIdx(m.probabilities[p])
		if m.probabilities[p][likeliest] < 1-1e-9 {
			return nil
		}
		point[agent] = m.bids[p][likeliest]
	}
	return point
}

// oracle is the double oracle method of McMahan, Gordon and Blum: solve the game restricted to a few bids each, add
// each player's best response to that solution, and repeat.
type oracle struct {
	*search
	bids    [][][]float64
	payoffs map[[maxMixingPlayers]int][]float64
	most    int // bids for each player
}

// doubleOracle returns the mixed strategies of least regret that it finds, starting from the bids in some points.
// It returns nil if the game is too large to tabulate, or some profile cannot clear.
func (s *search) doubleOracle(seeds [][][]float64) (*mix, error) {
	m, players := s.study.Market, len(s.players)
	work := m.Periods * len(m.StateProbabilities()) * (1 + len(m.ScenarioProbabilities())) * len(m.Network.Buses())
	o := &oracle{search: s, bids: make([][][]float64, players), payoffs: map[[maxMixingPlayers]int][]float64{}}
	o.most = int(math.Pow(min(maxProfiles, maxProfileWork/float64(work)), 1/float64(players)))
	if players < 2 || players > maxMixingPlayers || o.most < 3 || len(s.flatten(s.Decisions)) > maxMixingDecisions {
		return nil, nil
	}
	for i, count := 0, min(len(seeds), (o.most+3)/4); i < count; i++ {
		for p, agent := range s.players {
			o.add(p, seeds[i*len(seeds)/count][agent])
		}
	}
	var best *mix
	tick := coarseTick
	for round, idle := 0, 0; round < maxOracleRounds && idle < oraclePatience; round, idle = round+1, idle+1 {
		current, err := o.solveRestricted()
		grew := false
		if err == nil {
			grew, err = o.grow(current, tick)
		}
		if err == nil && (best == nil || slices.Max(current.regrets) < slices.Max(best.regrets)) {
			err = o.measure(current)
		}
		if cannotClear(err) || errors.Is(err, dispatch.ErrInaccurate) { // the pure search's result stands without a mix
			break
		} else if err != nil {
			return nil, err
		}
		if best == nil || slices.Max(current.regrets) < slices.Max(best.regrets) {
			best, idle = current, -1
		}
		regret, profit := slices.Max(best.regrets), slices.Max(best.profits)
		if regret <= s.tolerated(profit) || len(o.bids[0]) > manyBids && regret <= goodMix*profit {
			break
		}
		if !grew {
			tick /= 2
		}
	}
	return best, nil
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
	o.bids[p] = append(o.bids[p], slices.Clone(bid))
	return true
}

func (o *oracle) placeProfile(profile []int) {
	for p, agent := range o.players {
		o.place(agent, o.bids[p][profile[p]])
	}
}

func (o *oracle) solveRestricted() (*mix, error) {
	table := nash.Game{Payoffs: make([][]float64, len(o.players))}
	for _, bids := range o.bids {
		table.Sizes = append(table.Sizes, len(bids))
	}
	for profile := range table.Profiles() {
		var key [maxMixingPlayers]int
		if copy(key[:], profile); o.payoffs[key] == nil {
			o.placeProfile(profile)
			if err := o.ctx.Err(); err != nil {
				return nil, err
			}
			if err := o.clear(); err != nil {
				return nil, err
			}
			o.payoffs[key] = slices.Clone(o.Outcome.Profit)
		}
		for p, agent := range o.players {
			table.Payoffs[p] = append(table.Payoffs[p], o.payoffs[key][agent])
		}
	}
	m := &mix{bids: slices.Clone(o.bids), probabilities: table.Solve(), isGlobal: true, template: cloneDecisions(o.Decisions), regrets: make([]float64, len(o.players)), players: o.players}
	for p, values := range table.Values(m.probabilities) {
		m.profits = append(m.profits, floats.Dot(values, m.probabilities[p]))
		m.known, m.template[o.players[p]] = append(m.known, floats.Max(values)-m.profits[p]), o.bids[p][floats.MaxIdx(values)]
	}
	return m, nil
}

// respond returns player p's best response to a mix, and raises its regret to what that shows.
func (o *oracle) respond(m *mix, p int, effort trace.Effort) (trace.Response, error) {
	effort.Seed, effort.Against = o.study.Seed, o.rivalsOf(m, p)
	o.placeAll(m.template)
	response, err := o.responder.Best(o.Bids, o.Spaces[o.players[p]], effort)
	m.regrets[p] = max(m.regrets[p], m.known[p]+response.Gain)
	return response, err
}

// grow adds each player's best response, taken with a tick, to its bids.
func (o *oracle) grow(m *mix, tick float64) (grew bool, err error) {
	for p := range o.players {
		response, err := o.respond(m, p, trace.Effort{Tick: tick})
		if err != nil {
			return false, err
		}
		grew = o.add(p, response.Decisions) || grew
	}
	return grew, nil
}

// measure completes a mix's regrets by best responses without a tick.
func (o *oracle) measure(m *mix) error {
	for p := range o.players {
		response, err := o.respond(m, p, trace.Effort{Starts: certifyingStarts})
		if err != nil {
			return err
		}
		m.isGlobal = m.isGlobal && response.Global
	}
	return nil
}

// rivalsOf lists the bids that the others of player p may make together.
func (o *oracle) rivalsOf(m *mix, p int) (chances []clearing.Chance) {
	var others nash.Game
	for _, probabilities := range m.probabilities {
		others.Sizes = append(others.Sizes, len(probabilities))
	}
	others.Sizes[p] = 1
	for profile := range others.Profiles() {
		probability := 1.0
		for rival, bid := range profile {
			if rival != p {
				probability *= m.probabilities[rival][bid]
			}
		}
		if probability > 0 {
			o.placeProfile(profile)
			chances = append(chances, clearing.Chance{Bids: o.Bids.Clone(), Probability: probability})
		}
	}
	return chances
}
