package clearing

import (
	"math"

	"dartlab/internal/solver/dispatch"
)

// joinHours adds what ties each generator's hours together: commitment, ramps and stored energy.
func (w *bookWriter) joinHours(s *stage) {
	for g := range w.market.Generators {
		unit := &w.market.Generators[g]
		if unit.Commitment == nil && unit.Ramp == nil && unit.Storage == nil ||
			s.kind == realTimeStage && unit.RealTime.Fixed && !w.ignoresSchedule || s.kind != realTimeStage && unit.RealTimeOnly {
			continue
		}
		if unit.Commitment != nil {
			w.addCommitment(s, g)
		}
		if unit.Storage != nil {
			w.addEnergyLimits(s, g)
		}
		for hour := 0; hour < w.plan.hours && unit.Ramp != nil; hour++ {
			w.addRamp(s, g, hour)
		}
	}
}

// linear is a sum of a stage's variables and a constant, as a side limit is written.
type linear struct {
	*stage
	limit *dispatch.Limit
}

// between starts the side limit lo ≤ sum ≤ hi. It must be written out before the next is started.
func (s *stage) between(lo, hi float64) linear { return linear{s, s.limit(fixed(lo), fixed(hi))} }

func (sum linear) constant(weight float64, n differential) linear {
	sum.limit.Lo, sum.limit.Hi = sum.limit.Lo-weight*n.Value, sum.limit.Hi-weight*n.Value
	for k := range sum.directions {
		change := &sum.changes[k].Limits[len(sum.book.Limits)-1]
		change.Lo, change.Hi = change.Lo-weight*n.Slope[k], change.Hi-weight*n.Slope[k]
	}
	return sum
}

func (sum linear) term(weight float64, variable int32) linear {
	if weight != 0 {
		sum.limit.Terms = append(sum.limit.Terms, dispatch.Term{Variable: int(variable), Weight: weight})
	}
	return sum
}

// output adds a generator's MW.
func (sum linear) output(weight float64, of *slot) linear {
	for j := of.first; j < of.end; j++ {
		sum.term(weight*sum.book.Variables[j].At[0].Weight, j)
	}
	return sum.constant(weight, of.base)
}

// addRamp adds −ramp ≤ output − the hour before's ≤ ramp. For a unit that can be off, that holds for its output
// above its minimum, and the ramp is scaled by its commitment: that of this hour going up, and of the last going down.
func (w *bookWriter) addRamp(s *stage, g, hour int) {
	unit, period := &w.market.Generators[g], w.first+hour
	ramp, now, before := unit.Ramp.At(period, w.state), w.generatorSlot(s, hour, g), &slot{}
	lo, hi := unit.Bounds(period, w.state)
	switch {
	case hour > 0:
		before = w.generatorSlot(s, hour-1, g)
		loBefore, hiBefore := unit.Bounds(period-1, w.state)
		lo, hi = min(lo, loBefore), max(hi, hiBefore)
	case unit.InitialMW != nil:
		before.base, lo, hi = fixed(*unit.InitialMW), min(lo, *unit.InitialMW), max(hi, *unit.InitialMW)
	default:
		return
	}
	if ramp >= hi-lo || math.IsInf(ramp, 1) {
		return
	}
	w.markRampedOutput(s, now, unit, hour)
	if unit.Commitment == nil {
		s.between(-ramp, ramp).output(1, now).output(-1, before)
		return
	}
	minimum, minimumBefore := unit.Minimum.At(period, w.state), unit.Minimum.At(max(period-1, 0), w.state)
	up := s.between(math.Inf(-1), 0).output(1, now).output(-1, before)
	w.addShare(w.addShare(up, -minimum-ramp, hour, g), minimumBefore, hour-1, g)
	down := s.between(0, math.Inf(1)).output(1, now).output(-1, before)
	w.addShare(w.addShare(down, -minimum, hour, g), minimumBefore+ramp, hour-1, g)
}

// stillRunning returns the MW of a unit's initial output that cannot have ramped down by a period, or −∞.
func (w *bookWriter) stillRunning(unit *Generator, period int) float64 {
	if unit.InitialMW == nil || unit.Ramp == nil || unit.Commitment != nil {
		return math.Inf(-1)
	}
	mw := *unit.InitialMW
	for earlier := 0; earlier <= period && mw > 0; earlier++ {
		mw -= unit.Ramp.At(earlier, w.state)
	}
	if mw <= 0 {
		return math.Inf(-1)
	}
	return mw
}

// markRampedOutput counts those MW as supply that takes any price.
func (w *bookWriter) markRampedOutput(s *stage, of *slot, unit *Generator, hour int) {
	if forced, known := w.stillRunning(unit, w.first+hour), of.priceTaking.Value; forced > known && known >= 0 && !of.priceTaking.Moves() {
		s.setPriceTaking(of, fixed(forced-known))
		of.priceTaking = fixed(forced)
	}
}
