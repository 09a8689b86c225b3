package published

import (
	"gonum.org/v1/gonum/floats"

	"dartlab/experiments/gas"
)

func gasPipeline() Study {
	price, quantity, flow, gain, loss := within(0.02), within(1), within(2), within(0.15), within(0.2)
	const unmoved = "his figure is the old quantity times the fall in price, as if demand had not responded"
	return Study{
		Name: "guo-gas", Title: "A gas pipeline's expansion",
		Source: guoThesis + ", chapter 1, on 28 January 2014. Prices are in $/MMBtu, quantities in thousand MMBtu and surplus " +
			"in $ million. The elasticities and two tariffs are backed out of his results, so only the surplus is an independent check.",
		specs: []caseSpec{
			{label: "With the expansion", method: byGas(true), checks: []check{
				printed("price in zone-4", 64.01, price), printed("price in zone-5", 64.44, price), printed("price in zone-6", 63.71, price),
				printed("withdrawal in zone-4", 1558, quantity), printed("withdrawal in zone-5", 4334, quantity), printed("withdrawal in zone-6", 5605, quantity),
				printed("production in zone-4", 22, quantity), printed("production in zone-5", 887, quantity), printed("production in zone-6", 4638, quantity),
				printed("flow 90-4", 4250, flow), printed("flow 4-5", 2713, flow), printed("flow 195-6", 967, flow), printed("flow 195-5", 733, flow),
				printed(consumersChange+" in zone-4", 42.7, gain), differing(consumersChange+" in zone-5", 113.4, 119.12, loss, unmoved),
				printed(consumersChange+" in zone-6", 86.9, gain), differing(consumersChange, 243, 248.68, loss, unmoved),
				printed(producersChange+" in zone-4", -0.7, loss), printed(producersChange+" in zone-5", -28.3, loss),
				printed(producersChange+" in zone-6", -79.0, loss), printed(producersChange, -108, loss),
			}},
			{label: "Without it", method: byGas(false), checks: []check{
				recomputed("price in zone-4", 84.36, price), recomputed("price in zone-5", 84.80, price), recomputed("price in zone-6", 83.89, price),
			}},
			{label: "Section 1.4.3: the elasticity of homes, in every zone", method: byGas(true), set: []string{"zone.*.demand.elasticity=-0.361"},
				checks: []check{recomputed("price in zone-4", 65.60, price)}},
			{label: "Section 1.4.3: that of industry", method: byGas(true), set: []string{"zone.*.demand.elasticity=-0.257"},
				checks: []check{recomputed("price in zone-4", 61.73, price)}},
		},
	}
}

func byGas(isExpanded bool) method {
	return method{"gas atlantic-sunrise", func(l *caseRun) error {
		study, err := gas.Source{Name: "example.toml", Text: gas.Example(), Set: l.caseSpec.set}.Parse()
		if err != nil {
			return err
		}
		market := study.Market(0, isExpanded)
		day, err := market.Solve()
		if err != nil {
			return err
		}
		const million = 1000 // of the example's money, which is in $ thousand
		for z, zone := range market.Zones {
			for name, value := range map[string]float64{
				"price": day.Price[z], "withdrawal": day.Withdrawal[z], "production": day.Production[z],
				consumersChange: day.ConsumerChange[z] / million, producersChange: day.ProducerChange[z] / million,
			} {
				l.figures[name+" in "+zone.Name] = value
			}
		}
		for a, arc := range market.Arcs {
			l.figures["flow "+arc.Name] += day.Flow[a]
		}
		l.figures[consumersChange], l.figures[producersChange] = floats.Sum(day.ConsumerChange)/million, floats.Sum(day.ProducerChange)/million
		return nil
	}}
}
