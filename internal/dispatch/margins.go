package dispatch

import "math"

// Margins collects the conditions under which a tangent holds. For a step t along the changes, each is
//
//	Values[i] + Σ_c Rates[i·len(Reach)+c]·t[c] ≥ 0.
type Margins struct {
	// Reach is the largest step of interest along each change. Conditions that hold throughout are left out.
	Reach []float64

	Values, Rates []float64

	// Curved is set if the solution is not linear in the step, so that the tangent holds to first order only.
	Curved bool
}

// Reset empties the list.
func (m *Margins) Reset() { m.Values, m.Rates, m.Curved = m.Values[:0], m.Rates[:0], false }

// Keep adds the condition that a quantity with this value and these rates stays at or above zero. Falls of
// less than tolerance are rounding.
func (m *Margins) Keep(value, tolerance float64, rate func(change int) float64) {
	start, fall := len(m.Rates), 0.0
	for c, reach := range m.Reach {
		r := rate(c)
		m.Rates = append(m.Rates, r)
		fall += math.Abs(r) * reach
	}
	if value < 0 {
		value = 0
	}
	if fall > value+edgeWidth*tolerance {
		m.Values = append(m.Values, value)
	} else {
		m.Rates = m.Rates[:start]
	}
}

// keepZero adds the condition that a quantity at zero stays there.
func (m *Margins) keepZero(tolerance float64, rate func(change int) float64) {
	m.Keep(0, tolerance, rate)
	m.Keep(0, tolerance, func(c int) float64 { return -rate(c) })
}
