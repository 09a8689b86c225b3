package pricemaker

import (
	"cmp"
	"math"
	"slices"
	"time"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/internal/solver/milp"
)

// Settings tunes a search. Only TimeLimit has no default, and only a Solver or a robust search needs it.
type Settings struct {
	Solver    *milp.Solver // nil for no bound
	TimeLimit time.Duration
	Workers   int

	PriceTick, StepMW float64 // bids are multiples of these

	MustOffer bool // every block is offered whole, at rising prices
	TwoSided  bool // a virtual bid buys its MW below its price, and sells them above it
	Contested bool // other firms will answer its bids
}

// The grid of bids by default: a cent, where prices are of ordinary size, and a step that costs next to nothing.
const (
	defaultTick   = 0.01
	defaultStepMW = 1e-4
)

// Problem is one firm's choice of bids against the others' standing ones. It is not safe for concurrent use.
type Problem struct {
	Settings
	market  *clearing.Market
	bids    clearing.Bids
	firm    int
	session *clearing.Session

	books                   [][]*book // by period and day-ahead state
	unit                    float64
	rampedRivals, rampedOwn []int // generators whose ramps can bind
	deadline                time.Time
}

// New poses the problem of the firm whose space this is. An error says why the study does not fit, and what would.
func New(market *clearing.Market, bids clearing.Bids, firm int, space *agents.Space, settings Settings) (*Problem, error) {
	p, err := Outline(market, bids, firm, space, settings)
	if err != nil {
		return nil, err
	}
	network := market.Network
	loopFlows := make([]float64, len(network.Lines()))
	network.Flows(loopFlows, make([]float64, len(network.Buses())), network.NewScratch())
	p.books[0][0].rows.addLines(network, p.rampedBuses(), loopFlows) // all books share their rows
	p.session, err = clearing.NewSession(market, settings.Workers)
	return p, err
}

// Outline is New without the shift factors, which a check of the study does not need. Only the problem's Check methods
// may be called.
func Outline(market *clearing.Market, bids clearing.Bids, firm int, space *agents.Space, settings Settings) (*Problem, error) {
	if err := checkFit(market, bids, firm, space); err != nil {
		return nil, err
	}
	p := &Problem{Settings: settings, market: market, bids: bids.Clone(), firm: firm}
	r := &reader{Problem: p, ranges: map[clearing.Lever]agents.Range{}, offerOf: map[int]*clearing.Offer{}, buyerOf: map[int]*clearing.Purchase{}}
	for _, d := range space.Decisions {
		r.ranges[d.Lever] = d.Range
	}
	for _, portfolio := range bids {
		for k, offer := range portfolio.Offers {
			r.offerOf[offer.Generator] = &portfolio.Offers[k]
		}
		for k, purchase := range portfolio.Purchases {
			r.buyerOf[purchase.Load] = &portfolio.Purchases[k]
		}
	}
	if r.readBooks(); r.misfit != nil {
		return nil, r.misfit
	}
	p.findUnit()
	p.PriceTick, p.StepMW = cmp.Or(p.PriceTick, defaultTick*p.unit), cmp.Or(p.StepMW, defaultStepMW)
	p.hold(bids[firm].FTRs)
	if own := &p.bids[firm]; p.TwoSided {
		for _, v := range p.portfolio().Virtuals {
			clear(v.MW)
			own.Virtuals = append(own.Virtuals, v)
		}
	}
	return p, nil
}

func (r *reader) readBooks() {
	for g := range r.market.Generators {
		if !r.isOwn(g) && r.rampCanBind(g) {
			r.rampedRivals = append(r.rampedRivals, g)
		} else if r.rampCanBind(g) {
			r.rampedOwn = append(r.rampedOwn, g)
		}
	}
	rows := newRows(r.market.Network, r.rampedBuses())
	r.books = make([][]*book, r.market.Periods)
	for period := range r.books {
		for state := 0; state < len(r.market.StateProbabilities()) && r.misfit == nil; state++ {
			r.books[period] = append(r.books[period], r.readBook(period, state, rows))
		}
	}
}

func (p *Problem) rampedBuses() (buses []int) {
	for _, g := range slices.Concat(p.rampedRivals, p.rampedOwn) {
		buses = append(buses, p.market.Generators[g].Bus)
	}
	return buses
}

// findUnit sets the unit from the median price.
func (p *Problem) findUnit() {
	const ordinary = 30 // $/MWh
	var prices []float64
	for _, states := range p.books {
		for _, rival := range states[0].rivals {
			if !rival.isFirm && rival.ask != 0 {
				prices = append(prices, math.Abs(rival.ask))
			}
		}
		for _, l := range states[0].legs {
			if l.cost != 0 {
				prices = append(prices, math.Abs(l.cost))
			}
		}
	}
	if p.unit = 1; prices != nil {
		slices.Sort(prices)
		p.unit = math.Pow10(3 * int(math.Round(math.Log10(prices[len(prices)/2]/ordinary)/3)))
	}
	for _, b := range slices.Concat(p.books...) {
		b.unit = p.unit
	}
}

// hold makes some FTRs the firm's only ones.
func (p *Problem) hold(rights []clearing.FTR) {
	for period, states := range p.books {
		payout, dearer := make([]float64, len(states[0].fixed)), 0.0
		for _, right := range rights {
			along(right.Sink, right.Source, 1).inject(payout, right.MW[period])
			dearer += right.MW[period] * right.Price
		}
		for f := 0; states[0].payout != nil && f < len(p.bids[p.firm].FTRs); f++ {
			dearer -= p.bids[p.firm].FTRs[f].MW[period] * p.bids[p.firm].FTRs[f].Price
		}
		for _, b := range states {
			b.payout, b.constant = payout, b.constant-dearer
		}
	}
	p.bids[p.firm].FTRs = rights
}

// write puts orders into the firm's standing bids.
func (p *Problem) write(legs []leg, orders []order) {
	own := &p.bids[p.firm]
	for i, l := range legs {
		switch o := orders[i]; {
		case l.kind == offerLeg:
			own.Offers[l.item].Blocks[l.period][l.block] = clearing.Block{MW: o.mw, Price: o.ask}
		case l.kind != virtualLeg:
		case p.TwoSided: // the DECs follow all the INCs
			position := l.item
			if l.side < 0 {
				position += len(own.Virtuals) / 2
			}
			writeVirtual(&own.Virtuals[position], &l, o)
		case l.side > 0 && o.mw >= orders[i+1].mw:
			writeVirtual(&own.Virtuals[l.item], &l, order{o.mw - orders[i+1].mw, o.ask})
		case l.side < 0 && o.mw > orders[i-1].mw:
			writeVirtual(&own.Virtuals[l.item], &l, order{o.mw - orders[i-1].mw, o.ask})
		}
	}
}

// standing returns the firm's standing bids as orders on a book's legs.
func (p *Problem) standing(b *book) []order {
	own, orders := &p.bids[p.firm], b.idle()
	for i, l := range b.legs {
		switch l.kind {
		case offerLeg:
			offered := own.Offers[l.item].Blocks[l.period][l.block]
			orders[i] = order{offered.MW, offered.Price}
		case virtualLeg:
			v := &own.Virtuals[l.item]
			if orders[i].mw = max(0, l.side*v.MW[l.period]); v.Price != nil {
				orders[i].ask = askFactor(v, l.side) * v.Price[l.period]
			}
		}
	}
	return orders
}

func writeVirtual(v *clearing.Virtual, l *leg, o order) {
	if v.MW[l.period] = l.side*o.mw + 0; v.Price != nil {
		v.Price[l.period] = askFactor(v, l.side)*o.ask + 0
	}
}

// portfolio returns a copy of the firm's standing bids.
func (p *Problem) portfolio() clearing.Portfolio { return p.bids[p.firm : p.firm+1].Clone()[0] }

// realProfits clears the standing bids in the real market, and returns the firm's expected profit by hour.
func (p *Problem) realProfits() ([]float64, error) {
	outcome, err := p.session.Clear(p.bids)
	if err != nil {
		return nil, err
	}
	profits := make([]float64, len(outcome.Hours))
	for period := range profits {
		profits[period] = outcome.Hours[period].Portfolios[p.firm].Profit
	}
	return profits, nil
}
