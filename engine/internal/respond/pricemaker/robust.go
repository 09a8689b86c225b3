package pricemaker

import (
	"cmp"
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

// Box is how far each rival's price and quantity, and each real-time price, may lie from its forecast, as a share of it. All
// move on their own.
type Box struct {
	Offers, Bids Shares // of those who sell, and of those who buy
	RealTime     float64
}

// Shares is one side's part of a [Box].
type Shares struct{ Prices, Quantities float64 }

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
	books := p.robustBooks()
	opening, err := p.standingWorstCase(ctx, books, box)
	if err != nil {
		return nil, nil, err
	}
	generations, proof, err := p.generateAll(ctx, books, box)
	if err != nil {
		return nil, nil, err
	}
	worst := &WorstCase{Certified: true, Settled: true, Opening: opening}
	for _, d := range generations {
		p.write(d.legs, d.best.orders)
		hours, profit := d.worstHours()
		worst.Profit, worst.Scenarios = worst.Profit+min(d.best.value, profit), worst.Scenarios+len(d.points)
		worst.Certified, worst.Settled = worst.Certified && d.isCertified, worst.Settled && d.isSettled
		worst.Hours = append(worst.Hours, hours...)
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
func (p *Problem) standingWorstCase(ctx context.Context, books []*book, box Box) (*float64, error) {
	if !slices.ContainsFunc(books, func(b *book) bool { return bidsAnything(p.standing(b)) }) {
		return nil, nil
	}
	total, each := 0.0, time.Until(p.deadline)/time.Duration(4*len(books))
	for t := 0; t < len(books) && ctx.Err() == nil; t++ {
		a, deadline := p.newWorstCaseSearch(ctx, books[t], box), time.Now().Add(each)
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
func (p *Problem) generateAll(ctx context.Context, books []*book, box Box) ([]*scenarioGeneration, Proof, error) {
	generations, proofs, posted := make([]*scenarioGeneration, len(books)), make([]Proof, len(books)), make([]float64, len(books))
	iterate := func(budget func(t int) float64) error {
		for t := range generations {
			a := p.newWorstCaseSearch(ctx, books[t], box)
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

// generateInTurns gives each open scenario generation a share of the time, turn after turn. Hours are much alike, so between
// turns each hears of the others' worst markets and best bids.
func (p *Problem) generateInTurns(ctx context.Context, generations []*scenarioGeneration) error {
	const searchTurns, turns = 3, 60
	open, workers := slices.Clone(generations), parallel.Workers(p.Workers)
	for turn := 0; len(open) > 0 && (turn == 0 || turn < turns && time.Until(p.deadline) > 0); turn++ {
		taking, end := open, p.deadline
		if len(open) > workers && p.Solver != nil {
			taking, end = widest(open, workers), time.Now().Add(time.Duration(float64(time.Until(p.deadline))*turnShares[min(turn, len(turnShares)-1)]))
		}
		err := parallel.Do(p.Workers, len(taking), func(k int) error {
			left := float64(time.Until(end)) * min(1, float64(workers)/float64(len(taking)-k))
			if turn == 0 {
				taking[k].begin(ctx)
			} else if time.Until(p.deadline) <= 0 {
				return nil
			}
			return taking[k].iterate(ctx, time.Now().Add(time.Duration(left)), turn >= searchTurns)
		})
		if err != nil {
			return err
		}
		open = slices.DeleteFunc(open, func(d *scenarioGeneration) bool { return d.isSettled })
		for _, d := range open {
			d.hearOf(generations)
		}
	}
	for _, d := range generations {
		if d.proof.TimedOut = !d.isSettled && time.Until(p.deadline) < time.Second; p.Solver != nil && !d.isClosed() {
			d.fallBack(ctx)
		}
	}
	return nil
}

// turnShares is the part of the time left that each turn may take. The last holds from there on.
var turnShares = []float64{0.06, 0.1, 0.1, 0.35, 0.25}

// widest returns the scenario generations whose gaps are at least the mean, and some more if there are workers for them.
func widest(open []*scenarioGeneration, workers int) []*scenarioGeneration {
	sorted, mean := slices.SortedStableFunc(slices.Values(open), func(a, b *scenarioGeneration) int { return cmp.Compare(b.gap(), a.gap()) }), 0.0
	for _, d := range open {
		mean += d.gap() / float64(len(open))
	}
	if math.IsInf(mean, 1) {
		return sorted
	}
	count := slices.IndexFunc(sorted, func(d *scenarioGeneration) bool { return d.gap() < mean })
	if count < 0 {
		return sorted
	}
	return sorted[:max(count, workers)]
}

// masterModel returns every hour's last master problem as one MILP.
func (p *Problem) masterModel(ctx context.Context, generations []*scenarioGeneration) *milp.Model {
	return p.inDollars(func(model *milp.Model) (gain milp.Expr) {
		var posted milp.Expr
		for _, d := range generations {
			target := d.masterProblem(d.markets, d.value(d.best.orders))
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

// worstHours describes the worst market found for the best bids, in each hour of the book, and returns what they earn there.
func (d *scenarioGeneration) worstHours() (hours []WorstHour, profit float64) {
	a, nodes := d.worstCaseSearch, len(d.books[0][0].fixed)
	worst := a.clearedWorst(d.best.orders, d.points)
	hours = make([]WorstHour, len(a.nominal.fixed)/nodes)
	for k, rival := range a.unmerged {
		rival = a.moved(rival, worst.point[2*a.mergedInto[k]:])
		step, hour := RivalStep{Name: rival.name, MW: rival.size}, &hours[rival.at[0].Bus/nodes]
		if !rival.isFirm {
			step.Price = new(priceOf(rival.at, rival.ask))
		}
		hour.Rivals = append(hour.Rivals, step)
	}
	cleared := a.bookAt(worst.point).open().clear(d.best.orders)
	for t := range hours {
		hours[t].RealTime, hours[t].Profit = map[int]float64{}, worst.profit
		if len(hours) > 1 && cleared != nil {
			own, first := *a.nominal, slices.IndexFunc(d.legs, func(l leg) bool { return l.period >= t })
			own.legs, own.constant = d.legs[max(first, 0):][:len(d.books[t][0].legs)], d.books[t][0].constant
			own.payout = append(make([]float64, t*nodes), d.books[t][0].payout...)
			hours[t].Profit = own.profit(cleared.X[max(first, 0):], cleared.Price)
		}
	}
	for i, l := range d.legs {
		if l.kind != virtualLeg || l.side < 0 && (cleared == nil || cleared.X[i] == 0) {
			continue
		}
		for _, into := range l.at {
			if bus := into.Bus % nodes; into.Weight != 0 {
				price := d.market.Forecast[bus].At(l.period, 0)
				hours[into.Bus/nodes].RealTime[bus] = price + into.Weight*a.box.RealTime*math.Abs(price)
			}
		}
	}
	return hours, worst.profit
}

// priceOf returns an ask as its bidder would write it. A path's price is its sink's less its source's.
func priceOf(on column, ask float64) float64 {
	if on[1].Weight != 0 {
		return -on[0].Weight*ask + 0
	}
	return on[0].Weight*ask + 0
}
