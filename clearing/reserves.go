package clearing

import (
	"math"

	"dartlab/internal/solver/dispatch"
	"dartlab/internal/solver/piecewise"
)

// Reserve is spare capacity that the operator buys with energy, in both markets. A unit's output and upward reserves fit
// its capacity, and its output less its downward reserves fits its minimum. Units offer it at no price of its own, so
// its price is the energy profit that they forgo. Loads are charged for it by their real-time consumption.
type Reserve struct {
	Name       string
	MW         Table[float64] // required, by state
	RealTimeMW Table[float64] // by scenario; nil for MW
	Down       bool

	Providers     []Provider
	MaxShare      *float64 // the most that a unit holds, as a share of its capacity; nil for no limit
	ShortagePrice *float64 // $/MWh for each MW that is not held; nil for the price cap, and +Inf if all must be
}

// Provider is a generator that may hold a reserve.
type Provider struct {
	Generator int
	MaxMW     Table[float64] // by period; nil for no limit
}

// Reserved is how one [Reserve] cleared in one market.
type Reserved struct {
	Price    float64
	MW       []float64 // by provider; in real time the whole amount
	Shortage float64   // MW
	Payment  float64   // $ to its providers; in real time for the change from day-ahead
}

// provisions numbers each reserve's providers, one reserve after another.
type provisions struct {
	first       []int         // by reserve, and then the count
	byGenerator [][]provision // nil without reserves
}

type provision struct{ reserve, index int }

func newProvisions(m *Market) (p provisions) {
	if len(m.Reserves) == 0 {
		return p
	}
	p.first, p.byGenerator = []int{0}, make([][]provision, len(m.Generators))
	for k, reserve := range m.Reserves {
		for i, provider := range reserve.Providers {
			p.byGenerator[provider.Generator] = append(p.byGenerator[provider.Generator], provision{k, p.first[k] + i})
		}
		p.first = append(p.first, p.first[k]+len(reserve.Providers))
	}
	return p
}

func (p *provisions) count() int { return p.first[len(p.first)-1] }

// requirement is one reserve's row in one step, and its variable for a shortage.
type requirement struct{ limit, shortage int32 }

// addReserves adds each unit's reserves within its headroom, and each requirement.
func (w *bookWriter) addReserves(s *stage) {
	s.held, s.requirements = s.held[:0], s.requirements[:0]
	for step := range s.grid.hours {
		hour := w.moveTo(s, step)
		for k := range w.market.Reserves {
			w.addRequirement(s, hour, k)
		}
		for g, own := range w.plan.provisions.byGenerator {
			if own != nil {
				w.addHeadroom(s, hour, g, false)
				w.addHeadroom(s, hour, g, true)
			}
		}
	}
}

func (w *bookWriter) addRequirement(s *stage, hour, k int) {
	reserve, period := &w.market.Reserves[k], w.first+hour
	mw, row := reserve.MW.At(period, w.state), requirement{int32(len(s.book.Limits)), nobody}
	if s.kind == realTimeStage && reserve.RealTimeMW != nil {
		mw = inRealTime(w.window, reserve.RealTimeMW, hour)
	}
	sum := s.between(mw, math.Inf(1))
	sum.limit.IsPriced = true
	for i := range reserve.Providers {
		j := w.offerReserve(s, hour, k, &reserve.Providers[i])
		if s.held = append(s.held, j); j != nobody {
			sum.term(1, j)
		}
	}
	if price := reserve.shortagePrice(w.market); isBelowInfinity(price) {
		row.shortage = int32(s.variable(&curve{shift: fixed(price), hi: fixed(math.Inf(1))}, [2]dispatch.Injection{}))
		s.book.Variables[row.shortage].Last = true
		sum.term(1, row.shortage)
	}
	s.requirements = append(s.requirements, row)
}

func (r *Reserve) shortagePrice(m *Market) float64 {
	if r.ShortagePrice == nil {
		return m.PriceCap
	}
	return *r.ShortagePrice
}

// offerReserve returns a provider's variable, or nobody if it can hold none in this market.
func (w *bookWriter) offerReserve(s *stage, hour, k int, provider *Provider) int32 {
	g, reserve := provider.Generator, &w.market.Reserves[k]
	unit := &w.market.Generators[g]
	lo, hi := w.bounds(s, unit, w.step(s, hour))
	if s.kind == dayAheadStage && unit.RealTimeOnly || lo == hi && w.units[g].isConstant && unit.RealTimeCapacity == nil {
		return nobody
	}
	offer := curve{hi: fixed(min(provider.MaxMW.Or(math.Inf(1), w.first+hour, 0), hi-lo))}
	if share := reserve.MaxShare; share != nil && *share == 0 {
		offer.hi.Value = 0
	} else if share != nil {
		offer.hi.Value = min(offer.hi.Value, *share*max(hi, 0))
	}
	if s.kind == dayAheadStage && w.hasExpectations && w.sellsReserveAtExpectedPrice(g) {
		offer.shift = w.expected[w.reserveEntry(hour, k)]
		offer = *w.proximal.penalised(offer, w.proximal.reserveCentres, len(s.held), 1)
	}
	return int32(s.variable(&offer, [2]dispatch.Injection{}))
}

// sellsReserveAtExpectedPrice is [window.sellsAtExpectedPrice] for reserves.
func (w *window) sellsReserveAtExpectedPrice(g int) bool {
	owner := w.plan.generatorOwner[g]
	return w.conductOf(owner) != Strategic && !w.bids[owner.portfolio].SellsAtCost && w.market.Forecast == nil
}

// reserveEntry returns the place of a reserve's price among the expected ones, which follow those of the nodes.
func (w *window) reserveEntry(hour, k int) int {
	return len(w.dayAhead.grid.islandOf) + hour*len(w.market.Reserves) + k
}

// reserveAt is the reverse of reserveEntry.
func (w *window) reserveAt(entry int) (hour, k int, isReserve bool) {
	if entry -= len(w.dayAhead.grid.islandOf); entry < 0 {
		return 0, 0, false
	}
	return entry / len(w.market.Reserves), entry % len(w.market.Reserves), true
}

// addHeadroom keeps a unit's reserves of one direction within what its output leaves.
func (w *bookWriter) addHeadroom(s *stage, hour, g int, isDown bool) {
	unit, step := &w.market.Generators[g], w.step(s, hour)
	lo, hi := w.bounds(s, unit, step)
	side, bound := 1.0, hi
	if isDown && unit.Commitment != nil {
		side, bound = -1, w.minimum(s, unit, step)
	} else if isDown {
		side, bound = -1, lo
	}
	var sum linear
	for _, own := range w.plan.provisions.byGenerator[g] {
		j := s.held[step*w.plan.provisions.count()+own.index]
		if j == nobody || w.market.Reserves[own.reserve].Down != isDown || math.IsInf(bound, 0) {
			continue
		}
		if sum.limit == nil {
			sum = s.between(math.Inf(-1), 0).output(side, w.generatorSlot(s, hour, g))
		}
		sum.term(1, j)
	}
	switch of := w.generatorSlot(s, hour, g); {
	case sum.limit == nil:
	case s.kind == realTimeStage && unit.RealTime.Fixed && !w.ignoresSchedule:
		// Its output is given, and a shortage or an outage may have left that beyond its bounds.
		if unit.Commitment != nil {
			sum.constant(-side*bound, w.committed(w.dayAhead, hour, g))
		} else {
			sum.constant(-side*bound, one)
		}
		if sum.limit.Hi < 0 && of.first == of.end {
			sum.constant(1, fixed(sum.limit.Hi))
		}
	case unit.Commitment != nil:
		w.addShare(sum, -side*bound, hour, g)
	default:
		sum.constant(-side*bound, one)
	}
}

func (w *window) requirementOf(s *stage, hour, k int) requirement {
	return s.requirements[w.step(s, hour)*len(w.market.Reserves)+k]
}

func (w *window) reservePrice(s *stage, hour, k int) differential {
	limit := w.requirementOf(s, hour, k).limit
	price := fixed(s.award.LimitPrice[limit])
	for way := range s.rates {
		price.Slope[way] = s.rates[way].LimitPrice[limit]
	}
	return price
}

// reserveHeld returns the MW of one provision.
func (w *window) reserveHeld(s *stage, hour, index int) differential {
	if j := s.held[w.step(s, hour)*w.plan.provisions.count()+index]; j != nobody {
		return s.x(j)
	}
	return differential{}
}

// payReserve adds factor times what a provision receives in one market.
func (l *ledger) payReserve(sum *piecewise.Quadratic, factor float64, in stageKind, hour int, own provision) {
	if sold := l.reserveHeld(l.dayAhead, hour, own.index); in == dayAheadStage {
		sum.AddProduct(factor, sold, l.reservePrice(l.dayAhead, hour, own.reserve))
	} else if l.market.Forecast == nil {
		sum.AddProduct(factor, l.reserveHeld(l.realTime, hour, own.index).Plus(-1, sold), l.reservePrice(l.realTime, hour, own.reserve))
	}
}

// payReserves adds factor times what a generator receives for its reserves in both markets.
func (l *ledger) payReserves(sum *piecewise.Quadratic, factor float64, hour, g int) {
	for i := 0; len(l.market.Reserves) > 0 && i < len(l.plan.provisions.byGenerator[g]); i++ {
		l.payReserve(sum, factor, dayAheadStage, hour, l.plan.provisions.byGenerator[g][i])
		l.payReserve(sum, factor, realTimeStage, hour, l.plan.provisions.byGenerator[g][i])
	}
}

// addReserveMoney adds factor times what a portfolio's generators receive for reserves, less what its loads are charged.
func (l *ledger) addReserveMoney(sum *piecewise.Quadratic, factor float64, p int) {
	for hour := 0; hour < l.kept && len(l.market.Reserves) > 0; hour++ {
		for _, offer := range l.bids[p].Offers {
			l.payReserves(sum, factor, hour, offer.Generator)
		}
		if len(l.bids[p].Purchases) == 0 {
			continue
		}
		var paid piecewise.Quadratic
		var own differential
		for g := range l.market.Generators {
			l.payReserves(&paid, 1, hour, g)
		}
		for _, purchase := range l.bids[p].Purchases {
			own = own.Plus(1, l.chargeable(hour, purchase.Load))
		}
		if all := l.allChargeable(hour); all.Value > boundToleranceMW {
			l.addTimes(sum, -factor, l.share(own, all), &paid)
		}
	}
}

// recordReserves adds weight times a stage's reserves and their prices to a dispatch.
func (r *recorder) recordReserves(d *Dispatch, s *stage, hour int, weight float64) {
	for k := range d.Reserves {
		to := &d.Reserves[k]
		to.Price += weight * r.reservePrice(s, hour, k).Value
		if j := r.requirementOf(s, hour, k).shortage; j != nobody {
			to.Shortage += weight * s.award.X[j]
		}
		for i := range to.MW {
			to.MW[i] += weight * r.reserveHeld(s, hour, r.plan.provisions.first[k]+i).Value
		}
	}
}

// settleReserves pays for both markets' reserves, as the loads' shares are known only in real time. If nothing is consumed,
// the operator bears the cost.
func (r *recorder) settleReserves(h *Hour, hour int, weight float64) {
	var paid [2]float64 // by market
	for g, provided := range r.plan.provisions.byGenerator {
		for _, own := range provided {
			var dayAhead, realTime piecewise.Quadratic
			r.ledger.payReserve(&dayAhead, weight, dayAheadStage, hour, own)
			r.ledger.payReserve(&realTime, weight, realTimeStage, hour, own)
			h.Generators[g].DayAhead += dayAhead.Value
			h.Generators[g].RealTime += realTime.Value
			h.DayAhead.Reserves[own.reserve].Payment += dayAhead.Value
			h.RealTime.Reserves[own.reserve].Payment += realTime.Value
			paid[dayAheadStage] += dayAhead.Value
			paid[realTimeStage] += realTime.Value
		}
	}
	all := r.ledger.allChargeable(hour).Value
	if all <= boundToleranceMW {
		h.DayAheadRent, h.RealTimeRent = h.DayAheadRent-paid[dayAheadStage], h.RealTimeRent-paid[realTimeStage]
		return
	}
	for i := range h.Loads {
		share := r.ledger.chargeable(hour, i).Value / all
		h.Loads[i].DayAhead -= share * paid[dayAheadStage]
		h.Loads[i].RealTime -= share * paid[realTimeStage]
	}
}

func (c *checker) reserves() {
	names := map[string]bool{}
	isAmount := func(mw float64) bool { return mw >= 0 && isBelowInfinity(mw) }
	for k := range c.market.Reserves {
		r := &c.market.Reserves[k]
		c.kind, c.name = "reserve", r.Name
		c.require(r.Name != "", "name", "is missing")
		c.require(r.Name == "" || !names[r.Name], "name", "is used by another reserve; rename one")
		names[r.Name] = true
		c.require(r.MW != nil, "mw", "is missing; give the MW that are required")
		c.numbers("mw", r.MW, c.states(), isAmount, "zero or more MW")
		c.realTimeNumbers("real_time_mw", r.RealTimeMW, isAmount, "zero or more MW")
		c.require(r.RealTimeMW == nil || c.market.Forecast == nil, "real_time_mw", needsRealTime)
		c.require(r.MaxShare == nil || *r.MaxShare >= 0 && *r.MaxShare <= 1, "max_share", "must be from 0 to 1")
		c.require(r.shortagePrice(c.market) >= 0, "shortage_price", "is %g; give zero or more $/MWh", r.shortagePrice(c.market))
		isListed := map[int]bool{}
		for _, provider := range r.Providers {
			g := provider.Generator
			c.require(g >= 0 && g < len(c.market.Generators) && !isListed[g], "units", "names position %d twice, or it is not in the market", g)
			c.numbers("max_mw", provider.MaxMW, 1, isNotNegative, "zero or more MW")
			isListed[g] = true
		}
	}
}
