package dispatch

// cornerOf returns the corner at which variable j stands, if its price has room there.
func (s *Solver) cornerOf(j int, tolerance float64) int32 {
	p := &s.at[j]
	k := p.piece >> 1
	switch {
	case !p.onSegment():
		return k
	case p.x-p.from > tolerance && p.to-p.x > tolerance:
		return inside
	case p.x-p.from > p.to-p.x:
		k++
	}
	if floor, ceiling := s.cornerPrices(j, k); ceiling-floor <= s.priceTolerance() {
		return inside
	}
	return k
}

// cornersNear returns the first and the last of the corners that are within rounding of corner k.
func (s *Solver) cornersNear(j int, k int32) (low, high int32) {
	p, v, tolerance := &s.at[j], &s.problem.Variables[j], s.edgeMW()
	x := p.knot(v, k)
	for low = k; low > p.first && x-p.knot(v, low-1) <= tolerance; {
		low--
	}
	for high = k; high <= p.last && p.knot(v, high+1)-x <= tolerance; {
		high++
	}
	return low, high
}

func (s *Solver) cornerPrices(j int, k int32) (floor, ceiling float64) {
	low, high := s.cornersNear(j, k)
	probe := s.at[j]
	probe.enter(&s.problem.Variables[j], 2*low, 0)
	floor = probe.floor
	probe.enter(&s.problem.Variables[j], 2*high, 0)
	return floor, probe.ceiling
}
