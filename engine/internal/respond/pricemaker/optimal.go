package pricemaker

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/clearing"
	"dartlab/internal/parallel"
	"dartlab/internal/solver/milp"
)

// Answer is a firm's bids, with what they earn in the real market and what a solver proved of the best there is.
type Answer struct {
	Portfolio clearing.Portfolio
	Profit    float64 // expected

	// Objective is what was maximised, as the bids really reach it, and Proof bounds it. It is Profit unless the firm
	// weighs risk or a worst case.
	Objective float64
	Proof     Proof
	Unit      float64 // $/MWh: the power of 1,000 in which the market's prices are ordinary numbers

	// Model builds the whole problem as one MILP, which minimises minus the objective.
	Model func(context.Context) *milp.Model
}

// Optimal returns the bids of the most expected profit.
func (p *Problem) Optimal(ctx context.Context) (*Answer, error) {
	if !p.isOneClearing() {
		answer, _, err := p.RiskAverse(ctx, Risk{Confidence: 0.5})
		return answer, err
	}
	d := p.newDay()
	if err := d.search(ctx, thorough); err != nil {
		return nil, err
	}
	proof, err := d.prove(ctx)
	if err != nil {
		return nil, err
	}
	return d.answer(proof)
}

// isOneClearing reports whether the firm can choose its cleared MW outright.
func (p *Problem) isOneClearing() bool {
	return len(p.books[0]) == 1 && !p.MustOffer && !p.TwoSided
}

// day is the search over all hours of a market with one day-ahead state.
type day struct {
	*Problem
	hours []*priceRegions

	// whole is the hours as one book. It is nil if their separate optima meet all that joins them.
	whole     *priceRegions
	surcharge float64 // the worth of a $ of collateral
}

func (p *Problem) newDay() *day {
	d := &day{Problem: p}
	for _, states := range p.books {
		d.hours = append(d.hours, newPriceRegions(states[0].merged().clone()))
	}
	return d
}

func (d *day) eachHour(job func(t int, a *priceRegions) error) error {
	return parallel.Do(d.Workers, len(d.hours), func(t int) error { return job(t, d.hours[t]) })
}

func (d *day) joined() *book {
	hours := make([]*book, len(d.hours))
	for t, a := range d.hours {
		hours[t] = a.book
	}
	return d.wholeDay(hours)
}

// search finds the best cells for the firm's present FTRs.
func (d *day) search(ctx context.Context, e effort) error {
	err := d.eachHour(func(t int, a *priceRegions) error {
		a.payout, a.constant = d.books[t][0].payout, d.books[t][0].constant
		a.reevaluate()
		a.search(ctx, e)
		return ctx.Err()
	})
	if d.whole = nil; err == nil {
		d.reconcile(ctx)
	}
	return ctx.Err()
}

// regionSets returns those whose best cells are the day's.
func (d *day) regionSets() []*priceRegions {
	if d.whole != nil {
		return []*priceRegions{d.whole}
	}
	return d.hours
}

// value returns the best profit found, if ties went the firm's way.
func (d *day) value() (total float64) {
	for _, a := range d.regionSets() {
		best := a.best()
		if best == nil {
			return math.Inf(-1)
		}
		total += best.value
	}
	return total
}

// closeEnough is the gap, as a share of the bound, within which the whole day's MILP is not worth its time.
const closeEnough = 1e-4

// prove bounds the profit: hour by hour, with collateral at its price and the firm's ramps set aside, and then, if
// that leaves a gap, in one MILP. Rivals' ramps move prices, so with them only the one MILP is a bound.
func (d *day) prove(ctx context.Context) (proof Proof, err error) {
	if d.Solver == nil {
		return proof, nil
	}
	if d.startClock(); len(d.rampedRivals) == 0 {
		if proof, err = d.proveHours(ctx); err != nil {
			return proof, err
		}
		d.reconcile(ctx)
	}
	if d.whole == nil || proof.HasBound && proof.Bound-d.value() <= closeEnough*math.Abs(proof.Bound) {
		return proof, nil
	}
	whole, err := d.Problem.prove(ctx, d.whole, d.deadline)
	return proof.tighter(whole), err
}

func (d *day) proveHours(ctx context.Context) (Proof, error) {
	proofs, surcharge := make([]Proof, len(d.hours)), d.surcharge
	if surcharge > 0 {
		d.charge(surcharge)
		defer d.charge(0)
	}
	err := d.eachHour(func(t int, a *priceRegions) (err error) {
		proofs[t], err = d.Problem.prove(ctx, a, d.share(t, len(d.hours), parallel.Workers(d.Workers)))
		return err
	})
	proof := sumProofs(proofs)
	if surcharge > 0 {
		proof.Bound += surcharge * d.collateral()
	}
	return proof, err
}

// answer shades the best cells. The standing bids are kept if they earn as much.
func (d *day) answer(proof Proof) (*Answer, error) {
	standing := d.portfolio()
	before, standingErr := d.realProfits()
	regionSets := d.regionSets()
	opening := make([][]order, len(regionSets))
	for t, a := range regionSets {
		opening[t] = d.standing(a.book)
	}
	earn := func(orders [][]order) []float64 {
		for t, a := range regionSets {
			d.write(a.legs, orders[t])
		}
		profits, err := d.realProfits()
		if err == nil && d.whole != nil {
			return []float64{floats.Sum(profits)}
		}
		return profits
	}
	var after []float64
	if best, _ := d.realise(regionSets, earn); !slices.ContainsFunc(best, func(o []order) bool { return o == nil }) {
		if d.Contested {
			best = d.preferStandingBids(best, opening, earn)
		}
		after = earn(best)
	}
	if after == nil || standingErr == nil && floats.Sum(before) >= floats.Sum(after) {
		if d.bids[d.firm], after = standing, before; standingErr != nil {
			return nil, standingErr
		}
	}
	answer := d.newAnswer(floats.Sum(after), floats.Sum(after), proof)
	answer.Model = d.model()
	return answer, nil
}

// model returns what builds the day, as it now stands, into one MILP. Prices are bounded hour by hour, which is far
// quicker, unless a rival's ramp joins them.
func (d *day) model() func(context.Context) *milp.Model {
	whole, known := d.joined(), d.value()
	hours, floors := make([]*book, len(d.hours)), make([]float64, len(d.hours))
	for t, a := range d.hours {
		hours[t], floors[t] = a.inUnits(), math.Inf(-1)
		if best := a.best(); best != nil {
			floors[t] = best.value / d.unit
		}
	}
	return func(ctx context.Context) *milp.Model {
		if len(d.rampedRivals) > 0 {
			return d.freeModel(whole, whole.inUnits().limitsFor(ctx, known/d.unit))
		}
		if len(whole.limits) > 0 { // an hour may give up its profit for another's
			floors = floorsWithin(hours, known/d.unit)
		}
		return d.freeModel(whole, joinLimits(ctx, hours, floors))
	}
}

// newAnswer returns the standing bids as an answer. A bound that they pass by more than rounding is withdrawn.
func (p *Problem) newAnswer(profit, objective float64, proof Proof) *Answer {
	proof.HasBound = proof.HasBound && proof.Bound >= objective-float64(len(p.books))*p.noise(objective)
	proof.Bound = max(proof.Bound, objective)
	return &Answer{Portfolio: p.portfolio(), Profit: profit, Objective: objective, Proof: proof, Unit: p.unit}
}
