package residual

import "math"

// oneBus is a grid without lines.
type oneBus struct{}

func (oneBus) Islands() (int, []int)                                 { return 1, []int{0} }
func (oneBus) Limits() []float64                                     { return nil }
func (oneBus) Flows(_, _ []float64)                                  {}
func (oneBus) TransferFlows(_, _ []float64)                          {}
func (oneBus) ShiftFactors(int) (int, []float64)                     { return 0, nil }
func (oneBus) WeighShiftFactors(sum []float64, _ []int, _ []float64) { clear(sum) }

// uniform returns the market as it would be if no line could bind: one price, and one curve of residual demand.
func (m *market) uniform() *market {
	const leastNet = 1e-12
	u := &market{network: oneBus{}, fixed: []float64{0}, exposure: []float64{0}, collateral: m.collateral}
	for _, mw := range m.fixed {
		u.fixed[0] += mw
	}
	for _, mw := range m.exposure {
		u.exposure[0] += mw
	}
	curves := make([]curve, 0, len(m.rivals))
	for _, r := range m.rivals {
		if net := r.at.net(); math.Abs(net) > leastNet {
			curves = append(curves, r.curve.weighted(net))
		}
	}
	u.rivals = []rival{{sum(curves...), atBus(0)}}
	for _, own := range m.units {
		own.at = position{{Weight: own.at.net()}}
		u.units = append(u.units, own)
	}
	return u
}
