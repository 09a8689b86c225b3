package learning

import (
	"slices"

	"dartlab/clearing"
)

// pool shares the work of many agents' questions about bids that they did not make. To each of them, rivals who only take
// unpriced virtual positions are one INC and one DEC at each bus. So a question costs the same however many such rivals there are.
type pool struct {
	bids   clearing.Bids // those that are not pooled, the sums, and room for the pooled agent who asks
	places []int         // by agent: its place in bids, or isPooled
	incs   map[int]int   // by bus: the place of its INC among the sums; its DEC follows

	counted [][][]float64 // by agent, bid and period: the MW that the sums hold
	round   int           // in which they were made
	asker   int           // who is left out of them
}

const (
	isPooled = -1
	// leastPooled is the fewest bids for which a pool saves time.
	leastPooled = 16
)

func canBePooled(p *clearing.Portfolio) bool {
	return p.Conduct == clearing.Strategic && len(p.Offers)+len(p.Purchases) == 0 &&
		!slices.ContainsFunc(p.Virtuals, func(v clearing.Virtual) bool { return v.Price != nil || v.UpToCongestion })
}

// newPool returns nil if too few bids can be pooled.
func newPool(m *clearing.Market, bids clearing.Bids) *pool {
	p, sums, count := &pool{incs: map[int]int{}, round: -1}, clearing.Portfolio{Name: "rivals"}, 0
	p.places, p.counted = slices.Repeat([]int{isPooled}, len(bids)), make([][][]float64, len(bids))
	for agent := range bids {
		if bids[agent].Conduct != clearing.Strategic && m.Rules.PositionLimit != nil { // it needs the limit, which the sums would break
			return nil
		} else if !canBePooled(&bids[agent]) {
			p.places[agent], p.bids = len(p.bids), append(p.bids, bids[agent])
			continue
		}
		for _, bid := range bids[agent].Virtuals {
			p.counted[agent], count = append(p.counted[agent], make([]float64, m.Periods)), count+1
			if _, isKnown := p.incs[bid.Bus]; !isKnown {
				p.incs[bid.Bus] = len(sums.Virtuals)
				for range 2 {
					sums.Virtuals = append(sums.Virtuals, clearing.Virtual{Bus: bid.Bus, MW: make([]float64, m.Periods)})
				}
			}
		}
	}
	if p.bids = append(p.bids, sums, clearing.Portfolio{}); count < leastPooled {
		return nil
	}
	return p
}

// seenBy returns bids that clear as these do, and the agent's place in them. Its own numbers, and those of agents who are not
// pooled, are shared. Within a round, only agents from the last asker up to this one may have changed their bids.
func (p *pool) seenBy(bids clearing.Bids, agent, round int) (_ clearing.Bids, place int) {
	if p == nil {
		return bids, agent
	}
	from, end := p.asker, agent
	if round != p.round || agent < p.asker { // summed afresh, so that rounding does not build up
		for _, sum := range p.bids[len(p.bids)-2].Virtuals {
			clear(sum.MW)
		}
		for _, counted := range slices.Concat(p.counted...) {
			clear(counted)
		}
		from, end = 0, len(bids)
	}
	for other := from; other < end; other++ {
		p.count(bids, other, 1)
	}
	p.count(bids, agent, 0)
	if p.round, p.asker = round, agent; p.places[agent] != isPooled {
		return p.bids[:len(p.bids)-1], p.places[agent]
	}
	p.bids[len(p.bids)-1] = bids[agent]
	return p.bids, len(p.bids) - 1
}

// count has the sums hold a share, 0 or 1, of an agent's bids.
func (p *pool) count(bids clearing.Bids, agent int, share float64) {
	const rounding = 1e-9 // MW
	sums := p.bids[len(p.bids)-2].Virtuals
	for v, counted := range p.counted[agent] {
		bid := &bids[agent].Virtuals[v]
		inc, dec := sums[p.incs[bid.Bus]].MW, sums[p.incs[bid.Bus]+1].MW
		for period, before := range counted {
			counted[period] = share * bid.MW[period]
			if inc[period] += max(counted[period], 0) - max(before, 0); inc[period] < rounding {
				inc[period] = 0
			}
			if dec[period] += min(counted[period], 0) - min(before, 0); dec[period] > -rounding {
				dec[period] = 0
			}
		}
	}
}
