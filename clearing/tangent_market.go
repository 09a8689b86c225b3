package clearing

import (
	"slices"

	"dartlab/internal/solver/dispatch"
)

// fewChords is the most corners of one curve that a search traces as kinks.
const fewChords = 32

// isSmooth reports whether segments are the chords of a smooth curve, and too many to trace one by one.
func isSmooth(segments []dispatch.Segment) bool {
	return len(segments) > fewChords && (segments[0].Slope != 0 || segments[len(segments)-1].Slope != 0)
}

// tangentMarket is a cleared book with each smooth curve replaced by the line of its chord in use. It has the same
// solution and rates, but its margins are real kinks only, and not the hundreds of corners between chords.
type tangentMarket struct {
	auction *dispatch.Auction
	book    dispatch.Book
}

// write writes the tangent market of a cleared stage, and reports whether it differs from the stage's own.
func (t *tangentMarket) write(s *stage) bool {
	if !slices.ContainsFunc(s.book.Variables, func(v dispatch.Variable) bool { return isSmooth(v.Curve) }) {
		return false
	}
	if t.auction == nil {
		t.auction = dispatch.NewAuction(s.grid.network, s.grid.hours)
		t.auction.NeedsRates = true
	}
	variables := append(t.book.Variables[:0], s.book.Variables...)
	for j := range variables {
		if v := &variables[j]; isSmooth(v.Curve) {
			chord := Curve{segments: v.Curve}.locate(s.award.X[j])
			v.Curve = v.Curve[chord : chord+1]
		}
	}
	t.book = s.book
	t.book.Variables = variables
	return true
}
