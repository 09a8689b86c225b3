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
)

// Path is where the firm may buy FTRs in the auction, up to MW.
type Path struct {
	clearing.FTRPath
	Forecast *float64 // $/MWh that it would expect the path to pay, if it did not model the day-ahead market
}

// JointBid is one way to bid in the auction and then day-ahead, as both really clear.
type JointBid struct {
	*Answer
	Bids  []clearing.FTRBid // by path; they follow the auction's own in Award
	Award *clearing.FTRAward
}

// JointBids compares ways to bid.
type JointBids struct {
	Joint *JointBid

	// Separate bids day-ahead as if it held no new FTRs, and buys those that are best at the prices that result.
	Separate *JointBid

	// Naive bids each path's forecast for all its MW, and day-ahead as Separate does. Adapted buys the same, but counts
	// them day-ahead. Both are nil unless a path has a forecast.
	Naive, Adapted *JointBid
}

// CheckJoint says why a problem cannot be solved together with an auction, or returns nil.
func (p *Problem) CheckJoint() error {
	if p.market.Rules.Forfeiture && len(p.bids[p.firm].Virtuals) > 0 {
		return errors.New("its FTRs may be forfeited; turn market.forfeiture off")
	}
	return nil
}

// bidder searches both markets. The day-ahead profit is convex in the MW of FTRs held, so the best MW lie at a corner
// of one of the auction's cells: with one path, at the end of a step.
type bidder struct {
	*day
	auction *clearing.FTRAuction
	paths   []Path
	rights  *priceRegions // the auction, with a leg for each path
	held    []clearing.FTR
	opening clearing.Portfolio
}

// holding is MW of new FTRs by path, their prices, and what follows from them.
type holding struct {
	mw, prices, spreads []float64
	value               float64
}

// Joint returns the best bids in an auction and the day-ahead market together, beside other ways to bid.
func (p *Problem) Joint(ctx context.Context, auction *clearing.FTRAuction, paths []Path) (*JointBids, error) {
	if !p.isOneClearing() {
		v, _, err := p.JointAtRisk(ctx, auction, paths, Risk{Confidence: 0.5})
		return v, err
	}
	b, limit := p.newBidder(auction, paths), p.TimeLimit
	if err := b.search(ctx, thorough); err != nil {
		return nil, err
	}
	if len(paths) > 1 {
		p.TimeLimit = limit / 4 // the rest is for the bound
	}
	alone, err := b.finish(ctx, Proof{})
	if err != nil {
		return nil, err
	}
	spreads := b.spreads()
	b.rights.search(ctx, thorough)
	b.valueAt(ctx, spreads)
	v := &JointBids{}
	if v.Separate, err = b.clearBoth(ctx, b.shadeRights(spreads), alone); err != nil {
		return nil, err
	}
	if b.hasForecast() {
		if v.Naive, err = b.clearBoth(ctx, b.forecastOrders(), alone); err == nil {
			v.Adapted, err = b.clearBoth(ctx, b.forecastOrders(), nil)
		}
		if err != nil {
			return nil, err
		}
	}
	if v.Joint, err = b.jointly(ctx, spreads); err != nil {
		return nil, err
	}
	proof := v.Joint.Proof
	for _, other := range []*JointBid{v.Separate, v.Adapted} { // each is a joint strategy too
		if other != nil && other.Profit > v.Joint.Profit {
			v.Joint = &JointBid{&Answer{Model: v.Joint.Model}, other.Bids, other.Award}
			v.Joint.Portfolio, v.Joint.Profit = other.Portfolio, other.Profit
		}
	}
	if len(paths) > 1 {
		p.TimeLimit, p.deadline = limit-limit/4, time.Time{}
		if proof, err = b.boundHoldings(ctx, p.market.ScenarioProbabilities(), v.Joint.Award.MW[len(auction.Bids):], v.Joint.Profit); err != nil {
			return nil, err
		}
	}
	b.bids[b.firm] = v.Joint.Portfolio
	answer := b.newAnswer(v.Joint.Profit, v.Joint.Profit, proof)
	answer.Model, v.Joint.Answer = v.Joint.Model, answer
	return v, nil
}

func (p *Problem) newBidder(auction *clearing.FTRAuction, paths []Path) *bidder {
	b := &bidder{day: p.newDay(), auction: auction, paths: paths, held: p.bids[p.firm].FTRs, opening: p.portfolio()}
	b.rights = newPriceRegions(b.auctionBook())
	return b
}

func (b *bidder) hasForecast() bool {
	return slices.ContainsFunc(b.paths, func(path Path) bool { return path.Forecast != nil })
}

func (b *bidder) auctionBook() *book {
	network, widest := b.market.Network, b.market.PriceCap-b.market.PriceFloor
	buses := len(network.Buses())
	auction := &book{rows: newRows(network, nil), fixed: make([]float64, buses), payout: make([]float64, buses), unit: b.unit}
	auction.rows.addLines(network, nil, b.auction.StartingFlows(network))
	for _, bid := range b.auction.Bids {
		rival := block{name: bid.Name, at: along(bid.Source, bid.Sink, 1), ask: -bid.Price, size: bid.MW}
		if bid.Sells {
			rival.at, rival.ask = rival.at.reversed(), bid.Price
		}
		auction.rivals = append(auction.rivals, rival)
	}
	for _, path := range b.paths {
		auction.legs = append(auction.legs, leg{kind: rightLeg, at: along(path.Source, path.Sink, 1), size: path.MW, lo: -widest, hi: widest})
	}
	return auction.merged()
}

// spreads returns what each path pays in the mean hour, at the best day-ahead cells.
func (b *bidder) spreads() []float64 {
	spreads, nodes := make([]float64, len(b.paths)), len(b.hours[0].fixed)
	for _, a := range b.regionSets() {
		for best, first := a.best(), 0; best != nil && first < len(best.price); first += nodes {
			for k, path := range b.paths {
				spreads[k] += (best.price[first+path.Sink] - best.price[first+path.Source]) / float64(len(b.hours))
			}
		}
	}
	return spreads
}

// valueAt returns the auction's best cell if the paths paid some spreads.
func (b *bidder) valueAt(ctx context.Context, spreads []float64) *cell {
	for k, spread := range spreads {
		b.rights.legs[k].cost = -spread
	}
	b.rights.reevaluate()
	return b.rights.search(ctx, effort{cells: thorough.cells, allFaces: true})
}

func (b *bidder) pathPrices(c *cell) []float64 {
	prices := make([]float64, len(b.paths))
	for k, l := range b.rights.legs {
		prices[k] = -l.at.rate(c.price)
	}
	return prices
}

// buy gives the firm new FTRs, in place of any bought before.
func (b *bidder) buy(mw, prices []float64) {
	rights := slices.Clone(b.held)
	for k, path := range b.paths {
		rights = append(rights, clearing.FTR{Source: path.Source, Sink: path.Sink, MW: slices.Repeat(mw[k:k+1], len(b.hours)), Price: prices[k]})
	}
	b.hold(rights)
}

// weigh bids day-ahead with some new FTRs.
func (b *bidder) weigh(ctx context.Context, mw, prices []float64, e effort) holding {
	b.buy(mw, prices)
	_ = b.search(ctx, e) // its callers look at ctx
	return holding{mw, prices, b.spreads(), b.value()}
}

// alternate chooses FTRs for given spreads, and day-ahead bids for those FTRs, until that gains nothing.
func (b *bidder) alternate(ctx context.Context, spreads []float64) (best holding) {
	const rounds = 8
	best.value = math.Inf(-1)
	for round := 0; round < rounds && ctx.Err() == nil; round++ {
		c := b.valueAt(ctx, spreads)
		if c == nil || slices.Equal(c.mw, best.mw) {
			break
		}
		next := b.weigh(ctx, c.mw, b.pathPrices(c), brief)
		if next.value <= best.value {
			break
		}
		best, spreads = next, next.spreads
	}
	return best
}

// steps returns the end of each step of a single path's price, and whether they leave no MW out.
func (b *bidder) steps() (ends []holding, isComplete bool) {
	type step struct{ from, to, price float64 }
	var steps []step
	for _, c := range b.rights.cells {
		r := b.rights.regionOf(c, 0)
		if from, to := r.furthest([]float64{-1}), r.furthest([]float64{1}); from != nil && to != nil {
			steps = append(steps, step{from[0], to[0], b.pathPrices(c)[0]})
		}
	}
	slices.SortStableFunc(steps, func(x, y step) int { return cmp.Or(cmp.Compare(x.from, y.from), cmp.Compare(x.price, y.price)) })
	reached := 0.0
	ends, isComplete = []holding{{mw: []float64{0}, prices: []float64{0}}}, true
	for _, s := range steps {
		if isComplete = isComplete && s.from <= reached+stepGapToleranceMW; s.to > reached+stepGapToleranceMW {
			ends, reached = append(ends, holding{mw: []float64{s.to}, prices: []float64{s.price}}), s.to
		}
	}
	most := b.rights.clear([]order{{b.paths[0].MW, b.rights.legs[0].lo}})
	return ends, isComplete && most != nil && most.X[0] <= reached+stepGapToleranceMW
}

// effortOfStart returns the effort for one of some holdings. FTRs can make a far cell the best, such as one in which
// load goes unserved at a sink, so a small study gets a whole search for each.
func (b *bidder) effortOfStart(starts int) effort {
	const wholeSearches = 24 // of one hour
	share := min(1, wholeSearches/float64(starts*len(b.hours)))
	return effort{probes: int(share * float64(thorough.probes)), cells: max(brief.cells, int(share*float64(thorough.cells))), allFaces: true}
}

// startsOfSeveral alternates from some spreads, and from those that the firm would bring about with each path alone, and
// with all. It returns the best holding.
func (b *bidder) startsOfSeveral(ctx context.Context, spreads []float64) holding {
	tried := []holding{{spreads: spreads, value: math.Inf(-1)}}
	tried = append(tried, b.alternate(ctx, spreads))
	for only := range len(b.paths) + 1 {
		mw := make([]float64, len(b.paths))
		for k, path := range b.paths {
			if k == only || only == len(b.paths) {
				mw[k] = path.MW
			}
		}
		tried = append(tried, b.alternate(ctx, b.weigh(ctx, mw, make([]float64, len(mw)), b.effortOfStart(len(b.paths)+1)).spreads))
	}
	return slices.MaxFunc(tried, func(x, y holding) int { return cmp.Compare(x.value, y.value) })
}

// jointly returns the best joint bids. With one path it tries the end of every step, and a solver's bounds on them all
// are a bound on the whole.
func (b *bidder) jointly(ctx context.Context, spreads []float64) (*JointBid, error) {
	var tried []holding
	var proof Proof
	if len(b.paths) == 1 {
		ends, isComplete := b.steps()
		proof = Proof{Bound: math.Inf(-1), HasBound: isComplete}
		for _, end := range ends {
			b.weigh(ctx, end.mw, end.prices, b.effortOfStart(len(ends)))
			next, err := b.prove(ctx)
			if err != nil {
				return nil, err
			}
			bound := max(proof.Bound, next.Bound)
			proof, tried = proof.plus(next), append(tried, holding{end.mw, end.prices, b.spreads(), b.value()})
			proof.Bound = bound
		}
	} else {
		tried = append(tried, b.startsOfSeveral(ctx, spreads))
	}
	best := slices.MaxFunc(tried, func(x, y holding) int { return cmp.Compare(x.value, y.value) })
	if best.spreads != nil {
		spreads = best.spreads
	}
	b.valueAt(ctx, spreads)
	v, err := b.clearBoth(ctx, b.shadeRights(spreads), nil)
	if err == nil {
		v.Proof = proof
	}
	return v, err
}

func (b *bidder) clearAuction(orders []order) ([]clearing.FTRBid, *clearing.FTRAward, error) {
	auction := *b.auction
	auction.Bids = slices.Clone(auction.Bids)
	for k, path := range b.paths {
		path.MW = orders[k].mw
		auction.Bids = append(auction.Bids, clearing.FTRBid{Name: b.opening.Name, FTRPath: path.FTRPath, Price: -orders[k].ask + 0})
	}
	award, err := auction.Clear(b.market.Network)
	return auction.Bids[len(b.auction.Bids):], award, err
}

// shadeRights returns the auction bids that really earn the most at the spreads last valued.
func (b *bidder) shadeRights(spreads []float64) []order {
	best, _ := b.realise([]*priceRegions{b.rights}, func(orders [][]order) []float64 {
		_, award, err := b.clearAuction(orders[0])
		if err != nil {
			return nil
		}
		first := len(b.auction.Bids)
		return []float64{dot(spreads, award.MW[first:]) - dot(award.Price[first:], award.MW[first:])}
	})
	if best[0] == nil {
		return b.rights.idle()
	}
	for k := range best[0] {
		if best[0][k].mw == 0 {
			best[0][k].ask = 0
		}
	}
	return best[0]
}

func (b *bidder) forecastOrders() []order {
	orders := make([]order, len(b.paths))
	for k, path := range b.paths {
		if path.Forecast != nil {
			orders[k] = order{path.MW, -*path.Forecast}
		}
	}
	return orders
}

// finish shades the day-ahead bids for the FTRs held, after a solver has had the chance to better them.
func (b *bidder) finish(ctx context.Context, proof Proof) (*Answer, error) {
	if _, err := b.prove(ctx); err != nil {
		return nil, err
	}
	return b.answer(proof)
}

// clearBoth clears the auction, and then the day-ahead market with given bids, or with nil the best for the FTRs won.
func (b *bidder) clearBoth(ctx context.Context, orders []order, dayAhead *Answer) (*JointBid, error) {
	bids, award, err := b.clearAuction(orders)
	if err != nil {
		return nil, err
	}
	b.buy(award.MW[len(b.auction.Bids):], award.Price[len(b.auction.Bids):])
	v := &JointBid{Bids: bids, Award: award}
	if dayAhead == nil {
		if err = b.search(ctx, effort{cells: thorough.cells / 2, allFaces: true}); err == nil {
			v.Answer, err = b.finish(ctx, Proof{})
		}
		return v, err
	}
	b.bidDayAheadAs(dayAhead.Portfolio)
	profits, err := b.realProfits()
	v.Answer = b.newAnswer(floats.Sum(profits), floats.Sum(profits), Proof{})
	return v, err
}

func (b *bidder) bidDayAheadAs(portfolio clearing.Portfolio) {
	own, given := &b.bids[b.firm], clearing.Bids{portfolio}.Clone()[0]
	own.Offers, own.Virtuals = given.Offers, given.Virtuals
}
