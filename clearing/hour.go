package clearing

import (
	"slices"

	"dartlab/internal/solver/vector"
)

func emptied[T any](list []T, n int) []T {
	list = slices.Grow(list[:0], n)[:n]
	clear(list)
	return list
}

func addScaled(sum []float64, factor float64, source []float64) {
	vector.AddScaled(sum, factor, source)
}

// resetHours returns count hours of zeros, shaped for the market and some bids, in the memory of the old ones.
func (s *Session) resetHours(hours []Hour, count int, bids Bids) []Hour {
	m := s.market
	hours = slices.Grow(hours[:0], count)[:count]
	for i := range hours {
		h := &hours[i]
		h.DayAhead.reset(m, s.plan.joiningUnits)
		if h.RealTime.reset(m, s.plan.joiningUnits); m.Intervals > 1 {
			h.RealTime.IntervalPrice = emptied(h.RealTime.IntervalPrice, m.Intervals*len(m.Network.Buses()))
		}
		h.Settlement = Settlement{
			Generators: emptied(h.Generators, len(m.Generators)),
			Loads:      emptied(h.Loads, len(m.Loads)),
			Links:      emptied(h.Links, len(m.Links)),
			Portfolios: slices.Grow(h.Portfolios[:0], len(bids))[:len(bids)],
		}
		if m.Redispatches() {
			h.Redispatched = Redispatched{Units: emptied(h.Redispatched.Units, len(m.Generators))}
		}
		for p := range h.Portfolios {
			h.Portfolios[p].reset(&bids[p])
		}
	}
	return hours
}

func (s *Statement) reset(p *Portfolio) {
	if s.Forfeited, s.Profit = 0, 0; len(s.Cleared)+len(p.Virtuals) > 0 {
		s.Cleared, s.Virtuals = emptied(s.Cleared, len(p.Virtuals)), emptied(s.Virtuals, len(p.Virtuals))
	}
	if len(s.FTRs)+len(s.Forwards)+len(p.FTRs)+len(p.Forwards) > 0 {
		s.FTRs, s.Forwards = emptied(s.FTRs, len(p.FTRs)), emptied(s.Forwards, len(p.Forwards))
	}
}

func (d *Dispatch) lists() [11]*[]float64 {
	return [...]*[]float64{&d.Price, &d.Energy, &d.Unserved, &d.Spilled, &d.Flow, &d.ShadowPrice, &d.Generation, &d.Consumption, &d.LinkFlow, &d.Commitment, &d.Stored}
}

func (d *Dispatch) reset(m *Market, joiningUnits []int) {
	buses, lines := len(m.Network.Buses()), len(m.Network.Lines())
	sizes := [...]int{buses, buses, buses, buses, lines, lines, len(m.Generators), len(m.Loads), len(m.Links), 0, 0}
	for _, g := range joiningUnits {
		if m.Generators[g].Commitment != nil {
			sizes[len(sizes)-2] = len(m.Generators)
		} else if m.Generators[g].Storage != nil {
			sizes[len(sizes)-1] = len(m.Generators)
		}
	}
	for i, list := range d.lists() {
		*list = emptied(*list, sizes[i])
	}
	d.Cost, d.Losses, d.LossesAtFlows, d.Outages = 0, 0, 0, d.Outages[:0]
	if m.Losses {
		d.LossPrice = emptied(d.LossPrice, buses)
	}
	for k := range m.Reserves {
		if k == len(d.Reserves) {
			d.Reserves = append(d.Reserves, Reserved{})
		}
		d.Reserves[k] = Reserved{MW: emptied(d.Reserves[k].MW, len(m.Reserves[k].Providers))}
	}
}

func (d *Dispatch) add(other *Dispatch) {
	others := other.lists()
	for i, list := range d.lists() {
		addScaled(*list, 1, *others[i])
	}
	d.Cost, d.Losses, d.LossesAtFlows = d.Cost+other.Cost, d.Losses+other.Losses, d.LossesAtFlows+other.LossesAtFlows
	addScaled(d.LossPrice, 1, other.LossPrice)
	addScaled(d.IntervalPrice, 1, other.IntervalPrice)
	for _, outage := range other.Outages {
		d.Outages = withOutage(d.Outages, outage)
	}
	for k, more := range other.Reserves {
		sum := &d.Reserves[k]
		sum.Price, sum.Shortage, sum.Payment = sum.Price+more.Price, sum.Shortage+more.Shortage, sum.Payment+more.Payment
		addScaled(sum.MW, 1, more.MW)
	}
}

func addAccounts(sum, other []Account) {
	for i, account := range other {
		sum[i] = Account{sum[i].DayAhead + account.DayAhead, sum[i].RealTime + account.RealTime, sum[i].MakeWhole + account.MakeWhole, sum[i].Cost + account.Cost}
	}
}

// add adds another hour's dispatches and accounts; the totals are left to [Settlement.total].
func (h *Hour) add(other *Hour) {
	h.DayAhead.add(&other.DayAhead)
	h.RealTime.add(&other.RealTime)
	addAccounts(h.Generators, other.Generators)
	addAccounts(h.Loads, other.Loads)
	addAccounts(h.Links, other.Links)
	for p := range h.Portfolios {
		sum, more := &h.Portfolios[p], &other.Portfolios[p]
		addScaled(sum.Cleared, 1, more.Cleared)
		addScaled(sum.FTRs, 1, more.FTRs)
		addScaled(sum.Forwards, 1, more.Forwards)
		addAccounts(sum.Virtuals, more.Virtuals)
		sum.Forfeited += more.Forfeited
	}
	h.Redispatched.add(&other.Redispatched)
	h.DayAheadRent += other.DayAheadRent
	h.RealTimeRent += other.RealTimeRent
	h.LossSurplus += other.LossSurplus
}

// total fills in the sums over hours.
func (o *Outcome) total(isLoad []bool, bids Bids) {
	o.Profit, o.Welfare = emptied(o.Profit, len(bids)), Welfare{}
	for i := range o.Hours {
		h := &o.Hours[i]
		h.total(isLoad, bids)
		o.Welfare.add(1, h.Welfare)
		for p := range bids {
			o.Profit[p] += h.Portfolios[p].Profit
		}
	}
}
