package pricemaker

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"dartlab/clearing"
	"dartlab/internal/milp"
	"dartlab/internal/parallel"
)

// Box is how far each rival's price, each rival's quantity and each real-time price may lie from its forecast, as a
// share of it. All move on their own.
type Box struct{ Prices, Quantities, RealTime float64 }

// WorstCase is what bids earn at the least.
type WorstCase struct {
	Profit    float64 // $: a proved lower bound if Certified, and else the least that the search found
	Certified bool
	Settled   bool // the search ended on its own, and not at its limit of time or rounds
	Scenarios int  // how many were generated
	Hours     []WorstHour
}

// WorstHour is the worst market found in one hour.
type WorstHour struct {
	Profit   float64 // what the bids earn when it clears
	Rivals   []RivalStep
	RealTime map[int]float64 // by bus of a virtual bid
}

// RivalStep is one block of a rival. Price is nil for one that takes any.
type RivalStep struct {
	Name  string
	Price *float64
	MW    float64
}

// CheckRobust says why a problem has no robust form, or returns nil.
func (p *Problem) CheckRobust(box Box) error {
	own := p.bids[p.firm].Virtuals
	switch {
	case len(p.books[0]) > 1 || len(p.market.ScenarioProbabilities()) > 1:
		return errors.New("the study has scenarios; give one forecast, around which the boxes lie")
	case p.hasRamps():
		return errors.New("a ramp limit joins the hours; remove it")
	case box.RealTime > 0 && len(own) > 1 && slices.ContainsFunc(own, func(v clearing.Virtual) bool { return v.UpToCongestion }):
		return errors.New("it bids on a path beside other positions, which could hedge one real-time price; bid at buses, or set real_time = 0")
	}
	return nil
}

// Robust returns the bids whose worst case in the box is the best. The answer's objective is that worst case.
func (p *Problem) Robust(ctx context.Context, box Box) (*Answer, *WorstCase, error) {
	if _, err := p.realProfits(); err != nil {
		return nil, nil, err
	}
	duels, proof, err := p.fightAll(ctx, box)
	if err != nil {
		return nil, nil, err
	}
	worst := &WorstCase{Certified: true, Settled: true}
	for _, d := range duels {
		p.write(d.legs, d.best.orders)
		worst.Profit, worst.Scenarios = worst.Profit+d.best.value, worst.Scenarios+len(d.points)
		worst.Certified, worst.Settled = worst.Certified && d.isCertified, worst.Settled && d.isSettled
		worst.Hours = append(worst.Hours, d.worstHour())
	}
	profits, err := p.realProfits()
	if err != nil {
		return nil, nil, err
	}
	answer := p.newAnswer(sum(profits), worst.Profit, proof)
	answer.Model = func(ctx context.Context) *milp.Model { return p.masterModel(ctx, duels) }
	return answer, worst, nil
}

// fightAll solves each hour on its own. If their bids need too much collateral, it solves them again with shares of
// it; the first bound still holds.
func (p *Problem) fightAll(ctx context.Context, box Box) ([]*duel, Proof, error) {
	duels, proofs, posted := make([]*duel, len(p.books)), make([]Proof, len(p.books)), make([]float64, len(p.books))
	fight := func(budget func(t int) float64) error {
		return parallel.Do(p.Workers, len(duels), func(t int) error {
			a := p.newAdversary(t, box)
			duels[t] = &duel{gamble: p.newGamble(a.nominal.legs, budget(t)), adversary: a}
			left := float64(time.Until(p.deadline)) * min(1, float64(parallel.Workers(p.Workers))/float64(len(duels)-t))
			return duels[t].fight(ctx, time.Now().Add(time.Duration(left)))
		})
	}
	final := p.deadline
	if !math.IsInf(p.collateral(), 1) && len(duels) > 1 {
		p.deadline = time.Now().Add(time.Until(final) / 2)
	}
	if err := fight(func(int) float64 { return p.collateral() }); err != nil {
		return nil, Proof{}, err
	}
	for t, d := range duels {
		proofs[t], posted[t] = d.proof, d.adversary.nominal.posted(d.best.orders)
	}
	if p.deadline = final; sum(posted) <= p.collateral() {
		return duels, sumProofs(proofs), nil
	}
	return duels, sumProofs(proofs), fight(func(t int) float64 { return p.collateral() * posted[t] / sum(posted) })
}

// duel is scenario generation in one hour. The firm bids against the stored scenarios, which bounds its worst case
// from above. The adversary answers those bids, which bounds it from below and gives the next scenario.
type duel struct {
	*gamble
	adversary *adversary
	points    [][]float64 // the stored scenarios
	tried     [][]order   // bids that the embedded adversary has answered, and the solver's has not

	best                   attempt
	isCertified, isSettled bool
	proof                  Proof
}

func (d *duel) store(ctx context.Context, point []float64) {
	d.points = append(d.points, point)
	d.addMarket(ctx, d.adversary.bookAt(point))
}

// slack returns the gap between the bounds at which a duel is over.
func (d *duel) slack(profit float64) float64 { return 1e-3*math.Abs(profit) + 0.1*d.unit }

func (d *duel) fight(ctx context.Context, deadline time.Time) error {
	const bouts = 12
	d.score = func(profits []float64, _ float64) float64 { return slices.Min(profits) }
	d.store(ctx, make([]float64, 2*len(d.adversary.nominal.rivals)))
	idle := d.allowed(d.adversary.nominal.idle())
	d.best = attempt{idle, d.adversary.search(idle, nil).profit}
	d.isCertified = !slices.ContainsFunc(idle, func(o order) bool { return o.mw > 0 }) &&
		!slices.ContainsFunc(d.adversary.nominal.payout, func(mw float64) bool { return mw != 0 })
	for bout := 0; bout < bouts && !d.isSettled && ctx.Err() == nil; bout++ {
		if time.Until(deadline) <= 0 {
			d.proof.TimedOut = true
			break
		}
		lead, holds := d.spar(ctx, time.Now().Add(time.Until(deadline)/3))
		if d.Solver == nil {
			if d.best.value = min(d.best.value, d.value(d.best.orders)); lead.value > d.best.value {
				d.best, d.isCertified = lead, false
			}
			d.isSettled = holds
		} else if err := d.exchangeProofs(ctx, lead, deadline); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// spar plays rounds on the embedded searches alone. It returns the bids that do best against the stored scenarios, of
// those that the adversary has answered, and whether the last bids held.
func (d *duel) spar(ctx context.Context, deadline time.Time) (lead attempt, holds bool) {
	const rounds, climbs, kicks = 10, 3, 4
	for round := 0; round < rounds && !holds && (round == 0 || time.Until(deadline) > 0); round++ {
		next := d.search(ctx, slices.Concat(d.starts, d.tried, [][]order{d.best.orders}), climbs, kicks)
		answer := d.adversary.search(next.orders, d.points)
		if holds = answer.profit >= next.value-d.slack(next.value)/4; !holds {
			d.store(ctx, answer.point)
		}
		d.tried = append(d.tried, next.orders)
	}
	return d.search(ctx, d.tried, 0, 0), holds
}

// exchangeProofs has the solver answer some bids, and then bound all bids against the stored scenarios.
func (d *duel) exchangeProofs(ctx context.Context, lead attempt, deadline time.Time) error {
	d.tried = slices.DeleteFunc(d.tried, func(o []order) bool { return slices.Equal(o, lead.orders) })
	stored, reached := len(d.points), d.best.value
	if !d.isCertified || lead.value > d.best.value {
		proof, point, err := d.adversary.certify(ctx, lead.orders, lead.value, time.Now().Add(time.Until(deadline)*2/3))
		if err != nil {
			return err
		}
		if proof.HasBound && (!d.isCertified || -proof.Bound > d.best.value) {
			d.best, d.isCertified = attempt{lead.orders, min(lead.value, -proof.Bound)}, true
		}
		if point != nil {
			if answer := d.adversary.sharpen(lead.orders, point); answer.profit < lead.value-d.noise(lead.value) {
				d.store(ctx, answer.point)
			}
		}
		d.proof.Assumed, d.proof.TimedOut = d.proof.Assumed || proof.Assumed, proof.TimedOut
	}
	next := d.search(ctx, append(slices.Clip(d.tried), d.best.orders), 1, 0)
	proof, next, err := d.prove(ctx, d.aim(next.value), next, time.Now().Add(time.Until(deadline)/2))
	assumed := d.proof.Assumed || proof.Assumed
	d.proof, d.starts = d.proof.tighter(proof), append(d.starts, next.orders)
	d.proof.Assumed = assumed
	isClosed := d.isCertified && d.proof.HasBound && d.proof.Bound-d.best.value <= d.slack(d.best.value)
	isStuck := !d.proof.TimedOut && len(d.points) == stored && d.best.value == reached && next.value <= lead.value+d.noise(lead.value)
	d.isSettled, d.proof.TimedOut = isClosed || isStuck, d.proof.TimedOut && !isClosed
	return err
}

// aim returns the master problem, given a worst case over the stored scenarios that some bids reach.
func (d *duel) aim(known float64) (target aim) {
	for _, m := range d.markets {
		target.books, target.floors = append(target.books, m.inUnits()), append(target.floors, known/d.unit)
	}
	target.gain = func(model *milp.Model, s *sharedBids) milp.Expr {
		worst := model.Continuous("worst_profit", math.Inf(-1), math.Inf(1)).Times(1)
		for _, profit := range s.profits {
			model.AtLeast("scenario", profit.Plus(-1, worst), 0)
		}
		return worst
	}
	return target
}

// masterModel returns every hour's last master problem as one MILP.
func (p *Problem) masterModel(ctx context.Context, duels []*duel) *milp.Model {
	return p.inDollars(func(model *milp.Model) (gain milp.Expr) {
		var posted milp.Expr
		for _, d := range duels {
			target := d.aim(d.value(d.best.orders))
			var limits []*priceLimits
			for k, b := range target.books {
				if !math.IsInf(p.collateral(), 1) { // an hour may give up its profit for another's
					target.floors[k] = math.Inf(-1)
				}
				limits = append(limits, b.limitsFor(ctx, target.floors[k]))
			}
			s := p.addSharedBids(model, target.books, limits)
			gain.AddExpr(1, target.gain(model, s))
			posted.AddExpr(1, s.posted)
		}
		model.AtMost("collateral", posted, p.collateral())
		return gain
	})
}

func (d *duel) worstHour() WorstHour {
	a := d.adversary
	worst := a.search(d.best.orders, d.points)
	hour := WorstHour{Profit: worst.profit, RealTime: map[int]float64{}}
	for _, rival := range a.bookAt(worst.point).rivals {
		step := RivalStep{Name: rival.name, MW: rival.size}
		if !rival.isFirm {
			step.Price = new(priceOf(rival.at, rival.ask))
		}
		hour.Rivals = append(hour.Rivals, step)
	}
	cleared := a.bookAt(worst.point).open().clear(d.best.orders)
	for i, l := range d.legs {
		if l.kind != virtualLeg || l.side < 0 && (cleared == nil || cleared.X[i] == 0) {
			continue
		}
		for _, into := range l.at {
			if price := d.market.Forecast[into.Bus].At(l.period, 0); into.Weight != 0 {
				hour.RealTime[into.Bus] = price + into.Weight*a.box.RealTime*math.Abs(price)
			}
		}
	}
	return hour
}

// priceOf returns an ask as its bidder would write it. A path's price is its sink's less its source's.
func priceOf(on column, ask float64) float64 {
	if on[1].Weight != 0 {
		return -on[0].Weight*ask + 0
	}
	return on[0].Weight*ask + 0
}
