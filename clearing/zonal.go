package clearing

import (
	"fmt"
	"math"

	"dartlab/clearing/grid"
	"dartlab/internal/solver/dispatch"
)

// Zonal gives the day-ahead market one price for each zone. Real time is then the redispatch, on the whole grid.
type Zonal struct {
	Zones     []Zone // each bus is in one; nil makes each island a zone
	Transfers []Transfer
}

// Zone is a set of buses between which the day-ahead market sees no limit.
type Zone struct {
	Name  string
	Buses []int
}

// Transfer lets two zones trade day-ahead.
type Transfer struct {
	From, To int     // positions among the zones
	Limit    float64 // MW in either direction; +Inf for none
}

// Zones returns the zones of a zonal market, or nil. The caller must not change them.
func (m *Market) Zones() []Zone {
	if m.Zonal == nil {
		return nil
	}
	if m.Zonal.Zones != nil {
		return m.Zonal.Zones
	}
	zones := make([]Zone, m.Network.Islands())
	for bus := range m.Network.Buses() {
		island := m.Network.Island(bus)
		zones[island] = Zone{fmt.Sprint("island", island+1), append(zones[island].Buses, bus)}
	}
	if len(zones) == 1 {
		zones[0].Name = "system"
	}
	return zones
}

// zonalPricing clears the day-ahead market on a grid in which each zone is an island without limits. Transfers are
// variables of the operator's.
type zonalPricing struct {
	rule
	zonal, trading *grid.Network // trading also joins the zones that have a limited transfer
	transfers      []Transfer    // between each zone's first bus
}

func newZonalPricing(inner rule, m *Market) *zonalPricing {
	z, zones := &zonalPricing{rule: inner}, m.Zones()
	var free, limited []grid.Line
	join := func(lines *[]grid.Line, from, to int) {
		*lines = append(*lines, grid.Line{Name: fmt.Sprint(len(free) + len(limited)), From: from, To: to, Reactance: 1, Limit: math.Inf(1)})
	}
	for _, zone := range zones {
		for _, bus := range zone.Buses[1:] {
			join(&free, zone.Buses[0], bus)
		}
	}
	for _, transfer := range m.Zonal.Transfers {
		from, to := zones[transfer.From].Buses[0], zones[transfer.To].Buses[0]
		switch {
		case math.IsInf(transfer.Limit, 1):
			join(&free, from, to)
		case transfer.Limit > 0:
			join(&limited, from, to)
			z.transfers = append(z.transfers, Transfer{from, to, transfer.Limit})
		}
	}
	// Lines of unit reactance between a valid market's buses always make a network.
	z.zonal, _ = grid.New(m.Network.Buses(), free)
	z.trading, _ = grid.New(m.Network.Buses(), append(free, limited...))
	return z
}

func (z *zonalPricing) network(of stageKind) *kernelGrid {
	if of == realTimeStage {
		return z.rule.network(of)
	}
	k := newKernelGrid(z.zonal)
	k.trading = z.trading
	return k
}

func (z *zonalPricing) write(w *window, s *stage, hour int) {
	for i := 0; i < len(z.transfers) && s.kind == dayAheadStage; i++ {
		transfer := &z.transfers[i]
		to := s.open(&s.transfers, hour, transfer.From, -1)
		s.bid(to, &curve{lo: fixed(-transfer.Limit), hi: fixed(transfer.Limit)})
		s.book.Variables[to.first].At[1] = dispatch.Injection{Bus: w.node(hour, transfer.To), Weight: 1}
		s.book.Variables[to.first].Derived = true // like a line's flow, it has no say in how a tie is shared
	}
}

// The day-ahead rent is that of the transfers. Real time has none, since loads are charged what it costs.
func (z *zonalPricing) rent(l *ledger, in stageKind, hour int) (rent float64) {
	s := l.dayAhead
	for i := 0; i < len(z.transfers) && in == dayAheadStage; i++ {
		transfer, mw := &z.transfers[i], s.plainMW(&s.transfers[hour*len(z.transfers)+i])
		rent += mw * (s.award.Price[l.node(hour, transfer.To)] - s.award.Price[l.node(hour, transfer.From)])
	}
	return rent
}

// scheduledFlows returns the flows that one hour's schedule would drive on the market's lines, whatever their limits.
func (w *window) scheduledFlows(hour int) []float64 {
	s, network := w.dayAhead, w.market.Network
	if w.market.Zonal == nil {
		return s.flows(hour)
	}
	injection := make([]float64, s.grid.buses)
	for _, slots := range [][]slot{s.generators, s.loads, s.links, s.virtuals} {
		for _, of := range inHour(slots, hour, len(slots)/w.hours) {
			injection[int(of.node)%s.grid.buses] += float64(of.sign) * s.plainMW(&of)
		}
	}
	for i := range w.market.Links {
		link := &w.market.Links[i]
		injection[link.To] += s.plainMW(&s.links[hour*len(w.market.Links)+i])*(1-link.LossShare) - link.LossMW
	}
	for p := range w.bids {
		for v, bid := range w.bids[p].Virtuals {
			if bid.UpToCongestion {
				injection[bid.Sink] -= s.plainMW(w.virtualSlot(s, hour, p, v))
			}
		}
	}
	flows := make([]float64, len(network.Lines()))
	network.Flows(flows, injection, network.NewScratch())
	return flows
}

func (c *checker) zones() {
	m := c.market
	if m.Zonal == nil {
		return
	}
	c.require(m.Forecast == nil, "pricing", `"zonal" needs a real-time market for its redispatch, and [real_time] gives prices in place of one; remove those prices, or price the market by bus`)
	zones, buses := m.Zones(), m.Network.Buses()
	zoneOf := make([]*Zone, len(buses))
	for i := range zones {
		zone := &zones[i]
		c.require(len(zone.Buses) > 0, "zones", "has no bus in zone %q; give it one, or remove it", zone.Name)
		for _, bus := range zone.Buses {
			if c.buses("zones", bus); bus < 0 || bus >= len(buses) {
				continue
			}
			if other := zoneOf[bus]; other != nil {
				c.require(false, "zones", "has bus %q in zone %q and again in zone %q; name each bus once", buses[bus], other.Name, zone.Name)
			}
			zoneOf[bus] = zone
		}
	}
	var left []string
	for bus, zone := range zoneOf {
		if zone == nil {
			left = append(left, buses[bus])
		}
	}
	c.require(left == nil, "zones", "leaves some buses out%s; put each bus in a zone", listed("buses", left))
	seen := map[[2]int]bool{}
	for _, t := range m.Zonal.Transfers {
		pair := [2]int{min(t.From, t.To), max(t.From, t.To)}
		if c.require(pair[0] >= 0 && pair[1] < len(zones) && t.From != t.To, "transfer", "must join two different zones") {
			from, to := zones[t.From].Name, zones[t.To].Name
			c.require(t.Limit >= 0, "transfer", "has a limit of %g between %q and %q; give zero or more MW", t.Limit, from, to)
			c.require(!seen[pair], "transfer", "joins %q and %q twice; keep one entry, whose limit holds both ways", from, to)
		}
		seen[pair] = true
	}
}
