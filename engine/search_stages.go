package engine

import (
	"math"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
)

// FTR sizes are chosen a stage before the bids. Followers' bids answer them inside the clearing, so an ordinary best
// response foresees that. If a strategic rival bids too, each size tried takes a search of its own.

const (
	sizeGrid       = 8    // steps across the range at which a size is tried first
	sizePrecision  = 1e-4 // of the range, to which the best of those is then refined
	maxStageSweeps = 12
)

// right is an FTR whose size an agent chooses.
type right struct{ agent, decision int }

// rightsSeenByRivals returns the FTR sizes to choose, if some agent bids after seeing another's. Otherwise it is nil.
func (s *search) rightsSeenByRivals() (rights []right) {
	var bidders []int
	for _, agent := range s.players {
		for d, decision := range s.Spaces[agent].Decisions {
			if decision.Lever.Kind != clearing.FTRSize {
				bidders = append(bidders, agent)
			} else if decision.Lo < decision.Hi {
				rights = append(rights, right{agent, d})
			}
		}
	}
	for _, r := range rights {
		if slices.ContainsFunc(bidders, func(agent int) bool { return agent != r.agent }) {
			return rights
		}
	}
	return nil
}

// subgame returns the search among the bids, with every FTR's size fixed as in a point, and that point as its start.
func (s *search) subgame(point [][]float64, options Options) (*search, error) {
	study := *s.study
	study.Agents = slices.Clone(study.Agents)
	for _, agent := range s.players {
		held := slices.Clone(study.Agents[agent].FTRs)
		for d, decision := range s.Spaces[agent].Decisions {
			if decision.Lever.Kind == clearing.FTRSize {
				held[decision.Lever.Item].Choose = &agents.Range{Lo: point[agent][d], Hi: point[agent][d]}
			}
		}
		study.Agents[agent].FTRs = held
	}
	g, err := newGame(&study, options)
	if err != nil {
		return nil, err
	}
	g.placeAll(point)
	return newSearch(s.ctx, g), nil
}

// trial is the equilibrium of the bids that follows one size of a right, and its holder's profit there.
type trial struct {
	size, profit float64 // the profit is −∞ if no equilibrium was found
	point        [][]float64
}

func (s *search) try(r right, size float64) (trial, error) {
	t := trial{size, math.Inf(-1), cloneDecisions(s.Decisions)}
	t.point[r.agent][r.decision] = size
	bidding, err := s.subgame(t.point, s.options)
	if err != nil {
		return t, err
	}
	bidding.isExtra = true
	end, err := bidding.from(t.point)
	if err == nil && end != nil && end.isEquilibrium {
		t.profit, t.point = end.profits[r.agent], end.point()
	} else if cannotClear(err) {
		err = nil
	}
	return t, err
}

// bestSize tries a grid of sizes that the lines leave room for, and then halves its step around the best.
func (s *search) bestSize(r right) (best trial, gain float64, err error) {
	standing, room := s.Decisions[r.agent][r.decision], s.responder.RoomFor(s.Bids, s.Spaces[r.agent], r.decision)
	best, err = s.try(r, min(max(standing, room.Lo), room.Hi))
	before, step := best.profit, (room.Hi-room.Lo)/sizeGrid
	consider := func(size float64) {
		if size = min(max(size, room.Lo), room.Hi); err != nil || size == best.size {
			return
		}
		var next trial
		if next, err = s.try(r, size); next.profit-s.tolerated(next.profit)/100 > best.profit {
			best = next
		}
	}
	for i := range sizeGrid + 1 {
		consider(room.Lo + step*float64(i))
	}
	for step /= 2; step > sizePrecision*(room.Hi-room.Lo); step /= 2 {
		centre := best.size
		consider(centre - step)
		consider(centre + step)
	}
	if best.profit == before { // also where neither has an equilibrium
		return best, 0, err
	}
	return best, best.profit - before, err
}

// inStages lets the holders choose their sizes in turn until none gains, and then solves the bids that follow.
func (s *search) inStages(rights []right) (*Result, error) {
	deviations := make([]Deviation, len(s.Spaces))
	for sweep, settled := 1, false; !settled; sweep++ {
		settled = true
		clear(deviations)
		for _, r := range rights {
			best, gain, err := s.bestSize(r)
			if err != nil {
				return nil, err
			}
			moves := gain > s.tolerated(best.profit) && sweep < maxStageSweeps
			if moves || gain == 0 {
				s.placeAll(best.point)
			} else if gain > deviations[r.agent].Regret && !math.IsInf(gain, 1) {
				deviations[r.agent] = Deviation{Decisions: best.point[r.agent], Regret: gain}
			}
			settled = settled && !moves
		}
		s.log.Info().Int("sweep", sweep).Bool("settled", settled).Msg("FTR sizes chosen")
	}
	bidding, err := s.subgame(s.Decisions, s.options)
	if err != nil {
		return nil, err
	}
	result, err := bidding.solve()
	if err != nil {
		return nil, err
	}
	result.Study, result.Spaces, result.Certificate.Global = s.study, s.Spaces, false
	for agent, deviation := range deviations {
		if deviation.Regret > result.Certificate.Deviations[agent].Regret {
			result.Certificate.Deviations[agent], result.Certificate.MaxRegret = deviation, max(result.Certificate.MaxRegret, deviation.Regret)
		}
		if result.Status == Equilibrium && deviation.Regret > s.tolerated(result.Outcome.Profit[agent]) {
			result.Status, result.Search.Equilibria = NotConverged, []EquilibriumSummary{}
		}
	}
	for i := range result.Search.Equilibria {
		result.Search.Equilibria[i].Strength = strengthOf(false)
	}
	return result, nil
}
