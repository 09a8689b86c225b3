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
//	Σ over places  slope·(its net sales there + its FTRs' sinks less sources there − its forward sales there)² / 2.
//
// A place is a bus. For an owner of generators it is an island, since it can sell its output at any bus, at
// transmission prices that it takes as given. See Guo, chapter 2.

// conductWriter adds these participants to a book.
type conductWriter struct {
	*window
	proximal *proximalPoint

	demandResponse   []float64 // by node, then by island: the MW that demand rises when the price falls by one
	exposures, group []exposure
}

// exposure is a variable's net sale at a place, for each unit of it.
type exposure struct {
	place, variable int
	weight          float64
}

// addArbitrage bids a follower's virtual position: a variable for each side, at the expected real-time price.
func (w *conductWriter) addArbitrage(s *stage, to *slot, bid *Virtual, hour int) {
	most, value, sink := bid.MW[w.first+hour], differential{}, w.node(hour, bid.Sink)
	if limit := w.market.Rules.PositionLimit; limit != nil {
		most = min(most, *limit)
	}
	if !w.hasExpectations {
		most = 0
	} else if value = w.expected[to.node]; bid.UpToCongestion {
		value = value.Plus(-1, w.expected[sink])
	}
	for _, side := range [2]float64{1, -1} {
		at := [2]dispatch.Injection{{Bus: int(to.node), Weight: side}}
		if bid.UpToCongestion {
			at[1] = dispatch.Injection{Bus: sink, Weight: -side}
		}
		c := curve{shift: fixed(w.market.Rules.VirtualFee).Plus(side, value), hi: fixed(most)}
		s.variable(w.proximal.penalised(c, w.proximal.virtualCentres, len(s.virtuals)-1, side), at)
		to.end++
	}
}

// addConduct adds each follower's collateral, and each Cournot one's view of demand.
func (w *conductWriter) addConduct(s *stage) error {
	w.findDemandSlopes(s)
	for p := range w.bids {
		portfolio := &w.bids[p]
		if portfolio.Conduct != Strategic && portfolio.Collateral != nil {
			w.addCollateral(s, p)
		}
		for hour := 0; hour < w.hours && portfolio.Conduct == Cournot; hour++ {
			if err := w.steepen(s, p, hour); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *conductWriter) addCollateral(s *stage, p int) {
	limit := s.limit(fixed(math.Inf(-1)), fixed(*w.bids[p].Collateral))
	for hour := range w.hours {
		for v, bid := range w.bids[p].Virtuals {
			if of := w.virtualSlot(s, hour, p, v); of.end > of.first {
				limit.Terms = append(limit.Terms,
					dispatch.Term{Variable: int(of.first), Weight: bid.IncReference},
					dispatch.Term{Variable: int(of.first) + 1, Weight: bid.DecReference})
			}
		}
	}
}

func (w *conductWriter) findDemandSlopes(s *stage) {
	nodes := len(s.grid.islandOf)
	w.demandResponse = zeroed(w.demandResponse, nodes+s.grid.islands)
	for step := range s.grid.hours {
		hour := w.moveTo(s, step)
		for i := range w.market.Loads {
			load := &w.market.Loads[i]
			if slope := load.Bid.At(w.first+hour, w.state).pieces()[0].Slope; slope < 0 && (s.kind != realTimeStage || load.staysOnCurve()) {
				node := w.nodeIn(s, hour, load.Bus)
				w.demandResponse[node] -= 1 / slope
				w.demandResponse[nodes+s.grid.tradingArea(node)] -= 1 / slope
			}
		}
	}
}

// placeOf returns the place at which portfolio p sees a node. A bus with no sloped demand of its own is seen
// with its island.
func (w *conductWriter) placeOf(s *stage, p, node int) int {
	if len(w.bids[p].Offers) > 0 || w.demandResponse[node] == 0 {
		return len(s.grid.islandOf) + s.grid.tradingArea(node)
	}
	return node
}

func (w *conductWriter) steepen(s *stage, p, hour int) error {
	portfolio := &w.bids[p]
	w.exposures = w.exposures[:0]
	expose := func(of *slot) {
		for j := int(of.first); j < int(of.end); j++ {
			for _, at := range s.book.Variables[j].At {
				if at.Weight != 0 {
					w.exposures = append(w.exposures, exposure{w.placeOf(s, p, at.Bus), j, at.Weight})
				}
			}
		}
	}
	for _, offer := range portfolio.Offers {
		expose(w.generatorSlot(s, hour, offer.Generator))
	}
	field, offset := "real_time_conduct", w.scheduledAt
	if s.kind != realTimeStage {
		field, offset = "conduct", w.rightsAt
		for _, purchase := range portfolio.Purchases {
			expose(w.loadSlot(s, hour, purchase.Load))
		}
		for v := range portfolio.Virtuals {
			expose(w.virtualSlot(s, hour, p, v))
		}
	}
	for len(w.exposures) > 0 {
		place, others := w.exposures[0].place, w.exposures[:0]
		w.group = w.group[:0]
		for _, e := range w.exposures {
			if e.place == place {
				w.group = append(w.group, e)
			} else {
				others = append(others, e)
			}
		}
		w.exposures = others
		response := w.demandResponse[place]
		if s.kind == realTimeStage && portfolio.DominantInRealTime {
			if response += w.fringeResponse(s, p, hour, place); response == 0 {
				return &InvalidError{"agent", portfolio.Name, field, fmt.Sprintf(
					`"dominant" needs a sloped demand curve, or a flexible unit with a sloped cost that is offered at cost, and there is none where it trades in hour %d; add one, or use offer.real_time = "separate"`, w.first+hour+1)}
			}
		}
		if response == 0 {
			return &InvalidError{"agent", portfolio.Name, field, fmt.Sprintf(
				`"cournot" needs a sloped demand curve, and there is none where it trades in hour %d; give a load bid = { intercept, slope }, or make the agent "strategic"`, w.first+hour+1)}
		}
		w.steepenPlace(s, 1/response, offset(s, p, hour, place))
	}
	return nil
}

// addRealTimeConduct adds the view of demand of each portfolio that is Cournot in real time, and any proximal term.
func (w *conductWriter) addRealTimeConduct(s *stage) error {
	w.proximal.addProximalDemand(s)
	if !w.plan.hasRealTimeCournot {
		return nil
	}
	w.findDemandSlopes(s)
	for p := range w.bids {
		for step := 0; step < s.grid.hours && w.bids[p].seesSlopeInRealTime(); step++ {
			if err := w.steepen(s, p, w.moveTo(s, step)); err != nil {
				return err
			}
		}
	}
	return nil
}

// scheduledAt returns what turns a portfolio's real-time variables at a place into its change from the schedule.
func (w *conductWriter) scheduledAt(s *stage, p, hour, place int) (offset differential) {
	for _, offer := range w.bids[p].Offers {
		if of := w.generatorSlot(s, hour, offer.Generator); w.placeOf(s, p, int(of.node)) == place {
			offset = offset.Plus(1, of.base).Plus(-1, w.schedule(hour, offer.Generator))
		}
	}
	return offset
}

// rightsAt returns the MW of a portfolio's FTR obligations that sink at a place, less those that start there.
// Under forfeiture they pay nothing for moving the price, and so count as none. What it has sold forward there is
// taken off.
func (w *conductWriter) rightsAt(s *stage, p, hour, place int) (net differential) {
	for f, contract := range w.bids[p].Forwards {
		if w.placeOf(s, p, w.node(hour, contract.Bus)) == place {
			net = net.Plus(-1, w.forwardMW(p, f, hour))
		}
	}
	for f, right := range w.bids[p].FTRs {
		if right.Option || w.market.Rules.Forfeiture {
			continue
		}
		size := w.ftrSize(p, f, hour)
		if w.placeOf(s, p, w.node(hour, right.Sink)) == place {
			net = net.Plus(1, size)
		}
		if w.placeOf(s, p, w.node(hour, right.Source)) == place {
			net = net.Plus(-1, size)
		}
	}
	return net
}

// steepenPlace adds the cost slope·(Σ group + rights)²/2.
func (w *conductWriter) steepenPlace(s *stage, slope float64, rights differential) {
	group := w.group
	// The two sides of one position are never both used, so their squares add up to the square of their sum.
	isOnePosition := len(group) == 1 || len(group) == 2 && group[1].variable == group[0].variable+1 &&
		group[0].weight == -group[1].weight && w.areTwoSides(s, group[0].variable)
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

func (w *conductWriter) areTwoSides(s *stage, first int) bool {
	for i := range s.virtuals {
		if of := &s.virtuals[i]; int(of.first) == first && of.end == of.first+2 {
			return true
		}
	}
	return false
}
