package equilibrium

import (
	"math"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine/internal/game"
	"dartlab/engine/internal/respond"
)

// The sizes of FTRs and forward contracts are chosen a stage before the bids. Followers' bids answer them inside the
// clearing, so an ordinary best response foresees that. If strategic bids answer them too, each size tried takes a search
// of its own.

const (
	sizeGrid       = 8    // steps across the range at which a size is tried first
	sizePrecision  = 1e-4 // of the range, to which the best of those is then refined
	nearSize       = 5e-4 // of the range: a forward sale that beats the grid and its neighbours this near needs no refining
	maxStageSweeps = 12
)

// holding is an FTR or a forward contract whose size an agent chooses.
type holding struct {
	agent, decision int
	isForward       bool
}

// earlierChoices returns the sizes to choose, if some agent bids after seeing another's, or after selling forward itself.
// Otherwise it is nil.
func (s *search) earlierChoices() (sizes []holding) {
	var bidders []int
	for _, agent := range s.players {
		for d, decision := range s.Spaces[agent].Decisions {
			if !decision.Lever.Kind.Info().ChosenEarlier {
				bidders = append(bidders, agent)
			} else if decision.Lo < decision.Hi {
				sizes = append(sizes, holding{agent, d, decision.Lever.Kind == clearing.ForwardMW})
			}
		}
	}
	for _, r := range sizes {
		if slices.ContainsFunc(bidders, func(agent int) bool { return agent != r.agent || r.isForward }) {
			return sizes
		}
	}
	return nil
}

// subgame returns the search among the bids, with every size fixed as in a point, and that point as its start.
func (s *search) subgame(point game.Point) (*search, error) {
	players := slices.Clone(s.Agents)
	for _, agent := range s.players {
		own := &players[agent]
		own.FTRs, own.Forwards = slices.Clone(own.FTRs), slices.Clone(own.Forwards)
		for d, decision := range s.Spaces[agent].Decisions {
			if fixed := (&agents.Range{Lo: point[agent][d], Hi: point[agent][d]}); decision.Lever.Kind == clearing.FTRSize {
				own.FTRs[decision.Lever.Item].Choose = fixed
			} else if decision.Lever.Kind == clearing.ForwardMW {
				own.Forwards[decision.Lever.Item].Choose = fixed
			}
		}
	}
	g, err := game.Open(s.Market, players, s.Seed)
	if err == nil {
		g, err = g.Fork(s.Workers)
	}
	if err != nil {
		return nil, err
	}
	g.PlaceAll(point)
	if err := g.PriceForwards(game.BidsAgainstUnpricedForward); err != nil {
		return nil, err
	}
	return s.on(g)
}

// trial is the equilibrium of the bids that follows one size of a holding, and its holder's profit there.
type trial struct {
	size, profit float64 // the profit is −∞ if no equilibrium was found
	point        game.Point
}

func (s *search) try(r holding, size float64) (trial, error) {
	t := trial{size, math.Inf(-1), game.Clone(s.Decisions)}
	t.point[r.agent][r.decision] = size
	end, err := s.bidsAfter(t.point)
	if end != nil {
		t.profit, t.point = end.Profits[r.agent], end.Point()
	} else if !s.isSpent() {
		s.sizesPassedOver++
	}
	s.sizesTried++
	return t, err
}

// bidsAfter returns the equilibrium of the bids that follows a point's sizes, or nil if none was found.
func (s *search) bidsAfter(point game.Point) (*Candidate, error) {
	if s.isSpent() {
		return nil, nil
	}
	var end *Candidate
	bidding, err := s.subgame(point)
	if err == nil {
		bidding.isOther, bidding.isExtra = true, true
		end, err = bidding.from(point, certificateShare)
		s.delegated += bidding.work()
	}
	if isMarketFailure(err) || err == nil && (end == nil || !end.IsEquilibrium) {
		return nil, nil
	}
	return end, err
}

// bestSize tries a grid of sizes that the lines leave room for, and then halves its step around the best.
func (s *search) bestSize(r holding) (best trial, gain float64, err error) {
	standing, room := s.Decisions[r.agent][r.decision], s.responder.RoomFor(r.agent, r.decision)
	best, err = s.try(r, min(max(standing, room.Lo), room.Hi))
	atStanding, step := best, (room.Hi-room.Lo)/sizeGrid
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
	if near := nearSize * (room.Hi - room.Lo); r.isForward && !s.isBeyondNoise(best, atStanding) {
		best = atStanding
		consider(standing - near)
		if consider(standing + near); best.size == standing {
			step = 0
		}
	}
	for step /= 2; step > sizePrecision*(room.Hi-room.Lo); step /= 2 {
		centre := best.size
		consider(centre - step)
		consider(centre + step)
	}
	if r.isForward && !s.isBeyondNoise(best, atStanding) {
		best = atStanding
	}
	if best.profit == atStanding.profit { // also where neither has an equilibrium
		return best, 0, err
	}
	return best, best.profit - atStanding.profit, err
}

// ForwardNoise is how many times the tolerance another forward sale must gain, to count.
const ForwardNoise = 20

// isBeyondNoise reports whether one trial's profit is surely above another's. Each is that of an equilibrium that was found
// only to the tolerance, and a rival's last small move changes it by many times that.
func (s *search) isBeyondNoise(better, worse trial) bool {
	return better.profit-ForwardNoise*s.tolerated(better.profit) > worse.profit
}

// chooseSizes lets the holders choose their sizes in turn until none gains. It returns, by agent, any better size that
// was found and not taken, and whether every size was searched to its end.
func (s *search) chooseSizes(sizes []holding) (deviations []respond.Response, isFinished bool, err error) {
	defer s.begin(firstStartShare + otherStartsShare)()
	if !s.settings.CertifyOnly {
		if err := s.solveFirstOrderConditions(sizes); err != nil {
			return nil, false, err
		}
	}
	deviations = make([]respond.Response, len(s.Spaces))
	for sweep, settled := 1, false; !settled; sweep++ {
		settled = true
		clear(deviations)
		for _, r := range sizes {
			best, gain, err := s.bestSize(r)
			if err != nil {
				return nil, false, err
			}
			moves := gain > s.tolerated(best.profit) && sweep < maxStageSweeps && !s.settings.CertifyOnly
			if moves || gain == 0 && !s.settings.CertifyOnly {
				s.PlaceAll(best.point)
			} else if gain > deviations[r.agent].Gain && !math.IsInf(gain, 1) {
				deviations[r.agent] = respond.Response{Decisions: best.point[r.agent], Gain: gain}
			}
			if settled = settled && !moves; s.isSpent() {
				s.ranOutOfTime = s.phase.ctx.Err() != nil
				return deviations, false, nil
			}
		}
		s.settings.Log.Info().Int("sweep", sweep).Bool("settled", settled).Msg("sizes chosen")
	}
	return deviations, true, nil
}

// inStages chooses the sizes, and then solves the bids that follow.
func (s *search) inStages(sizes []holding) (*Result, error) {
	deviations, isFinished, err := s.chooseSizes(sizes)
	if err != nil {
		return nil, err
	}
	bidding, err := s.subgame(s.Decisions)
	if err != nil {
		return nil, err
	}
	result, err := bidding.solve()
	if err != nil {
		return nil, err
	}
	s.ranOutOfTime = s.ranOutOfTime || bidding.ranOutOfTime
	result.withoutBounds(sizes)
	result.SizesTried, result.SizesPassedOver = s.sizesTried, s.sizesPassedOver
	isFinished = isFinished && 2*s.sizesPassedOver <= s.sizesTried
	for _, r := range sizes {
		own := &result.Best.Responses[r.agent]
		if deviation := deviations[r.agent]; deviation.Gain > own.Gain {
			*own = deviation
		}
		own.Unfinished = own.Unfinished || !isFinished
	}
	if s.rate(result.Best); !result.Best.IsEquilibrium {
		result.Equilibria = nil
	}
	return result, nil
}

// withoutBounds takes the bounds from the holders of some sizes: those do not cover how rivals answer another size.
func (r *Result) withoutBounds(sizes []holding) {
	candidates := []*Candidate{r.Best}
	for _, e := range r.Equilibria {
		candidates = append(candidates, e.Candidate)
	}
	for _, c := range candidates {
		for _, r := range sizes {
			c.Responses[r.agent].Basis, c.Responses[r.agent].Global = respond.NoBound, false
		}
	}
}
