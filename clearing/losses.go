package clearing

import (
	"math"

	"dartlab/internal/numeric"
	"dartlab/internal/solver/dispatch"
)

// A line loses r·f², half at each end. Around flows f₀, an island therefore loses Σ r·(2·f₀·f − f₀²), and that is drawn at
// its buses in the proportions of the losses at f₀. These factors are found once for each hour and state, and both
// markets hold them. See Litvinov, Zheng, Rosenwald and Shamsollahi, "Marginal Loss Modeling in LMP Calculation".

// lossFactors holds one state's factors through all periods.
type lossFactors struct {
	dispatch.Losses
	outputs []float64 // by period and generator: the dispatch at which they were found
}

// linearise writes one hour's factors around some flows.
func linearise(to dispatch.Losses, k *kernelGrid, flows []float64) {
	lines := k.network.Lines()
	all, marginal, loop := make([]int, len(lines)), make([]float64, len(lines)), make([]float64, len(lines))
	clear(to.Share)
	clear(to.Constant)
	k.Flows(loop, to.Share)
	lost := make([]float64, len(to.Constant))
	for l := range lines {
		line, island := &lines[l], k.islandOf[lines[l].From]
		perSquare := line.Loss(1)
		all[l], marginal[l] = l, 2*perSquare*flows[l]
		to.Constant[island] += perSquare * flows[l] * (2*loop[l] - flows[l])
		half := math.Abs(line.Loss(flows[l])) / 2 // an equivalent may have a negative resistance
		to.Share[line.From] += half
		to.Share[line.To] += half
		lost[island] += 2 * half
	}
	for bus, island := range k.islandOf {
		if lost[island] == 0 { // any bus will do
			to.Share[bus], lost[island] = 1, 1
		}
		to.Share[bus] /= lost[island]
	}
	k.WeighShiftFactors(to.Delivery, all, marginal)
	dispatch.Recentre(to.Delivery, to.Share, k.islandOf, lost)
	for bus, loss := range to.Delivery {
		to.Delivery[bus] = 1 - loss
	}
}

// lossesIn returns some hours' part of a set of factors.
func lossesIn(all *dispatch.Losses, k *kernelGrid, from, end int) dispatch.Losses {
	buses, islands := len(k.islandOf), k.network.Islands()
	return dispatch.Losses{Delivery: all.Delivery[from*buses : end*buses], Share: all.Share[from*buses : end*buses], Constant: all.Constant[from*islands : end*islands]}
}

// setLosses gives a stage's book its hours' factors. Flat offers that losses have brought to one price are tied, so ties
// lean to the dispatch at which the factors are true.
func (w *bookWriter) setLosses(s *stage) {
	held, to, count := &w.plan.losses[w.state], &s.book.Losses, len(w.market.Generators)
	to.Delivery, to.Share, to.Constant = to.Delivery[:0], to.Share[:0], to.Constant[:0]
	s.book.TieOrigins = zeroed(s.book.TieOrigins, len(s.book.Variables))
	for step := range s.grid.hours {
		period := w.first + step/s.intervals
		own := lossesIn(&held.Losses, s.grid.one, period, period+1)
		to.Delivery, to.Share, to.Constant = append(to.Delivery, own.Delivery...), append(to.Share, own.Share...), append(to.Constant, own.Constant...)
		for g, of := range inHour(s.generators, step, count) {
			if of.end == of.first+1 && of.base == (differential{}) {
				s.book.TieOrigins[of.first] = held.outputs[period*count+g]
			}
		}
	}
}

func (s *stage) hasLosses() bool { return len(s.book.Losses.Delivery) > 0 }

// lostMW returns what each island of each step loses, which is the sum of its injections.
func (s *stage) lostMW() []float64 {
	if len(s.lost) > 0 {
		return s.lost
	}
	s.lost = zeroed(s.lost, s.grid.islands)
	for node, island := range s.grid.islandOf {
		if s.lost[island] += s.book.Fixed[node]; s.award.Unserved != nil {
			s.lost[island] += s.award.Unserved[node] - s.award.Spilled[node]
		}
	}
	for j, x := range s.award.X {
		for _, at := range s.book.Variables[j].At {
			s.lost[s.grid.islandOf[at.Bus]] += at.Weight * x
		}
	}
	return s.lost
}

// costOfLosses returns the value, at some prices by bus, of what a stage loses in a step.
func (s *stage) costOfLosses(step int, price []float64) (cost float64) {
	lost, first := s.lostMW(), step*s.grid.buses
	for bus, share := range inHour(s.book.Losses.Share, step, s.grid.buses) {
		cost += share * lost[s.grid.islandOf[first+bus]] * price[bus]
	}
	return cost
}

// balancePrices returns the price of each island's balance in a step, which is its mean price where the losses are drawn.
func (s *stage) balancePrices(to []float64, step int) []float64 {
	to = zeroed(to, s.grid.islands/s.grid.hours)
	for bus, share := range inHour(s.book.Losses.Share, step, s.grid.buses) {
		to[s.grid.one.islandOf[bus]] += share * s.award.Price[step*s.grid.buses+bus]
	}
	return to
}

// recordLosses adds a step's losses, and the part of each price that they cause, against the mean that loads pay.
func (r *recorder) recordLosses(d *Dispatch, s *stage, step int, weight float64) {
	r.balance, r.lossPart = s.balancePrices(r.balance, step), r.lossPart[:0]
	for bus, delivery := range inHour(s.book.Losses.Delivery, step, s.grid.buses) {
		r.lossPart = append(r.lossPart, delivery*r.balance[s.grid.one.islandOf[bus]])
	}
	addScaled(d.LossPrice, weight, r.lossPart)
	r.addMeanPrices(d.LossPrice, r.lossPart, s, step, -weight)
	for _, mw := range inHour(s.lostMW(), step, len(r.balance)) {
		d.Losses += weight * mw
	}
	for l, flow := range s.flows(step) {
		d.LossesAtFlows += weight * r.market.Network.Lines()[l].Loss(flow)
	}
}

// lossSurplus returns what the day-ahead market collects because losses are priced at the margin, at twice their average.
// Real time adds none, as it holds the same factors.
func (r *recorder) lossSurplus(hour int) (surplus float64) {
	s := r.dayAhead
	r.balance = s.balancePrices(r.balance, hour)
	for island, price := range r.balance {
		surplus -= price * s.book.Losses.Constant[hour*len(r.balance)+island]
	}
	return surplus
}

func (c *checker) losses() {
	for _, line := range c.market.Network.Lines() {
		if c.market.Losses && !c.require(numeric.IsFinite(line.Resistance), "network.losses", "needs a finite resistance, and line %q has %g; correct it", line.Name, line.Resistance) {
			return
		}
	}
}
