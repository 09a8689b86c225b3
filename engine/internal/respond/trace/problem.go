package trace

import (
	"errors"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/internal/solver/piecewise"
)

// problem is the search for the decisions of a space. A point has a coordinate in [0, 1] for each axis.
type problem struct {
	focus      *clearing.Focus
	effort     Effort
	axes       []axis
	collateral float64
	rows       []row

	current       []float64 // by decision
	start         []float64 // the same as a point
	currentProfit float64
	isForced      bool

	// isCostly means that exact line searches would take too long: there are many decisions, and each clearing
	// is a search of its own.
	isCostly bool

	incumbent  answer // the best bid cleared so far
	hasClimbed bool   // a climb has reached its peak
	metCurves  atomic.Bool

	// Work is read only between passes over the terms, and within a pass each term counts its own probes. So a search
	// ends at the same point on any number of workers.
	*Responder
	workLimit    int64
	workPerProbe int64 // of all terms together
}

// workPerProbe is what a search itself spends on each piece of a term.
const workPerProbe = 3000

var errWorkSpent = errors.New("the search has used its work")

const manyAxes = 6

// axis is a decision, or several virtual positions that the market cannot tell apart and that move as one.
type axis struct {
	members []int
	agents.Decision

	offerBus  int       // for the price of a block; otherwise −1
	undercuts []float64 // points on the axis just below the market's prices there
}

func (a *axis) width() float64           { return a.Hi - a.Lo }
func (a *axis) value(at float64) float64 { return min(max(a.Lo*(1-at)+a.Hi*at, a.Lo), a.Hi) }

// row is the constraint room − Σ weights·point ≥ 0.
type row struct {
	weights []float64
	room    float64
}

func (r *Responder) pose(bids clearing.Bids, space *agents.Space, effort Effort) (*problem, error) {
	p := &problem{effort: effort, collateral: space.Collateral, Responder: r, workLimit: math.MaxInt64}
	before, levers := r.work(), make([]clearing.Lever, len(space.Decisions))
	if effort.Work > 0 {
		p.workLimit = before + effort.Work
	}
	for i, decision := range space.Decisions {
		levers[i], p.current = decision.Lever, append(p.current, bids.Get(decision.Lever))
		twin := slices.IndexFunc(p.axes, func(a axis) bool { return r.loadLinesAlike(bids, &a.Decision, &decision) })
		if twin >= 0 {
			p.axes[twin].members = append(p.axes[twin].members, i)
		} else if decision.Hi > decision.Lo {
			next := axis{members: []int{i}, Decision: decision, offerBus: -1}
			if lever := decision.Lever; lever.Kind == clearing.BlockPrice {
				next.offerBus = r.market.Generators[bids[lever.Portfolio].Offers[lever.Item].Generator].Bus
			}
			p.axes = append(p.axes, next)
		}
	}
	// Decisions of one hour act on each other most, so they are kept side by side.
	slices.SortStableFunc(p.axes, func(a, b axis) int { return a.Lever.Period - b.Lever.Period })
	p.start = p.pointOf(p.current)
	r.shareLines(p, bids)
	var err error
	if p.focus, err = r.session.Focus(bids, levers[0].Portfolio, levers, effort.Against...); err != nil {
		return nil, err
	}
	p.isCostly = len(p.axes) > manyAxes && p.focus.Iterates() || len(p.axes) > 1 && r.market.BinaryCommitment
	p.currentProfit, err = p.focus.Profit(p.current)
	p.workPerProbe = r.work() - before + workPerProbe*int64(p.focus.Terms())
	p.isForced = !p.fitsRows(p.start, 1e-9)
	return p, err
}

// loadLinesAlike reports whether only the sum of two virtual positions matters.
func (r *Responder) loadLinesAlike(bids clearing.Bids, a, b *agents.Decision) bool {
	if a.Lever.Kind != clearing.VirtualMW || b.Lever.Kind != clearing.VirtualMW || a.Lever.Period != b.Lever.Period ||
		a.Range != b.Range || a.IncReference != b.IncReference || a.DecReference != b.DecReference || r.market.Forecast != nil ||
		r.market.Zonal != nil && r.market.Zonal.Zones != nil {
		return false
	}
	x, y := &bids[a.Lever.Portfolio].Virtuals[a.Lever.Item], &bids[b.Lever.Portfolio].Virtuals[b.Lever.Item]
	return !x.UpToCongestion && !y.UpToCongestion && x.Price == nil && y.Price == nil &&
		r.market.Network.Island(x.Bus) == r.market.Network.Island(y.Bus) && math.Abs(r.lineLoading[x.Bus]-r.lineLoading[y.Bus]) < loadingTolerance
}

func (p *problem) pointOf(values []float64) []float64 {
	point := make([]float64, len(p.axes))
	for i := range p.axes {
		a := &p.axes[i]
		for _, member := range a.members {
			point[i] += (values[member] - a.Lo) / a.width() / float64(len(a.members))
		}
	}
	return point
}

func (p *problem) valuesOf(point []float64) []float64 {
	values := slices.Clone(p.current)
	for i := range p.axes {
		for _, member := range p.axes[i].members {
			values[member] = p.axes[i].value(point[i])
		}
	}
	return values
}

// ratesOf returns how the decisions move along a direction.
func (p *problem) ratesOf(direction []float64) []float64 {
	rates := make([]float64, len(p.current))
	for i := range p.axes {
		for _, member := range p.axes[i].members {
			rates[member] = direction[i] * p.axes[i].width()
		}
	}
	return rates
}

func (p *problem) posted(point []float64) (posted float64) {
	for i := range p.axes {
		a := &p.axes[i]
		mw := a.value(point[i]) * float64(len(a.members))
		posted += max(mw*a.IncReference, -mw*a.DecReference)
	}
	return posted
}

func (p *problem) fitsRows(point []float64, slack float64) bool {
	for _, r := range p.rows {
		if floats.Dot(r.weights, point) > r.room+slack {
			return false
		}
	}
	return true
}

// fits reports whether a point meets the collateral and the rows, rounding aside.
func (p *problem) fits(point []float64) bool {
	return p.posted(point) <= p.collateral*(1+fitTolerance) && p.fitsRows(point, fitTolerance)
}

// neutral returns the point at which every decision is as near zero as it can be. It always fits.
func (p *problem) neutral() []float64 {
	point := make([]float64, len(p.axes))
	for i := range p.axes {
		point[i] = min(max(-p.axes[i].Lo/p.axes[i].width(), 0), 1)
	}
	return point
}

// inside returns a point if it fits, and otherwise the last that does on the way to it from the neutral one.
func (p *problem) inside(point []float64) []float64 {
	if p.fits(point) {
		return point
	}
	from := p.neutral()
	towards := plus(point, -1, from)
	return plus(from, p.furthest(from, towards, 1), towards)
}

// furthest returns how far a point that fits can go along a direction, up to most.
func (p *problem) furthest(from, direction []float64, most float64) float64 {
	for i, rate := range direction {
		if rate > 0 {
			most = min(most, (1-from[i])/rate)
		} else if rate < 0 {
			most = min(most, -from[i]/rate)
		}
	}
	if most = max(most, 0); p.fits(plus(from, most, direction)) {
		return most
	}
	fits := 0.0
	for range 60 {
		if middle := (fits + most) / 2; p.fits(plus(from, middle, direction)) {
			fits = middle
		} else {
			most = middle
		}
	}
	return fits
}

func plus(a []float64, factor float64, b []float64) []float64 {
	sum := make([]float64, len(a))
	for i := range a {
		sum[i] = a[i] + factor*b[i]
	}
	return sum
}

func unitVector(length, i int) []float64 {
	v := make([]float64, length)
	v[i] = 1
	return v
}

func (p *problem) stopped() error {
	if p.effort.Stop == nil {
		return nil
	}
	return p.effort.Stop()
}

// mayGoOn returns an error if the search must end. It is called between passes over the terms.
func (p *problem) mayGoOn() error {
	if p.work() >= p.workLimit {
		return errWorkSpent
	}
	return p.stopped()
}

// profitAt clears a point. One that cannot clear earns −∞.
func (p *problem) profitAt(point []float64) (float64, error) {
	profit, err := p.focus.Profit(p.valuesOf(point))
	if clearing.CannotClear(err) {
		return math.Inf(-1), nil
	}
	if err == nil {
		p.note(point, profit)
	}
	return profit, err
}

func (p *problem) note(point []float64, profit float64) {
	if (p.incumbent.point == nil || profit > p.incumbent.profit) && p.fits(point) {
		p.incumbent = answer{values: p.valuesOf(point), point: point, profit: profit, bound: profit, isShaded: true}
	}
}

// section is the profit on origin + Σ t·directions, for t in the unit cube.
type section struct {
	*problem
	origin     []float64
	directions [][]float64
	rates      [][]float64
}

func (p *problem) section(origin []float64, directions ...[]float64) *section {
	s := &section{problem: p, origin: origin, directions: directions}
	for _, direction := range directions {
		s.rates = append(s.rates, p.ratesOf(direction))
	}
	return s
}

func (s *section) point(t piecewise.Vector) []float64 {
	point := s.origin
	for i, direction := range s.directions {
		point = plus(point, t[i], direction)
	}
	for i := range point {
		point[i] = min(max(point[i], 0), 1)
	}
	return point
}

func (s *section) Terms() int { return s.focus.Terms() }

// leastProbes lets a line that has been begun be traced to its end, unless it has very many pieces.
const leastProbes = 100

var wholeSide = []float64{1, 1, 1}

func (s *section) Each(visit func(term int, oracle piecewise.Oracle) error) error {
	if err := s.mayGoOn(); err != nil {
		return err
	}
	probes := (s.workLimit - s.work()) / s.workPerProbe
	if len(s.rates) > 1 {
		probes /= 3 // a cover that fails leaves work for a climb
	}
	return s.focus.Each(func(term int, probe *clearing.Probe) error {
		left := max(probes, leastProbes)
		return visit(term, func(t piecewise.Vector) (*piecewise.Piece, error) {
			if left--; left < 0 {
				return nil, errWorkSpent
			}
			if err := s.stopped(); err != nil {
				return nil, err
			}
			s.ownWork.Add(workPerProbe)
			piece, err := probe.Profit(s.valuesOf(s.point(t)), s.rates, wholeSide[:len(s.rates)])
			if clearing.CannotClear(err) {
				return nil, nil
			}
			if err == nil && piece.Curved {
				s.metCurves.Store(true)
			}
			return piece, err
		})
	})
}
