package trace

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"dartlab/internal/solver/piecewise"
)

const (
	maxSweeps        = 30
	maxRidgeSteps    = 200
	mostExplorations = 8
	// A climb ends when a sweep gains less than climbGain of the profit, or of what the climb has gained.
	climbGain = 1e-9
	// A ridge step looks ahead by between these shares of a range.
	leastStride, mostStride = 1e-4, 0.5
)

// climbFromStarts climbs from the current bid, from what is known already, and from random points.
func (p *problem) climbFromStarts(known answer) (answer, error) {
	// The standing bid is part of the seed, so that a search from a new bid tries new starts.
	stream := uint64(p.axes[0].Lever.Period)
	for _, share := range p.start {
		stream = 31*stream + uint64(math.Round(1e3*math.Abs(share)))
	}
	random := rand.New(rand.NewPCG(p.effort.Seed, stream))
	starts, err := p.knownStarts(known, random)
	if err != nil {
		return answer{}, err
	}
	hasSlowLines, err := p.hasSlowLines()
	if err != nil {
		return answer{}, err
	}
	var best *climber
	climb := func(start []float64) (*climber, error) {
		c := &climber{problem: p, stride: mostStride / 2}
		if err := c.climb(p.inside(start), hasSlowLines); err != nil {
			return nil, err
		}
		if p.hasClimbed = true; best == nil || c.at.profit > best.at.profit+c.worthwhile() {
			best = c
		}
		return c, nil
	}
	explores, draws := p.effort.Explores && !known.isPolished, p.effort.Starts
	recombines := explores && p.sameInAllHours() != nil
	switch {
	case known.isPolished:
		draws = 0
	case recombines && p.effort.Work > 0:
		draws *= 3
	case p.isCostly:
		draws = min(draws, 1)
	}
	// A third of the work is kept for exploring.
	for i := 0; i < len(starts)+draws && (i == 0 || !explores || p.workLimit-p.work() > p.effort.Work/3); i++ {
		var start []float64
		if i < len(starts) {
			start = starts[i]
		} else if start, err = p.bestOfDraws(random); err != nil {
			return answer{}, err
		}
		earlier := p.incumbent.point
		if earlier == nil {
			earlier = start
		}
		c, err := climb(start)
		if err == nil && recombines && i > 0 && p.incumbent.point != nil {
			err = errors.Join(p.recombine(c.at.point), p.recombine(earlier))
		}
		if err != nil {
			return answer{}, err
		}
	}
	if hasSlowLines && !p.isCostly && p.effort.Starts > 0 {
		gained, err := best.sweep()
		if err == nil && gained {
			err = best.quasiNewton()
		}
		if err != nil {
			return answer{}, err
		}
	}
	for round := 0; explores && p.incumbent.point != nil && round < mostExplorations; round++ {
		isAhead := func() bool {
			return p.incumbent.profit > best.at.profit+1e-7*math.Abs(best.at.profit)+best.worthwhile()
		}
		if !isAhead() && recombines {
			if err := p.dropPositions(); err != nil {
				return answer{}, err
			}
		}
		if !isAhead() {
			if err := p.explore(p.incumbent.point, random, min(250*len(p.axes), 2500), p.work()+(p.workLimit-p.work())/2); err != nil || !isAhead() {
				return best.at.local(), err
			}
		}
		if _, err := climb(p.incumbent.point); err != nil {
			return answer{}, err
		}
	}
	return best.at.local(), nil
}

func (a answer) local() answer {
	a.global = false
	return a
}

// knownStarts returns the current bid, a known answer and the hints. The best goes first, as the work may run out.
func (p *problem) knownStarts(known answer, random *rand.Rand) ([][]float64, error) {
	starts := [][]float64{p.start}
	if known.point != nil {
		starts = append(starts, known.point)
	}
	for _, hint := range p.effort.Hints {
		starts = append(starts, p.inside(p.pointOf(hint)))
		if _, err := p.profitAt(starts[len(starts)-1]); err != nil {
			return nil, err
		}
	}
	var err error
	if p.effort.Explores && !known.isPolished && !p.isCostly && p.sameInAllHours() == nil {
		err = p.exploreWidely(random)
	} else if p.effort.Starts > 0 {
		err = p.tryDailyBids()
	}
	if best := p.incumbent.point; best != nil && p.incumbent.profit > p.currentProfit && (p.effort.Starts > 0 || p.effort.Hints != nil) {
		starts = append([][]float64{best}, slices.DeleteFunc(starts, func(start []float64) bool { return slices.Equal(start, best) })...)
	}
	return starts, err
}

// hasSlowLines reports whether a sweep of exact line searches takes too many clearings to make from every start.
func (p *problem) hasSlowLines() (bool, error) {
	const slow, curvedLine = 600, 15 // terms traced in a sweep; the cost of a curved line in straight ones
	work := len(p.axes) * p.focus.Terms()
	if p.isCostly || work*curvedLine <= slow && !p.focus.Iterates() {
		return p.isCostly, nil
	}
	here, _, err := p.expansion(p.inside(p.start))
	return here != nil && here.isCurved, err
}

// bestOfDraws returns the most profitable of some random points. They cost little beside a climb.
func (p *problem) bestOfDraws(random *rand.Rand) (best []float64, err error) {
	draws, most := 40, math.Inf(-1)
	if p.isCostly {
		draws = 3
	}
	for range draws {
		if err := p.mayGoOn(); err != nil {
			return nil, err
		}
		point := make([]float64, len(p.axes))
		for i := range point {
			point[i] = min(max(1.4*random.Float64()-0.2, 0), 1) // the ends of a range are often best
			if undercuts := p.axes[i].undercuts; undercuts != nil && random.IntN(3) > 0 {
				point[i] = []float64{0, undercuts[0], undercuts[1]}[random.IntN(3)]
			}
		}
		point = p.inside(point)
		profit, err := p.profitAt(point)
		if err != nil {
			return nil, err
		}
		if best == nil || profit > most {
			best, most = point, profit
		}
	}
	return best, nil
}

// climber improves one point by exact line searches.
type climber struct {
	*problem
	at     answer
	from   float64 // the profit at the start
	stride float64
}

func (c *climber) worthwhile() float64 {
	if math.IsInf(c.from, 0) {
		return climbGain * math.Abs(c.at.profit)
	}
	return climbGain * max(math.Abs(c.at.profit), c.at.profit-c.from, 1e-3)
}

// climb takes turns between sweeps of whole lines along the axes, which can leave a local peak, and steps along
// gradients and ridges, which the axes cannot follow. Where lines are slow it takes quasi-Newton steps.
func (c *climber) climb(start []float64, hasSlowLines bool) (err error) {
	if c.from, err = c.profitAt(start); err != nil {
		return err
	}
	c.at = answer{values: c.valuesOf(start), point: start, profit: c.from, bound: c.from}
	if hasSlowLines {
		return c.quasiNewton()
	}
	for sweep := range maxSweeps {
		before := c.at.profit
		if _, err := c.sweep(); err != nil {
			return err
		}
		if sweep > 0 && c.at.profit-before <= c.worthwhile() || math.IsInf(c.at.profit, -1) {
			return nil
		}
		if err := c.followRidges(); err != nil || c.at.profit-before <= c.worthwhile() {
			return err
		}
	}
	return nil
}

// sweep searches the whole line along each axis in turn.
func (c *climber) sweep() (anyGained bool, err error) {
	for i := 0; i < len(c.axes) && err == nil; i++ {
		var gained bool
		gained, err = c.along(unitVector(len(c.axes), i), 1)
		anyGained = anyGained || gained
	}
	return anyGained, err
}

// along moves to the best point within reach on a line, and reports whether that was a gain worth having.
func (c *climber) along(direction []float64, reach float64) (gained bool, err error) {
	length := distance(direction, make([]float64, len(direction)))
	if length < leastShade {
		return false, nil
	}
	found, err := c.searchLine(c.at.point, direction, reach/length)
	if err != nil || found.values == nil {
		return false, err
	}
	gain := found.profit - c.at.profit
	if gain > profitNoise*(math.Abs(found.profit)+piecewise.LeastSize) && (!found.isShaded || gain > found.bound-found.profit) {
		c.at = found
		return gain > c.worthwhile(), nil
	}
	return false, nil
}

func (c *climber) followRidges() error {
	var earlier []float64
	for range maxRidgeSteps {
		here := c.at.point
		gradient, boundaries, err := c.localModel(here)
		if err != nil || gradient == nil {
			return err
		}
		gained := false
		for _, respected := range [][]row{boundaries, nil} {
			if gained, err = c.along(c.ascent(here, gradient, respected, c.stride), 4*c.stride); err != nil {
				return err
			}
			if gained || len(boundaries) == 0 {
				break
			}
		}
		if !gained {
			return nil
		}
		// The line through the point before last makes gradient steps conjugate (parallel tangents).
		if earlier != nil {
			if _, err := c.along(plus(c.at.point, -1, earlier), 8*c.stride); err != nil {
				return err
			}
		}
		earlier, c.stride = here, min(max(2*distance(c.at.point, here), c.stride/4, leastStride), mostStride)
	}
	return nil
}
