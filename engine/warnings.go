package engine

import (
	"fmt"
	"slices"

	"dartlab/clearing"
)

// warnings returns the study's, and one if flows pass the angle limits of its case.
func (r *Result) warnings() []string {
	var passed []string
	lines := r.Study.Market.Network.Lines()
	for l := range lines {
		if slices.ContainsFunc(r.Outcome.Hours, func(hour clearing.Hour) bool {
			return r.Study.Market.Zonal == nil && lines[l].PassesAngleLimit(hour.DayAhead.Flow[l]) || lines[l].PassesAngleLimit(hour.RealTime.Flow[l])
		}) {
			passed = append(passed, lines[l].Name)
		}
	}
	if passed == nil {
		return r.Study.Warnings
	}
	where := "line " + passed[0]
	if len(passed) > 1 {
		where += fmt.Sprintf(" and %d more", len(passed)-1)
	}
	return append(slices.Clone(r.Study.Warnings), "The case's angle limits (angmin, angmax) are not held, and the flows pass them on "+where+
		". Set network.angle_limits = true to hold them.")
}
