package residual

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine/internal/respond/accept"
	"dartlab/internal/solver/book"
)

// accepted is what the books carry, or what this package settles as the market does. Only then is a bound given.
var accepted = accept.List{
	Fields: map[string]string{
		"Market": "Network Periods PriceCap PriceFloor Generators Loads Links States Scenarios Forecast Rules Solver Zonal RedispatchAtCost " +
			"LimitScale LineLimits RealTimeLimits Security Reserves Losses Intervals",
		"Security":   "Outages EmergencyRating DayAheadOnly RealTimeOnly",
		"Reserve":    "Name MW RealTimeMW Down Providers MaxShare ShortagePrice",
		"Provider":   "Generator MaxMW",
		"Zonal":      "Zones Transfers",
		"Zone":       "Name Buses",
		"Transfer":   "From To Limit",
		"Rules":      "VirtualFee PositionLimit OfferCap Forfeiture",
		"Line":       "Name From To Reactance Limit ShiftMW AngleRangeMW Resistance",
		"Generator":  "Name Bus Minimum Capacity Cost FixedCost Ramp InitialMW RealTimeCapacity RealTimeMinimum RealTimeOnly RealTime Commitment Storage",
		"Redispatch": "Fixed UpSlope Adjust Peaker",
		"Peaker":     "Curve BaseMW",
		"Commitment": "StartUpCost NoLoadCost InitiallyOn MinUp MinDown",
		"Storage":    "ChargeMW Energy Efficiency Initial Final",
		"Load":       "Name Bus MW Bid Minimum Deviation Actual BidDeviation",
		"Link":       "Name From To Minimum Capacity LossMW LossShare Cost FixedCost",
		"Portfolio":  "Name Conduct Offers Purchases Virtuals FTRs Forwards Collateral SellsAtCost CournotInRealTime DominantInRealTime",
		"Offer":      "Generator Markup Slope Share Blocks RealTime",
		"Forward":    "Bus MW Price",
		"Block":      "MW Price",
		"Purchase":   "Load MW",
		"Virtual":    "Bus UpToCongestion Sink MW Price IncReference DecReference",
		"FTR":        "Source Sink MW Price Option",
	},
	Conducts: []clearing.Conduct{clearing.Strategic, clearing.Cournot, clearing.Competitive},
	Kinds: []clearing.LeverKind{
		clearing.Markup, clearing.OfferSlope, clearing.OfferShare, clearing.BlockPrice, clearing.BlockMW, clearing.PurchaseMW, clearing.VirtualMW, clearing.VirtualPrice,
	},
	Refused: map[string]string{
		"Market.BinaryCommitment": "commitment is binary, so the market is not convex",
		"Market.PayAsBid":         "offers are paid as bid, and not at the prices that this search runs over",
		"Market.Horizon":          "hours clear a window at a time, so each book depends on the windows before it",
		"forward":                 "it chooses a forward contract's size",
		"ftr":                     "it chooses an FTR's size",
	},
}

// Fits says why the search cannot serve the agent whose space this is, or returns nil.
func Fits(market *clearing.Market, bids clearing.Bids, space *agents.Space) error {
	if len(space.Decisions) == 0 || bids[space.Decisions[0].Lever.Portfolio].Conduct != clearing.Strategic {
		return errors.New("it makes no bids of its own")
	}
	return accepted.Check(market, bids, space)
}

// isSettledPlainly reports whether the firm's profit is the sum of prices times MW, less the costs on its curves.
func (f *firm) isSettledPlainly() bool {
	own := f.portfolio
	if len(f.study.Reserves) > 0 && len(own.Offers)+len(own.Purchases) > 0 {
		return false
	}
	for _, offer := range own.Offers {
		if g := &f.study.Generators[offer.Generator]; g.Commitment != nil || g.Storage != nil {
			return false
		}
	}
	for _, bid := range own.Virtuals { // a bus without a forecast keeps its day-ahead price
		if forecast := f.study.Forecast; forecast != nil && (forecast[bid.Bus] == nil || bid.UpToCongestion && forecast[bid.Sink] == nil) {
			return false
		}
	}
	return !slices.ContainsFunc(own.FTRs, func(right clearing.FTR) bool { return right.Option }) &&
		(!f.study.Rules.Forfeiture || len(own.FTRs) == 0 || len(own.Virtuals) == 0) &&
		(len(own.Purchases) == 0 || len(own.Offers) == 0 && f.study.Forecast == nil && !f.study.Redispatches())
}

// books holds the books of one window in one state, for longer than a session does.
type books struct {
	dayAhead book.Book
	realTime []book.Book // by scenario; empty if real time depends on the schedule
	repeats  bool        // every scenario's book is the day-ahead one
}

func keep(to, from *book.Book) {
	bids := to.Book
	book.Copy(&bids, &from.Book)
	bids.Cap, bids.Floor = from.Cap, from.Floor
	*to = *from
	to.Book = bids
}

// readBooks fills in the responder's books.
func (r *Responder) readBooks(f *firm, state int) error {
	b := &r.books
	b.realTime, b.repeats = b.realTime[:0], true
	err := r.session.Books(f.bids, f.agent, f.space.Decisions[0].Lever.Period, state, func(next *book.Book) error {
		if next.Scenario == book.DayAhead {
			keep(&b.dayAhead, next)
			return nil
		}
		b.realTime = slices.Grow(b.realTime, 1)[:next.Scenario+1]
		keep(&b.realTime[next.Scenario], next)
		b.repeats = b.repeats && book.Same(&b.dayAhead.Book, &next.Book)
		return nil
	})
	b.repeats = b.repeats && len(b.realTime) > 0 && !r.hasTwoGrids()
	return err
}

func (r *Responder) firstPeriod(f *firm) int {
	period := f.space.Decisions[0].Lever.Period
	return period - period%r.books.dayAhead.Hours
}

// meanRealTime returns the expected real-time prices by node, at the standing bids. It is nil if the firm takes no
// position against them, or they depend on the schedule.
func (r *Responder) meanRealTime(f *firm) ([]float64, error) {
	b, forecast := &r.books, f.study.Forecast
	if len(f.portfolio.Virtuals)+len(f.portfolio.Purchases) == 0 || forecast == nil && len(b.realTime) == 0 {
		return nil, nil
	}
	mean := make([]float64, len(b.dayAhead.Fixed))
	for scenario, probability := range f.study.ScenarioProbabilities() {
		if forecast != nil {
			for node := range mean {
				mean[node] += probability * forecast[node%len(forecast)].At(r.firstPeriod(f)+node/len(forecast), scenario)
			}
			continue
		}
		award, err := r.kernelFor(&b.realTime[scenario]).auction.Clear(&b.realTime[scenario].Book)
		if err != nil {
			return nil, err
		}
		intervals, buses := b.realTime[scenario].Intervals, len(mean)/b.dayAhead.Hours
		for step := range b.realTime[scenario].Hours {
			floats.AddScaled(mean[step/intervals*buses:][:buses], probability/float64(intervals), award.Price[step*buses:][:buses])
		}
	}
	return mean, nil
}

// meetsOneClearing reports whether, in the state whose books have been read, the firm's profit is that of the
// day-ahead clearing alone.
func (r *Responder) meetsOneClearing(f *firm) bool {
	own := f.portfolio
	switch {
	case !f.isSettledPlainly():
		return false
	case f.study.Forecast != nil:
		return true
	case len(own.Offers) == 0:
		return len(r.books.realTime) > 0
	}
	isSeparate := slices.ContainsFunc(own.Offers, func(offer clearing.Offer) bool { return offer.RealTime != nil })
	return (r.books.repeats && !isSeparate || f.study.RedispatchAtCost) && len(own.Virtuals) == 0 && !f.hasFollowers()
}

// hasFollowers reports whether some day-ahead bids answer the real-time prices that the firm's offers bring about.
func (f *firm) hasFollowers() bool {
	return slices.ContainsFunc(f.bids, func(p clearing.Portfolio) bool { return p.Conduct != clearing.Strategic })
}

// isOneHour reports whether the books are of one hour, and the searches see all that those hold. A firm without
// generators meets real time only through its prices.
func (r *Responder) isOneHour(f *firm) bool {
	b := &r.books
	for i := 0; i < len(b.realTime) && len(f.portfolio.Offers) > 0; i++ {
		if !r.isFaithful(&b.realTime[i]) {
			return false
		}
	}
	return b.dayAhead.Hours == 1 && r.isFaithful(&b.dayAhead)
}

// view is some of the clearings that a firm's bid meets, each as a list of hours.
type view struct {
	dayAhead, realTime [][]*reading
	isWhole            bool // there is one, of one hour, and it is the firm's whole problem
}

// view reads the first, middle and last day-ahead states, and the scenarios of least and most demand in the middle one.
func (r *Responder) view(f *firm) (*view, error) {
	v, states := &view{}, len(f.study.StateProbabilities())
	for _, state := range slices.Compact([]int{0, states / 2, states - 1}) {
		if err := r.readBooks(f, state); err != nil {
			return nil, err
		}
		realTime, err := r.meanRealTime(f)
		if err != nil {
			return nil, err
		}
		v.dayAhead = append(v.dayAhead, r.readHours(f, &r.books.dayAhead, state, realTime))
		v.isWhole = states == 1 && r.isOneHour(f) && r.meetsOneClearing(f)
		if b := &r.books; state == states/2 && !b.repeats && len(b.realTime) > 0 && len(f.portfolio.Offers) > 0 && !f.study.RedispatchAtCost {
			supplied := make([]float64, len(b.realTime))
			for scenario := range supplied {
				supplied[scenario] = floats.Sum(b.realTime[scenario].Fixed)
			}
			for _, scenario := range slices.Compact([]int{floats.MinIdx(supplied), floats.MaxIdx(supplied)}) {
				var hours []*reading
				for step, n := 0, b.realTime[scenario].Intervals; step < b.realTime[scenario].Hours; step += n {
					hours = append(hours, r.readStep(f, &b.realTime[scenario], step+n/2, state, nil))
				}
				v.realTime = append(v.realTime, hours)
			}
		}
	}
	return v, nil
}

func (r *Responder) readHours(f *firm, b *book.Book, state int, realTime []float64) (hours []*reading) {
	for step := range b.Hours {
		hours = append(hours, r.readStep(f, b, step, state, realTime))
	}
	return hours
}

func (r *Responder) readStep(f *firm, b *book.Book, step, state int, realTime []float64) *reading {
	k := r.kernelFor(b)
	if step < b.Intervals {
		k.watchOutagesOf(b)
	}
	in := f.read(b, k, r.firstPeriod(f), step, state, realTime)
	r.workCounter.add(workPerPlace * int64(2*len(b.Variables)+4*len(b.Fixed)/b.Hours))
	return in
}

// constantProfit returns the part of the firm's real profit that no market of this package holds: its fixed costs,
// the prices of its FTRs and forward contracts, and what its loads would earn if they bought nothing day-ahead.
func (r *Responder) constantProfit(f *firm) (profit float64, err error) {
	if len(f.portfolio.Purchases) > 0 {
		bids := slices.Clone(f.bids)
		bids[f.agent].FTRs, bids[f.agent].Forwards = nil, nil
		focus, err := r.session.Focus(bids, f.agent, f.levers())
		if err != nil {
			return 0, err
		}
		if profit, err = focus.Profit(make([]float64, len(f.current))); err != nil {
			return 0, err
		}
	}
	for hour := range r.books.dayAhead.Hours {
		for _, offer := range f.portfolio.Offers {
			profit -= f.study.Generators[offer.Generator].FixedCost
		}
		for _, right := range f.portfolio.FTRs {
			profit -= right.MW[r.firstPeriod(f)+hour] * right.Price
		}
		for _, contract := range f.portfolio.Forwards {
			if period := r.firstPeriod(f) + hour; contract.Price != nil {
				profit += contract.MW[period] * contract.Price[period]
			}
		}
	}
	return profit, nil
}
