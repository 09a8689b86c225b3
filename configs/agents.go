package configs

import (
	"slices"
	"strconv"

	"dartlab/agents"
	"dartlab/clearing"
)

func (d *decoder) readAgents(v value) {
	owners := newOwnership(d)
	namedBy := map[string]value{}
	for _, t := range v.entries("each agent under its own header, [[agent]]") {
		for _, agent := range d.readAgent(t, owners) {
			if !claimName(namedBy, t.get("name"), agent.Name) {
				break // the other copies would repeat the message
			}
			d.placeForwards(t.get("forward"), &agent)
			d.parts[part{"agent", agent.Name}] = t.value
			d.study.Agents = append(d.study.Agents, agent)
		}
	}
}

var conducts = []clearing.Conduct{clearing.Strategic, clearing.Cournot, clearing.Competitive}

// readAgent returns the agents that one entry stands for.
func (d *decoder) readAgent(t *table, owners *ownership) []agents.Agent {
	var agent agents.Agent
	owns, offer, virtual, ftr := t.get("owns"), t.get("offer"), t.get("virtual"), t.get("ftr")
	agent.Name = t.get("name").need(`a name of its own, as in name = "trader"`).name()
	agent.Conduct = conducts[t.get("conduct").choice("strategic", "cournot", "competitive")]
	agent.SellsAtCost = t.get("day_ahead_value").choice("real-time-price", "cost") == 1
	inRealTime := t.get("real_time_conduct").choice("competitive", "cournot", "dominant")
	agent.CournotInRealTime, agent.DominantInRealTime = inRealTime == 1, inRealTime == 2
	agent.Forwards = d.readForwards(t.get("forward"))
	agent.Offer = readOffer(offer)
	agent.Virtual = d.readBook(virtual)
	agent.FTRs = d.readRights(ftr)
	agent.Learning = d.readLearning(t.get("learning"))

	assets := owners.claim(owns, t.value)
	listed, merge := t.get("owners"), t.get("merge")
	firms := owners.readOwners(listed, t.value)
	if !listed.given() {
		merge.refuse(`applies only beside owners = { file = "owners.csv" }; to merge two agents, give one the other's assets`)
	}
	ownsGenerator := listed.given() || slices.ContainsFunc(assets, func(a asset) bool { return a.isGenerator })
	if !ownsGenerator && !d.faulty[t.node] && !d.assetsUnread {
		offer.refuse("applies only to an agent that owns a generator; remove it")
	}
	count, isSplit := t.get("count"), t.get("split").boolean(false)
	copies := count.integer(0, maxAgents, 0)
	switch {
	case agent.Name == "":
		return nil
	case listed.given():
		for _, other := range []value{owns, count, t.get("split"), virtual, ftr} {
			other.refuse("cannot stand beside owners, which makes one agent for each owner; give it an [[agent]] of its own")
		}
		if firms != nil {
			firms = mergeFirms(merge, firms)
		}
		return d.agentsOf(t.value, agent, firms)
	case isSplit:
		count.refuse("cannot stand beside split, which makes one agent for each asset; remove it")
		virtual.refuse("cannot be shared among the agents of a split; give it an [[agent]] of its own")
		ftr.refuse("cannot be shared among the agents of a split; give it an [[agent]] of its own")
		owns.need(`the assets to split, as in owns = ["gen*"]`)
		for _, a := range assets {
			firms = append(firms, holding{a.name, []asset{a}})
		}
		return d.agentsOf(t.value, agent, firms)
	case count.given() && owns.given():
		count.fail("cannot stand beside owns, since an asset has one owner; for one agent an asset, write split = true")
		return nil
	case count.given():
		return d.copyAgent(count, agent, copies)
	case !d.admit(t.value, agent, 1):
		return nil
	}
	for _, a := range assets {
		a.giveTo(&agent)
	}
	return []agents.Agent{agent}
}

// admit reports whether the study has room for that many copies of an agent.
func (d *decoder) admit(v value, agent agents.Agent, copies int) bool {
	if total := len(d.study.Agents) + copies; total > maxAgents {
		v.fail("brings the study to %d agents, past the limit of %d; use fewer", total, maxAgents)
		return false
	}
	return d.reserve(v, float64(copies)*float64(positionsOf(&agent))*numbersPerPosition)
}

func (d *decoder) copyAgent(count value, agent agents.Agent, n int) []agents.Agent {
	if !d.admit(count, agent, n) {
		return nil
	}
	copies := slices.Repeat([]agents.Agent{agent}, n)
	for i := range copies {
		copies[i].Name += strconv.Itoa(i + 1)
		copies[i].FTRs, copies[i].Forwards = slices.Clone(agent.FTRs), slices.Clone(agent.Forwards)
		if agent.Virtual != nil {
			book := *agent.Virtual
			book.Positions = slices.Clone(book.Positions)
			copies[i].Virtual = &book
		}
	}
	return copies
}

func readOffer(v value) (offer agents.OfferRange) {
	const want = "{ markup = [lo, hi] }, or price, slope or quantity in place of markup"
	t, ok := v.table(want)
	per, hours, realTime := t.get("per"), t.get("hours"), t.get("real_time")
	offer.PerFirm, offer.AllHours, offer.SeparateRealTime = per.choice("unit", "firm") == 1, hours.choice("each", "all") == 1, realTime.choice("same", "separate") == 1
	ranges := map[string]**agents.Range{"markup": &offer.Markup, "price": &offer.Price, "slope": &offer.Slope, "quantity": &offer.Quantity}
	if key, given := t.oneOf("markup", "price", "slope", "quantity"); key != "" {
		*ranges[key] = given.interval()
	} else if ok && !per.given() && !hours.given() && !realTime.given() {
		v.fail("gives no range; write %s", want)
	}
	return offer
}

// interval reads [lo, hi]. It is nil if the key is not given or at fault.
func (v value) interval() *agents.Range {
	if v.given() && len(v.node.items) != 2 {
		v.expect("[lo, hi]")
		return nil
	}
	ends := v.numbers(finite)
	if ends == nil {
		return nil
	}
	if ends[0] > ends[1] {
		v.fail("runs from %g down to %g; write the lower end first", ends[0], ends[1])
		return nil
	}
	return &agents.Range{Lo: ends[0], Hi: ends[1]}
}
