package clearing

import (
	"fmt"
	"math"

	"dartlab/internal/solver/dispatch"
)

// A Cournot or competitive participant is a bid too. It values a day-ahead position at the expected real-time
// price. A Cournot one also expects the price to fall by the slope of demand for each MW that it sells, so its
// first-order conditions are those of the extra cost
//
//	Σ over places  slope·(its net sales there + its FTRs' sinks less sources there)² / 2.
//
// A place is a bus. For an owner of generators it is an island, since it can sell its output at any bus, at
// transmission prices that it takes as given. See Guo, chapter 2.

// followers is a worker's working memory for these participants.
type followers struct {
	expected        []differential // real-time price by node
	hasExpectations bool           // false while a first guess is made, without arbitrage
	outcome         []differential // the mean real-time price that follows from expected
	fixedPoint

	demandResponse []float64 // by node, then by island: the MW that demand rises when the price falls by one
	exposures      []exposure
	group          []exposure
}

// exposure is a variable's net sale at a place, for each unit of it.
type exposure struct {
	place, variable int
	weight          float64
}

// addArbitrage bids a follower's virtual position: a variable for each side, at the expected real-time price.
func (l *worker) addArbitrage(s *stage, to *slot, bid *Virtual, hour int) {
	most, value, sink := bid.MW[l.first+hour], differential{}, l.node(hour, bid.Sink)
	if limit := l.market.Rules.PositionLimit; limit != nil {
		most = min(most, *limit)
	}
	if !l.hasExpectations {
		most = 0
	} else if value = l.expected[to.node]; bid.UpToCongestion {
		value = value.Plus(-1, l.expected[sink])
	}
	for _, side := range [2]float64{1, -1} {
		at := [2]dispatch.Injection{{Bus: int(to.node), Weight: side}}
		if bid.UpToCongestion {
			at[1] = dispatch.Injection{Bus: sink, Weight: -side}
		}
		c := curve{shift: fixed(l.market.Rules.VirtualFee).Plus(side, value), hi: fixed(most)}
		s.variable(l.penalised(c, l.virtualCentres, s.virtuals, side), at)
		to.end++
	}
}

// addConduct adds each follower's collateral, and each Cournot one's view of demand.
func (l *worker) addConduct(s *stage) error {
	l.findDemandSlopes(s)
	for p := range l.bids {
		portfolio := &l.bids[p]
		if portfolio.Conduct != Strategic && portfolio.Collateral != nil {
			l.addCollateral(s, p)
		}
		for hour := 0; hour < l.plan.hours && portfolio.Conduct == Cournot; hour++ {
			if err := l.steepen(s, p, hour); err != nil {
				return err
			}
		}
	}
	return nil
}

func (l *worker) virtualSlot(s *stage, hour, p, v int) *slot {
	return &s.virtuals[hour*l.plan.virtuals+l.plan.firstVirtual[p]+v]
}

func (l *worker) addCollateral(s *stage, p int) {
	limit := s.limit(fixed(math.Inf(-1)), fixed(*l.bids[p].Collateral))
	for hour := range l.plan.hours {
		for v, bid := range l.bids[p].Virtuals {
			if of := l.virtualSlot(s, hour, p, v); of.end > of.first {
				limit.Terms = append(limit.Terms,
					dispatch.Term{Variable: int(of.first), Weight: bid.IncReference},
					dispatch.Term{Variable: int(of.first) + 1, Weight: bid.DecReference})
			}
		}
	}
}

func (l *worker) findDemandSlopes(s *stage) {
	nodes := len(s.grid.islandOf)
	l.demandResponse = zeroed(l.demandResponse, nodes+s.grid.islands)
	for hour := range l.plan.hours {
		for i := range l.market.Loads {
			load := &l.market.Loads[i]
			if slope := load.Bid.At(l.first+hour, l.state).pieces()[0].Slope; slope < 0 && (s != l.realTime || load.staysOnCurve()) {
				node := l.node(hour, load.Bus)
				l.demandResponse[node] -= 1 / slope
				l.demandResponse[nodes+s.grid.islandOf[node]] -= 1 / slope
			}
		}
	}
}

// placeOf returns the place at which portfolio p sees a node. A bus with no sloped demand of its own is seen
// with its island.
func (l *worker) placeOf(s *stage, p, node int) int {
	if len(l.bids[p].Offers) > 0 || l.demandResponse[node] == 0 {
		return len(s.grid.islandOf) + s.grid.islandOf[node]
	}
	return node
}

func (l *worker) steepen(s *stage, p, hour int) error {
	portfolio := &l.bids[p]
	l.exposures = l.exposures[:0]
	expose := func(of *slot) {
		for j := int(of.first); j < int(of.end); j++ {
			for _, at := range s.book.Variables[j].At {
				if at.Weight != 0 {
					l.exposures = append(l.exposures, exposure{l.placeOf(s, p, at.Bus), j, at.Weight})
				}
			}
		}
	}
	for _, offer := range portfolio.Offers {
		expose(l.generatorSlot(s, hour, offer.Generator))
	}
	field, offset := "real_time_conduct", l.scheduledAt
	if s != l.realTime {
		field, offset = "conduct", l.rightsAt
		for _, purchase := range portfolio.Purchases {
			expose(&s.loads[hour*len(l.market.Loads)+purchase.Load])
		}
		for v := range portfolio.Virtuals {
			expose(l.virtualSlot(s, hour, p, v))
		}
	}
	for len(l.exposures) > 0 {
		place, others := l.exposures[0].place, l.exposures[:0]
		l.group = l.group[:0]
		for _, e := range l.exposures {
			if e.place == place {
				l.group = append(l.group, e)
			} else {
				others = append(others, e)
			}
		}
		if l.exposures = others; l.demandResponse[place] == 0 {
			return &InvalidError{"agent", portfolio.Name, field, fmt.Sprintf(
				`"cournot" needs a sloped demand curve, and there is none where it trades in hour %d; give a load bid = { intercept, slope }, or make the agent "strategic"`, l.first+hour+1)}
		}
		l.steepenPlace(s, 1/l.demandResponse[place], offset(s, p, hour, place))
	}
	return nil
}

// addRealTimeConduct adds the view of demand of each portfolio that is Cournot in real time, and any softening.
func (l *worker) addRealTimeConduct(s *stage) error {
	l.addProximalDemand(s)
	if !l.plan.hasRealTimeCournot {
		return nil
	}
	l.findDemandSlopes(s)
	for p := range l.bids {
		for hour := 0; hour < l.plan.hours && l.bids[p].Conduct != Strategic && l.bids[p].CournotInRealTime; hour++ {
			if err := l.steepen(s, p, hour); err != nil {
				return err
			}
		}
	}
	return nil
}

// scheduledAt returns what turns a portfolio's real-time variables at a place into its change from the schedule.
func (l *worker) scheduledAt(s *stage, p, hour, place int) (offset differential) {
	for _, offer := range l.bids[p].Offers {
		if of := l.generatorSlot(s, hour, offer.Generator); l.placeOf(s, p, int(of.node)) == place {
			offset = offset.Plus(1, of.base).Plus(-1, l.schedule(hour, offer.Generator))
		}
	}
	return offset
}

// rightsAt returns the MW of a portfolio's FTR obligations that sink at a place, less those that start there.
// Under forfeiture they pay nothing for moving the price, and so count as none.
func (l *worker) rightsAt(s *stage, p, hour, place int) (net differential) {
	for f, right := range l.bids[p].FTRs {
		if right.Option || l.market.Rules.Forfeiture {
			continue
		}
		size := l.ftrSize(p, f, hour)
		if l.placeOf(s, p, l.node(hour, right.Sink)) == place {
			net = net.Plus(1, size)
		}
		if l.placeOf(s, p, l.node(hour, right.Source)) == place {
			net = net.Plus(-1, size)
		}
	}
	return net
}

// steepenPlace adds the cost slope·(Σ group + rights)²/2.
func (l *worker) steepenPlace(s *stage, slope float64, rights differential) {
	group := l.group
	// The two sides of one position are never both used, so their squares add up to the square of their sum.
	isOnePosition := len(group) == 1 || len(group) == 2 && group[1].variable == group[0].variable+1 &&
		group[0].weight == -group[1].weight && l.areTwoSides(s, group[0].variable)
	if isOnePosition {
		for _, e := range group {
			s.book.Variables[e.variable].Steepen += slope
			s.book.Variables[e.variable].Shift += slope * e.weight * rights.Value
			for k := range s.directions {
				s.changes[k].Variables[e.variable].Shift += slope * e.weight * rights.Slope[k]
			}
		}
		return
	}
	total := curve{shift: rights.Times(slope), steepen: fixed(slope), lo: fixed(math.Inf(-1)), hi: fixed(math.Inf(1))}
	sum := s.variable(&total, [2]dispatch.Injection{})
	limit := s.limit(differential{}, differential{})
	limit.Terms = append(limit.Terms, dispatch.Term{Variable: sum, Weight: -1})
	for _, e := range group {
		limit.Terms = append(limit.Terms, dispatch.Term{Variable: e.variable, Weight: e.weight})
	}
}

func (l *worker) areTwoSides(s *stage, first int) bool {
	for i := range s.virtuals {
		if of := &s.virtuals[i]; int(of.first) == first && of.end == of.first+2 {
			return true
		}
	}
	return false
}

// checkConduct finds what followers' bids lack, without clearing.
func (l *worker) checkConduct(bids Bids) error {
	l.bids, l.hasExpectations, l.expected = bids, true, make([]differential, len(l.dayAhead.grid.islandOf))
	if l.market.Forecast != nil {
		if err := l.expectForecast(); err != nil {
			return err
		}
	}
	return l.writeDayAhead(l.dayAhead, nobody)
}
