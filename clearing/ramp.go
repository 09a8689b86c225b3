package clearing

import (
	"math"
)

// joinHours adds what ties each generator's hours together: commitment, ramps and stored energy.
func (w *bookWriter) joinHours(s *stage) {
	for _, g := range w.plan.joiningUnits {
		unit := &w.market.Generators[g]
		if s.kind == realTimeStage && unit.RealTime.Fixed && !w.ignoresSchedule || s.kind != realTimeStage && unit.RealTimeOnly {
			continue
		}
		if unit.Commitment != nil {
			w.addCommitment(s, g)
		}
		if unit.Storage != nil {
			w.addEnergyLimits(s, g)
		}
		if unit.Ramp != nil {
			w.addRamps(s, g)
		}
	}
}

// rampPath follows how far a unit can have moved, step by step through a stage.
type rampPath struct {
	from      differential // its output before the window, above any committed minimum
	isKnown   bool
	moved     float64 // MW, at most, since then
	low, high float64 // what its bounds in earlier steps leave it
	mayTrip   bool
}

func (w *bookWriter) newRampPath(s *stage, g int) rampPath {
	unit, start := &w.market.Generators[g], w.start(s, g)
	path := rampPath{from: start.mw, isKnown: start.hasMW, low: math.Inf(-1), high: math.Inf(1)}
	if path.mayTrip = w.first > 0 || s.kind == realTimeStage && unit.RealTimeCapacity != nil; unit.Commitment != nil {
		path.from = path.from.Plus(-w.minimum(s, unit, -1), start.share)
	}
	return path
}

func (w *bookWriter) rampIn(s *stage, unit *Generator, step int) float64 {
	return unit.Ramp.At(w.first+step/s.intervals, w.state) / float64(s.intervals)
}

// advance takes a step, and reports whether the unit trips there: no ramp could bring it within its bounds. That comes of
// an outage, or of a change that an earlier window did not see. The bounds then overrule the ramp.
func (w *bookWriter) advance(path *rampPath, s *stage, g, step int) (trips bool) {
	unit := &w.market.Generators[g]
	ramp := w.rampIn(s, unit, step)
	if path.moved += ramp; !path.mayTrip {
		return false
	}
	lo, hi := w.bounds(s, unit, step)
	if unit.Commitment != nil {
		if hi -= w.minimum(s, unit, step); step == 0 && isBelowInfinity(ramp) {
			path.moved *= w.start(s, g).share.Value
		}
	}
	path.low, path.high = max(path.low-ramp, lo), min(path.high+ramp, hi)
	trips = path.low > path.high+tripToleranceMW || path.isKnown && isBelowInfinity(path.moved) &&
		(isBelowInfinity(hi) && w.isPositive(path.from.Plus(-1, fixed(hi+path.moved+tripToleranceMW))) ||
			unit.Commitment == nil && isBelowInfinity(-lo) && w.isPositive(fixed(lo-path.moved-tripToleranceMW).Plus(-1, path.from)))
	if trips {
		path.isKnown, path.low, path.high = false, lo, hi
	}
	return trips
}

// stillRunning returns the MW of a unit's output before the window that cannot have ramped down, if that is above zero.
func (path *rampPath) stillRunning(unit *Generator) (mw differential, isRunning bool) {
	if !path.isKnown || unit.Commitment != nil || !(path.from.Value > path.moved) {
		return mw, false
	}
	return path.from.Plus(-1, fixed(path.moved)), true
}

// mustRun returns the least that a unit produces in an hour's current step, given its lower bound there.
func (w *bookWriter) mustRun(s *stage, g, hour int, lo float64) differential {
	unit := &w.market.Generators[g]
	if unit.Ramp == nil || unit.Commitment != nil {
		return fixed(lo)
	}
	path := w.newRampPath(s, g)
	for step := 0; step <= w.step(s, hour) && path.isKnown && (path.from.Value > path.moved || path.from.Moves()); step++ {
		w.advance(&path, s, g, step)
	}
	if path.isKnown && isBelowInfinity(path.moved) {
		if running := path.from.Plus(-1, fixed(path.moved)); w.isPositive(running.Plus(-1, fixed(max(lo, 0)))) {
			return running
		}
	}
	return fixed(lo)
}

// addRamps adds −ramp ≤ output − the step before's ≤ ramp. For a unit that can be off, that holds for its output above
// its minimum, and the ramp is scaled by its commitment: that of this step going up, and of the last going down.
func (w *bookWriter) addRamps(s *stage, g int) {
	unit, count, start, path := &w.market.Generators[g], len(w.market.Generators), w.start(s, g), w.newRampPath(s, g)
	before, loBefore, hiBefore := &slot{base: start.mw}, start.mw.Value, start.mw.Value
	for step := range s.grid.hours {
		now, ramp := &s.generators[step*count+g], w.rampIn(s, unit, step)
		lo, hi := w.bounds(s, unit, step)
		isFree := w.advance(&path, s, g, step) || step == 0 && !start.hasMW || ramp >= max(hi, hiBefore)-min(lo, loBefore) || math.IsInf(ramp, 1)
		switch {
		case isFree:
		case unit.Commitment == nil:
			w.markRampedOutput(s, now, &path, unit)
			s.between(-ramp, ramp).output(1, now).output(-1, before)
		default:
			hour, hourBefore := step/s.intervals, (step+s.intervals-1)/s.intervals-1
			minimum, minimumBefore := w.minimum(s, unit, step), w.minimum(s, unit, step-1)
			up := s.between(math.Inf(-1), 0).output(1, now).output(-1, before)
			w.addShare(w.addShare(up, -minimum-ramp, hour, g), minimumBefore, hourBefore, g)
			down := s.between(0, math.Inf(1)).output(1, now).output(-1, before)
			w.addShare(w.addShare(down, -minimum, hour, g), minimumBefore+ramp, hourBefore, g)
		}
		before, loBefore, hiBefore = now, lo, hi
	}
}

// markRampedOutput counts what cannot have ramped down as supply that takes any price.
func (w *bookWriter) markRampedOutput(s *stage, of *slot, path *rampPath, unit *Generator) {
	known := of.priceTaking
	if forced, isRunning := path.stillRunning(unit); isRunning && forced.Value > known.Value && known.Value >= 0 && !known.Moves() {
		s.setPriceTaking(of, forced.Plus(-1, known))
		of.priceTaking = forced
	}
}
