package clearing

import (
	"slices"

	"dartlab/internal/solver/dispatch"
)

func sameBook(a, b *dispatch.Book) bool {
	sameVariable := func(x, y dispatch.Variable) bool {
		return x.Shift == y.Shift && x.Lo == y.Lo && x.Hi == y.Hi && x.Scale == y.Scale && x.Steepen == y.Steepen && x.At == y.At &&
			len(x.Curve) == len(y.Curve) && (len(x.Curve) == 0 || &x.Curve[0] == &y.Curve[0])
	}
	sameLimit := func(x, y dispatch.Limit) bool { return x.Lo == y.Lo && x.Hi == y.Hi && slices.Equal(x.Terms, y.Terms) }
	return slices.Equal(a.Fixed, b.Fixed) && slices.Equal(a.Demand, b.Demand) && slices.Equal(a.Supply, b.Supply) &&
		slices.EqualFunc(a.Variables, b.Variables, sameVariable) && slices.EqualFunc(a.Limits, b.Limits, sameLimit)
}

func copyBook(to, from *dispatch.Book) {
	to.Fixed, to.Demand, to.Supply = append(to.Fixed[:0], from.Fixed...), append(to.Demand[:0], from.Demand...), append(to.Supply[:0], from.Supply...)
	to.Variables, to.Limits = append(to.Variables[:0], from.Variables...), slices.Grow(to.Limits[:0], len(from.Limits))[:len(from.Limits)]
	for k, limit := range from.Limits {
		to.Limits[k] = dispatch.Limit{Terms: append(to.Limits[k].Terms[:0], limit.Terms...), Lo: limit.Lo, Hi: limit.Hi}
	}
}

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

// pose writes the tangent market of a cleared stage, and reports whether it differs from the stage's own.
func (t *tangentMarket) pose(s *stage) bool {
	if !slices.ContainsFunc(s.book.Variables, func(v dispatch.Variable) bool { return isSmooth(v.Curve) }) {
		return false
	}
	if t.auction == nil {
		t.auction = dispatch.NewAuction(s.grid.one, s.grid.hours)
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
