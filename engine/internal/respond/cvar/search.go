package cvar

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/agents"
	"dartlab/clearing"
)

// Point is a bid, and what it really earns in each outcome.
type Point struct {
	Decisions []float64
	Profits   []float64

	byHour [][]float64 // by period and outcome
}

// Search climbs on real clearings, one decision at a time, so it fits every market and proves nothing. A clearing tries
// a value for each hour at once; the hours' best values are then cleared together, and kept only if they really gain.
type Search struct {
	*Measure
	market  *clearing.Market
	session *clearing.Session
	bids    clearing.Bids
	space   *agents.Space
	firm    int
	series  [][]int // decisions that differ only in their hour
}

// NewSearch prepares the search of one firm's space against the others' bids.
func NewSearch(market *clearing.Market, bids clearing.Bids, firm int, space *agents.Space, confidence float64) (*Search, error) {
	session, err := clearing.NewSession(market, 1)
	s := &Search{Measure: NewMeasure(market, confidence), market: market, session: session, bids: bids.Clone(), space: space, firm: firm}
	places := map[clearing.Lever]int{}
	for d, decision := range space.Decisions {
		lever := decision.Lever
		if lever.Period = 0; decision.Lo == decision.Hi {
			continue
		}
		if _, isKnown := places[lever]; !isKnown {
			places[lever], s.series = len(s.series), append(s.series, nil)
		}
		s.series[places[lever]] = append(s.series[places[lever]], d)
	}
	return s, err
}

// Clear returns a bid's point.
func (s *Search) Clear(bid []float64) (*Point, error) {
	for d, decision := range s.space.Decisions {
		s.bids.Set(decision.Lever, bid[d])
	}
	outcomes, scenarios := len(s.Chances), len(s.market.ScenarioProbabilities())
	p := &Point{Decisions: bid, Profits: make([]float64, outcomes), byHour: slices.Collect(slices.Chunk(make([]float64, s.market.Periods*outcomes), outcomes))}
	return p, s.session.Scenarios(s.bids, func(at *clearing.Scenario) error {
		outcome, profit := at.State*scenarios+at.Scenario, at.Portfolios[s.firm].Profit
		p.Profits[outcome], p.byHour[at.Period][outcome] = p.Profits[outcome]+profit, profit
		return nil
	})
}

// move sets some decisions of a bid from one number.
type move struct {
	decisions []int // the leading ones, by hour
	apply     func(bid []float64, d int, value float64)
}

// moves returns a move for each series, one that moves all of an hour's offer prices together, and one that opens a
// priced virtual bid: its MW do nothing at a price that does not clear, and its price does nothing without MW.
func (s *Search) moves() (moves []move) {
	all := s.space.Decisions
	alongside := map[[2]int][]int{} // by kind and period
	for d, decision := range all {
		key := [2]int{int(decision.Lever.Kind), decision.Lever.Period}
		alongside[key] = append(alongside[key], d)
	}
	of := func(kind clearing.LeverKind, d int) []int { return alongside[[2]int{int(kind), all[d].Lever.Period}] }
	for _, series := range s.series {
		moves = append(moves, move{series, func(bid []float64, d int, value float64) { bid[d] = value }})
		switch first := series[0]; all[first].Lever.Kind {
		case clearing.BlockPrice:
			moves = append(moves, move{series, func(bid []float64, d int, value float64) {
				from := bid[d]
				for _, other := range of(clearing.BlockPrice, d) { // those that it passes go with it
					if bid[other] >= min(from, value) && bid[other] <= max(from, value) {
						bid[other] = min(max(value, all[other].Lo), all[other].Hi)
					}
				}
			}})
		case clearing.VirtualMW:
			if len(of(clearing.VirtualPrice, first)) == 0 {
				continue
			}
			moves = append(moves, move{series, func(bid []float64, d int, value float64) {
				bid[d] = value
				for _, price := range of(clearing.VirtualPrice, d) {
					if item := all[d].Lever.Item; all[price].Lever.Item != item {
						continue
					} else if bid[price] = all[price].Hi; value > 0 != s.bids[s.firm].Virtuals[item].UpToCongestion {
						bid[price] = all[price].Lo
					}
				}
			}})
		}
	}
	return moves
}

// Climb improves a point until a round of moves gains next to nothing, or ctx ends.
func (s *Search) Climb(ctx context.Context, weight float64, best *Point) *Point {
	const rounds, settled = 12, 1e-6
	moves := s.moves()
	for range rounds {
		before := s.Objective(weight, best.Profits)
		for _, m := range moves {
			best = s.along(ctx, weight, best, m)
		}
		if s.Objective(weight, best.Profits)-before <= settled*math.Abs(before) {
			break
		}
	}
	return best
}

// along scans a move's whole range, and then ever narrower ones round the best value.
func (s *Search) along(ctx context.Context, weight float64, best *Point, m move) *Point {
	const wide, near, levels = 16, 3, 7
	step := 1.0 / wide // as a share of the range
	for level := 0; level < levels && ctx.Err() == nil; level++ {
		var trials []*Point
		for k := -near; k <= near || level == 0 && k <= wide; k++ {
			bid := slices.Clone(best.Decisions)
			for _, d := range m.decisions {
				r := s.space.Decisions[d].Range
				value := best.Decisions[d] + float64(k)*step*(r.Hi-r.Lo)
				if level == 0 {
					value = r.Lo + float64(k)*step*(r.Hi-r.Lo)
				}
				m.apply(bid, d, min(max(value, r.Lo), r.Hi))
			}
			if level == 0 && k < 0 || slices.Equal(bid, best.Decisions) {
				continue
			}
			if trial, err := s.Clear(bid); err == nil { // a bid on which the market cannot clear is no choice
				trials = append(trials, trial)
			}
		}
		best, step = s.bestOf(weight, best, trials, m), step/(near+1)
	}
	return best
}

// bestOf returns the best of a point, some trials, and the mix that takes each hour from the trial that suits it.
func (s *Search) bestOf(weight float64, from *Point, trials []*Point, m move) *Point {
	if len(m.decisions) > 1 {
		if mixed, err := s.Clear(s.mix(weight, from, trials, m)); err == nil {
			trials = append(trials, mixed)
		}
	}
	best, reached := from, s.Objective(weight, from.Profits)
	for _, trial := range trials {
		if value := s.Objective(weight, trial.Profits); gains(value, reached) && s.space.Contains(trial.Decisions) {
			best, reached = trial, value
		}
	}
	return best
}

func gains(value, over float64) bool { return value > over+1e-9*(1+math.Abs(over)) }

func (s *Search) mix(weight float64, from *Point, trials []*Point, m move) []float64 {
	bid, totals, changed := slices.Clone(from.Decisions), slices.Clone(from.Profits), make([]float64, len(from.Profits))
	for _, d := range m.decisions {
		hour, reached := s.space.Decisions[d].Lever.Period, s.Objective(weight, totals)
		chosen, kept := from, bid[d]
		floats.Sub(totals, from.byHour[hour])
		for _, trial := range trials {
			bid[d] = trial.Decisions[d]
			if value := s.Objective(weight, floats.AddTo(changed, totals, trial.byHour[hour])); gains(value, reached) && s.space.Posted(bid) <= s.space.Collateral {
				chosen, reached = trial, value
			}
		}
		floats.Add(totals, chosen.byHour[hour])
		if bid[d] = kept; chosen != from {
			m.apply(bid, d, chosen.Decisions[d])
		}
	}
	return bid
}
