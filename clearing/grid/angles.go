package grid

import (
	"fmt"
	"math"
	"slices"
)

// angleToleranceMW is how far a flow may pass the range that its angle allows, and how far that range may be lopsided.
const angleToleranceMW = 1e-6

// PassesAngleLimit reports whether a flow takes the angle across the line past its limits.
func (l *Line) PassesAngleLimit(mw float64) bool {
	return l.AngleRangeMW != [2]float64{} && (mw < l.AngleRangeMW[0]-angleToleranceMW || mw > l.AngleRangeMW[1]+angleToleranceMW)
}

// WithAngleLimits returns the network with each line's limit lowered to what its angle limits allow. A line has one limit
// for both directions, so it fails if they would differ.
func (n *Network) WithAngleLimits() (*Network, error) {
	lines := slices.Clone(n.lines)
	for l, line := range lines {
		if !line.PassesAngleLimit(line.Limit) && !line.PassesAngleLimit(-line.Limit) {
			continue
		}
		least, most := max(-line.Limit, line.AngleRangeMW[0]), min(line.Limit, line.AngleRangeMW[1])
		if !(math.Abs(least+most) <= angleToleranceMW) || most < least {
			return nil, fmt.Errorf("the angle limits of line %s allow %.6g to %.6g MW, but a line has one limit for both directions; "+
				"give it a rating within that range, or remove its angle limits", line.Name, least, most)
		}
		lines[l].Limit = min(-least, most)
	}
	return New(n.buses, lines)
}
