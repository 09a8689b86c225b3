package configs

import (
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
)

// atOwnBus marks a contract whose bus is that of its holder's first asset.
const atOwnBus = -1

// readForwards reads one contract, or a list of them.
func (d *decoder) readForwards(v value) (contracts []agents.Contract) {
	const want = "forward = { mw = 50, price = 30 }, or forward = { choose = [lo, hi] }"
	var tables []*table
	if v.node.isList() {
		tables = v.entries(want)
	} else if t, ok := v.table(want); ok {
		tables = []*table{t}
	}
	for _, t := range tables {
		contract := agents.Contract{Bus: atOwnBus}
		if bus, found := d.bus(t.get("bus")); found || t.get("bus").given() {
			contract.Bus = bus
		}
		if key, size := t.oneOf("mw", "choose"); key != "choose" {
			contract.MW, contract.Price = t.get("mw").need("mw = 50, or choose = [lo, hi]").hourly(finite), t.get("price").hourly(finite)
		} else {
			t.get("price").refuse("cannot stand beside choose, which sells at the expected day-ahead price; remove it")
			contract.Choose, contract.MW = size.interval(), clearing.Constant(0.0)
		}
		contracts = append(contracts, contract)
	}
	return contracts
}

// placeForwards gives a bus to each of an agent's contracts that names none.
func (d *decoder) placeForwards(v value, agent *agents.Agent) {
	agent.Forwards = slices.Clone(agent.Forwards) // the agents of one entry share a list
	for f := range agent.Forwards {
		switch bus := &agent.Forwards[f].Bus; {
		case *bus != atOwnBus:
		case len(agent.Generators) > 0:
			*bus = d.generators[agent.Generators[0]].Bus
		case len(agent.Loads) > 0:
			*bus = d.loads[agent.Loads[0]].Bus
		default:
			if *bus = 0; !d.hasOneBus && !d.assetsUnread && !d.faulty[v.entry] {
				v.fail("needs a bus, since the agent owns no asset to take one from; add bus = %q", d.market.Network.Buses()[0])
			}
		}
	}
}
