package trace

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"dartlab/clearing"
)

// sameInAllHours returns the axes in groups, each of one decision in every hour. It is nil for a single hour.
func (p *problem) sameInAllHours() (groups [][]int) {
	for i := range p.axes {
		at := slices.IndexFunc(groups, func(group []int) bool {
			lever := p.axes[group[0]].Lever
			lever.Period = p.axes[i].Lever.Period
			return lever == p.axes[i].Lever
		})
		if at < 0 {
			at, groups = len(groups), append(groups, nil)
		}
		groups[at] = append(groups[at], i)
	}
	if len(groups) == len(p.axes) {
		return nil
	}
	return groups
}

// tryDailyBids clears bids that move one decision alike in every hour. Where hours are joined, such a move may pay
// though no single hour's does, as when it uses up a rival's collateral.
func (p *problem) tryDailyBids() error {
	for _, share := range []float64{0.5, 0.1, 1, 0.25, 0.03} {
		for _, group := range p.sameInAllHours() {
			for _, side := range []float64{-1, 1} {
				if err := p.mayGoOn(); err != nil {
					return err
				}
				from, direction := p.inside(p.start), make([]float64, len(p.axes))
				for _, i := range group {
					direction[i] = side
				}
				if reach := p.furthest(from, direction, 1); reach > leastShade {
					if _, err := p.profitAt(plus(from, share*reach, direction)); err != nil {
						return err
					}
				}
			}
		}
	}
	return nil
}

// explore takes random steps from a point, of few or many decisions and of every length, and keeps each that gains.
// Such steps cross the cliffs and valleys at which a climb stops. It ends when so many in a row gain nothing, or at a
// reading of the work.
func (p *problem) explore(best []float64, random *rand.Rand, patience int, until int64) error {
	groups := p.sameInAllHours()
	most, err := p.profitAt(best)
	for idle := 0; err == nil && idle < patience && p.work() < until; idle++ {
		point, profit := p.stepAtRandom(best, groups, random), 0.0
		if profit, err = p.profitAt(point); profit > most+1e-5*math.Abs(most) {
			idle = 0
		}
		if err = cmp.Or(err, p.mayGoOn()); profit > most {
			best, most = point, profit
		}
	}
	return err
}

// exploreWidely explores from the best bid so far and from random ones, within a share of the work. A step costs far
// less than a line search, so this covers more ground than climbs would.
func (p *problem) exploreWidely(random *rand.Rand) error {
	const starts, patiencePerAxis = 16, 60
	until := p.work() + (p.workLimit-p.work())/3
	_, err := p.profitAt(p.inside(p.start))
	if err == nil && p.incumbent.point != nil {
		err = p.findUndercuts()
	}
	for i, from := 0, p.incumbent.point; err == nil && from != nil && i < starts && p.work() < until; i++ {
		if err = p.explore(from, random, patiencePerAxis*len(p.axes), until); err == nil {
			from, err = p.bestOfDraws(random)
		}
	}
	return err
}

// findUndercuts notes the offer prices just below the standing day-ahead and real-time prices. A block priced between
// the two sells in one market only, and that narrow range is easily missed by uniform draws.
func (p *problem) findUndercuts() error {
	const margin = 3e-4 // of the range
	buses, terms := len(p.market.Network.Buses()), p.focus.Terms()
	if !slices.ContainsFunc(p.axes, func(a axis) bool { return a.offerBus >= 0 }) {
		return nil
	}
	prices := make([]clearing.Affine, 2*buses*terms) // each term's share of the expected prices
	err := p.focus.Each(func(term int, probe *clearing.Probe) error {
		own := prices[2*buses*term:]
		_, err := probe.Prices(p.current, nil, nil, p.axes[0].Lever.Period, own[:buses], own[buses:2*buses])
		return err
	})
	if clearing.CannotClear(err) {
		return nil
	}
	for i := range p.axes {
		for a, market := &p.axes[i], 0; a.offerBus >= 0 && market < 2; market++ {
			price := 0.0
			for term := range terms {
				price += prices[(2*term+market)*buses+a.offerBus].Value
			}
			a.undercuts = append(a.undercuts, min(max((price-a.Lo)/a.width()-margin, 0), 1))
		}
	}
	return err
}

func (p *problem) stepAtRandom(from []float64, groups [][]int, random *rand.Rand) []float64 {
	point, neutral := slices.Clone(from), p.neutral()
	length := math.Pow(10, -3*random.Float64())
	if usual := distance(from, neutral); usual > 0 && random.IntN(3) > 0 {
		length = usual * random.Float64() / 2
	}
	first, moves := random.IntN(len(point)), 3
	if groups == nil && random.IntN(3) == 0 {
		moves = 2 * len(point)
	}
	for count := range 1 + random.IntN(moves) {
		moved, kind, step := []int{first}, random.IntN(12), length*random.NormFloat64()
		if count > 0 { // the axes of one hour stand side by side, and act on each other most
			hour := len(point)
			if groups != nil {
				hour = len(groups)
			}
			moved[0] = min(first-first%hour+random.IntN(hour), len(point)-1)
		}
		if groups != nil && kind == 0 {
			moved = groups[random.IntN(len(groups))]
		}
		for _, i := range moved {
			switch {
			case kind == 1 || kind == 2:
				point[i] = []float64{0, 1, neutral[i]}[random.IntN(3)]
			case kind == 3:
				point[i] = from[random.IntN(len(point))]
			case kind == 4 && p.axes[i].undercuts != nil:
				point[i] = p.axes[i].undercuts[random.IntN(len(p.axes[i].undercuts))]
			default:
				point[i] = min(max(point[i]+step, 0), 1)
			}
		}
	}
	return p.usingCollateralOf(from, point)
}

// usingCollateralOf returns a point that fits, with its positions scaled to use all the collateral if another's do.
func (p *problem) usingCollateralOf(from, point []float64) []float64 {
	if posted, neutral := p.posted(point), p.neutral(); posted > 0 && p.posted(from) >= p.collateral*(1-1e-6) {
		for i := range point {
			if p.axes[i].IncReference+p.axes[i].DecReference > 0 {
				point[i] = min(max(neutral[i]+(point[i]-neutral[i])*p.collateral/posted, 0), 1)
			}
		}
	}
	return p.inside(point)
}

// recombine tries each hour of another peak in the best bid so far. Joined hours act on each other little, so each hour's
// best choice is likely to be in one peak or another.
func (p *problem) recombine(other []float64) error {
	for first, end := 0, 0; first < len(p.axes); first = end {
		for end < len(p.axes) && p.axes[end].Lever.Period == p.axes[first].Lever.Period {
			end++
		}
		point := slices.Clone(p.incumbent.point)
		copy(point[first:end], other[first:end])
		if err := p.mayGoOn(); err != nil {
			return err
		}
		if _, err := p.profitAt(p.usingCollateralOf(p.incumbent.point, point)); err != nil {
			return err
		}
	}
	return nil
}

// dropPositions tries each hour without each of its positions in turn, and fits the hour's other decisions to that by a
// compass search. A position often pays only together with another, so that no single step leaves that peak.
func (p *problem) dropPositions() error {
	const coarsest, finest = 1.0 / 16, 1.0 / 1024 // steps, as shares of the largest position
	neutral := p.neutral()
	for dropped := range p.axes {
		from := p.incumbent.point
		usual, isHeld := distance(from, neutral), func(i int) bool { return math.Abs(from[i]-neutral[i]) > 1e-6 }
		if !isHeld(dropped) || p.axes[dropped].Lever.Kind != clearing.VirtualMW {
			continue
		}
		best := slices.Clone(from)
		best[dropped] = neutral[dropped]
		most, err := p.profitAt(p.usingCollateralOf(from, slices.Clone(best)))
		for step := coarsest; step >= finest && err == nil; {
			before := most
			for i := 0; i < 2*len(p.axes) && err == nil; i++ {
				if axis := i / 2; axis != dropped && isHeld(axis) && p.axes[axis].Lever.Period == p.axes[dropped].Lever.Period {
					point, profit := slices.Clone(best), 0.0
					point[axis] = min(max(point[axis]+float64(1-i%2*2)*step*usual, 0), 1)
					if profit, err = p.profitAt(p.usingCollateralOf(from, slices.Clone(point))); profit > most {
						best, most = point, profit
					}
				}
			}
			if err = cmp.Or(err, p.mayGoOn()); most == before {
				step /= 2
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}
