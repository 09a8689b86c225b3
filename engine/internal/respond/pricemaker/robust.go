package pricemaker

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"dartlab/clearing"
	"dartlab/internal/parallel"
	"dartlab/internal/solver/milp"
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

	// Opening is the worst case of the bids that the firm had before, proved if the solver could; nil if it had none.
	Opening *float64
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
	p.startClock()
	opening, err := p.standingWorstCase(ctx, box)
	if err != nil {
		return nil, nil, err
	}
	generations, proof, err := p.generateAll(ctx, box)
	if err != nil {
		return nil, nil, err
	}
	worst := &WorstCase{Certified: true, Settled: true, Opening: opening}
	for _, d := range generations {
		p.write(d.legs, d.best.orders)
		hour := d.worstHour()
		worst.Profit, worst.Scenarios = worst.Profit+min(d.best.value, hour.Profit), worst.Scenarios+len(d.points)
		worst.Certified, worst.Settled = worst.Certified && d.isCertified, worst.Settled && d.isSettled
		worst.Hours = append(worst.Hours, hour)
	}
	profits, err := p.realProfits()
	if err != nil {
		return nil, nil, err
	}
	answer := p.newAnswer(floats.Sum(profits), worst.Profit, proof)
	answer.Model = func(ctx context.Context) *milp.Model { return p.masterModel(ctx, generations) }
	return answer, worst, nil
}

// standingWorstCase returns the worst case of the firm's standing bids, or nil if it bids nothing. It may take a
// quarter of the time.
func (p *Problem) standingWorstCase(ctx context.Context, box Box) (*float64, error) {
	if !slices.ContainsFunc(p.books, func(states []*book) bool { return bidsAnything(p.standing(states[0])) }) {
		return nil, nil
	}
	total, each := 0.0, time.Until(p.deadline)/time.Duration(4*len(p.books))
	for t := 0; t < len(p.books) && ctx.Err() == nil; t++ {
		a, deadline := p.newWorstCaseSearch(t, box), time.Now().Add(each)
		orders := p.standing(a.nominal)
		profit := a.search(orders, nil, fewDraws).profit
		if p.Solver != nil {
			proof, _, err := a.certify(ctx, orders, profit, deadline)
			if err != nil {
				return nil, err
			}
			if proof.HasBound && !proof.TimedOut {
				profit = min(profit, -proof.Bound)
			}
		}
		total += profit
	}
	return &total, ctx.Err()
}

func bidsAnything(orders []order) bool {
	return slices.ContainsFunc(orders, func(o order) bool { return o.mw > 0 })
}

// generateAll solves each hour on its own. If their bids need too much collateral, it solves them again with shares of
// it; the first bound still holds.
func (p *Problem) generateAll(ctx context.Context, box Box) ([]*scenarioGeneration, Proof, error) {
	generations, proofs, posted := make([]*scenarioGeneration, len(p.books)), make([]Proof, len(p.books)), make([]float64, len(p.books))
	iterate := func(budget func(t int) float64) error {
		for t := range generations {
			a := p.newWorstCaseSearch(t, box)
			generations[t] = &scenarioGeneration{stochasticHour: p.newStochasticHour(a.nominal.legs, budget(t)), worstCaseSearch: a}
		}
		return p.generateInTurns(ctx, generations)
	}
	final := p.deadline
	if !math.IsInf(p.collateral(), 1) && len(generations) > 1 {
		p.deadline = time.Now().Add(time.Until(final) / 2)
	}
	if err := iterate(func(int) float64 { return p.collateral() }); err != nil {
		return nil, Proof{}, err
	}
	for t, d := range generations {
		proofs[t], posted[t] = d.proof, d.worstCaseSearch.nominal.posted(d.best.orders)
	}
	if p.deadline = final; floats.Sum(posted) <= p.collateral() {
		return generations, sumProofs(proofs), nil
	}
	return generations, sumProofs(proofs), iterate(func(t int) float64 { return p.collateral() * posted[t] / floats.Sum(posted) })
}

// generateInTurns gives each scenario generation an equal share of the time, and then those that ran out of it what the others left.
func (p *Problem) generateInTurns(ctx context.Context, generations []*scenarioGeneration) error {
	const turns = 3
	open := slices.Clone(generations)
	for turn := 0; turn == 0 || turn < turns && time.Until(p.deadline) > 0; turn++ {
		err := parallel.Do(p.Workers, len(open), func(k int) error {
			left := float64(time.Until(p.deadline)) * min(1, float64(parallel.Workers(p.Workers))/float64(len(open)-k))
			deadline := time.Now().Add(time.Duration(left))
			if turn == 0 {
				open[k].begin(ctx)
			}
			return open[k].iterate(ctx, deadline)
		})
		if err != nil {
			return err
		}
		open = slices.DeleteFunc(open, func(d *scenarioGeneration) bool { return d.isSettled || !d.proof.TimedOut })
	}
	for _, d := range generations {
		if p.Solver != nil && !d.isClosed() {
			d.fallBack(ctx)
		}
	}
	return nil
}

// masterModel returns every hour's last master problem as one MILP.
func (p *Problem) masterModel(ctx context.Context, generations []*scenarioGeneration) *milp.Model {
	return p.inDollars(func(model *milp.Model) (gain milp.Expr) {
		var posted milp.Expr
		for _, d := range generations {
			target := d.masterProblem(d.value(d.best.orders))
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

func (d *scenarioGeneration) worstHour() WorstHour {
	a := d.worstCaseSearch
	worst := a.search(d.best.orders, d.points, fewDraws)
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
