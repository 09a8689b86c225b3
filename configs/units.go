package configs

import (
	"cmp"

	"dartlab/clearing"
	"dartlab/internal/numeric"
)

// readCommitment changes what the entry gives of a unit's commitment, which is nil for one that cannot be off.
func readCommitment(t *table, initialMW *float64, before *clearing.Commitment) *clearing.Commitment {
	startUp, noLoad, up, down, on := t.get("start_up_cost"), t.get("no_load_cost"), t.get("min_up"), t.get("min_down"), t.get("initially_on")
	if !startUp.given() && !noLoad.given() && !up.given() && !down.given() && !on.given() {
		return before
	}
	before = cmp.Or(before, &clearing.Commitment{InitiallyOn: initialMW != nil && *initialMW > 0})
	return &clearing.Commitment{
		StartUpCost: startUp.number(notNegative, before.StartUpCost), NoLoadCost: noLoad.number(notNegative, before.NoLoadCost),
		MinUp: up.integer(0, maxPeriods, before.MinUp), MinDown: down.integer(0, maxPeriods, before.MinDown),
		InitiallyOn: on.boolean(before.InitiallyOn),
	}
}

var efficiency = rule{func(x float64) bool { return x > 0 && x <= 1 }, "a share above 0, up to 1"}

func (d *decoder) readStore(t *table) *clearing.Generator {
	g := &clearing.Generator{}
	g.Name, g.Bus = d.readIdentity(t, "storage")
	d.parts[part{"generator", g.Name}] = t.value // the market holds it as one
	power := t.get("capacity").need("the MW that it can discharge, as in capacity = 50").number(notNegative, 0)
	g.Capacity, g.Cost = clearing.Constant(power), clearing.Constant(clearing.Flat(t.get("cost").number(notNegative, 0)))
	g.Storage = &clearing.Storage{
		ChargeMW:   t.get("charge_mw").number(notNegative, power),
		Energy:     t.get("energy").need("the MWh that it can hold, as in energy = 200").number(notNegative, 0),
		Efficiency: t.get("efficiency").number(efficiency, 1),
		Initial:    t.get("initial_mwh").number(notNegative, 0),
	}
	g.Storage.Final = t.get("final_mwh").number(notNegative, g.Storage.Initial)
	g.RealTime.Fixed = t.get("real_time").choice("flexible", "fixed") == 1
	return g
}

// readRampShare gives each generator of a grid file that has no ramp of its own one, as a share of its highest capacity.
func (d *decoder) readRampShare(v value) {
	share, units := v.optionalNumber(notNegative), d.generators
	d.afterDraws = append(d.afterDraws, func() {
		for g := 0; share != nil && g < len(units); g++ {
			if _, most := spanOf(nil, units[g].Capacity); most > 0 && numeric.IsFinite(most) && units[g].Minimum.At(0, 0) < most && units[g].Ramp == nil {
				units[g].Ramp = clearing.Constant(*share * most)
			}
		}
	})
}
