package sparse

import "slices"

// Entry is a number at a place in a row or a column.
type Entry struct {
	Index int32
	Value float64
}

// Lists is a matrix as one list of entries after another: its rows, or its columns.
type Lists struct {
	ends    []int32
	Entries []Entry // those after the last end are of the list being written
}

// Reset leaves no list.
func (m *Lists) Reset() { m.ends, m.Entries = append(m.ends[:0], 0), m.Entries[:0] }

// Add adds an entry to the list being written.
func (m *Lists) Add(index int32, value float64) {
	if len(m.Entries) == cap(m.Entries) { // append's smaller steps would copy a long list many times over
		m.Entries = slices.Grow(m.Entries, len(m.Entries)+1)
	}
	m.Entries = append(m.Entries, Entry{index, value})
}

// End ends the list being written.
func (m *Lists) End() { m.ends = append(m.ends, int32(len(m.Entries))) }

// Len returns how many lists have been ended.
func (m *Lists) Len() int { return len(m.ends) - 1 }

// At returns one list.
func (m *Lists) At(i int32) []Entry { return m.Entries[m.ends[i]:m.ends[i+1]] }

// Transpose makes these lists the other side of a matrix whose entries' indices are below count.
func (m *Lists) Transpose(of *Lists, count int) {
	m.ends, m.Entries = zeroed(m.ends, count+2), zeroed(m.Entries, len(of.Entries))
	for _, e := range of.Entries {
		m.ends[e.Index+2]++
	}
	for i := 1; i < len(m.ends); i++ {
		m.ends[i] += m.ends[i-1]
	}
	for i := range int32(of.Len()) {
		for _, e := range of.At(i) {
			m.Entries[m.ends[e.Index+1]] = Entry{i, e.Value}
			m.ends[e.Index+1]++
		}
	}
	m.ends = m.ends[:count+1]
}

// Vector is a long list of numbers, with the places of those that may not be zero.
type Vector struct {
	Values   []float64
	Places   []int32
	isListed []bool
}

// Resize makes the vector n zeros.
func (v *Vector) Resize(n int) {
	v.Values, v.isListed, v.Places = zeroed(v.Values, n), zeroed(v.isListed, n), v.Places[:0]
}

// Clear makes it zero again.
func (v *Vector) Clear() {
	for _, i := range v.Places {
		v.Values[i], v.isListed[i] = 0, false
	}
	v.Places = v.Places[:0]
}

// Add adds to one number.
func (v *Vector) Add(i int32, value float64) {
	if v.Values[i] += value; !v.isListed[i] {
		v.isListed[i], v.Places = true, append(v.Places, i)
	}
}
