package dispatch

import "dartlab/internal/solver/vector"

// priceWork is working memory for rowTable.price.
type priceWork struct {
	lines   []int
	weights []float64
}

// price writes the prices of buses, lines and side limits that follow from the clusters' duals, given by row.
func (t *rowTable) price(out *Solution, set *activeSet, duals []float64, work *priceWork) {
	t.priceRows(out, set, duals)
	t.priceBuses(out, set, duals, work)
}

func (t *rowTable) priceRows(out *Solution, set *activeSet, duals []float64) {
	out.LinePrice, out.LimitPrice = zeroed(out.LinePrice, len(t.lineLimit)), zeroed(out.LimitPrice, len(t.terms))
	for _, c := range set.clusters {
		for i := range c.rows {
			if id := c.rows[i].id; id >= t.firstLimit() {
				out.LimitPrice[id-t.firstLimit()] = duals[id] / t.limitScale[id-t.firstLimit()]
			} else if id >= t.islands {
				out.LinePrice[id-t.islands] = duals[id]
			}
		}
	}
}

func (t *rowTable) priceBuses(out *Solution, set *activeSet, duals []float64, work *priceWork) {
	out.Price = resized(out.Price, len(t.islandOf))
	for h := range t.hours {
		work.lines, work.weights = work.lines[:0], work.weights[:0]
		c := set.owner[h*t.inHour.islands]
		for i := range c.rows {
			if line := c.rows[i].id - t.islands - h*t.inHour.lines; line >= 0 && line < t.inHour.lines {
				work.lines, work.weights = append(work.lines, line), append(work.weights, duals[c.rows[i].id])
			}
		}
		price := t.busesOf(out.Price, h)
		if len(work.lines) > fewLines || t.secured != nil && len(work.lines) > 0 {
			t.network.WeighShiftFactors(price, work.lines, work.weights)
		} else {
			clear(price)
			for i, line := range work.lines {
				first, factors := t.network.ShiftFactors(line)
				addScaled(price[first:first+len(factors)], work.weights[i], factors)
			}
		}
		if t.hasLosses() && len(work.lines) > 0 {
			t.recentre(price, h)
		}
	}
	if t.hasLosses() {
		for bus, island := range t.islandOf {
			out.Price[bus] += duals[island] * t.losses.Delivery[bus]
		}
		return
	}
	for _, r := range t.islandRuns {
		vector.AddConstant(out.Price[r.from:r.to], duals[t.islandOf[r.from]])
	}
}

// addBusPrices adds to a list by bus the prices that some duals of a cluster's rows give.
func (t *rowTable) addBusPrices(price []float64, c *cluster, dual []float64) {
	for i := range c.rows {
		switch id := c.rows[i].id; {
		case dual[i] == 0:
		case id < t.islands && t.inHour.islands == 1 && !t.hasLosses():
			vector.AddConstant(t.busesOf(price, id), dual[i])
		case id < t.islands:
			start := t.hourOf(id) * t.inHour.buses
			for bus := start; bus < start+t.inHour.buses; bus++ {
				if t.islandOf[bus] == id {
					price[bus] += dual[i] * t.delivery(bus)
				}
			}
		case id < t.firstLimit():
			first, factors := t.shiftFactors(id)
			addScaled(price[first:first+len(factors)], dual[i], factors)
		}
	}
}

// scatter writes numbers by position in the cluster to a list by row.
func (c *cluster) scatter(byRow, values []float64) {
	for i := range c.rows {
		byRow[c.rows[i].id] = values[i]
	}
}

// gather is the reverse of scatter.
func (c *cluster) gather(values, byRow []float64) []float64 {
	values = resized(values, len(c.rows))
	for i := range c.rows {
		values[i] = byRow[c.rows[i].id]
	}
	return values
}
