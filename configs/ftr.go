package configs

import (
	"dartlab/agents"
	"dartlab/clearing"
)

func (d *decoder) readRights(v value) []agents.Right {
	var rights []agents.Right
	for _, t := range v.entries(`ftr = [{ source = "A", sink = "B", mw = 50 }]`) {
		rights = append(rights, d.readRight(t))
	}
	return rights
}

func (d *decoder) readRight(t *table) (right agents.Right) {
	price, start := t.get("price"), t.get("start")
	right.Source, right.Sink = d.readEnds(t, "source", "sink")
	right.Price = price.number(finite, 0)
	right.Option = t.get("option").boolean(false)
	key, size := t.oneOf("mw", "choose")
	if key != "choose" {
		right.MW = t.get("mw").need("mw = 50, or choose = [lo, hi] and a price").hourly(finite)
		start.refuse("applies only with choose; remove it")
		return right
	}
	price.need("what a chosen FTR costs in $/MWh, as in price = 0")
	opening := start.number(finite, 0)
	if right.Choose = size.interval(); right.Choose != nil {
		nearest := min(max(opening, right.Choose.Lo), right.Choose.Hi)
		if nearest != opening && start.given() && !d.faulty[start.node] {
			start.fail("is %g; write a size within choose, from %g to %g", opening, right.Choose.Lo, right.Choose.Hi)
		}
		right.MW = clearing.Constant(nearest)
	}
	return right
}
