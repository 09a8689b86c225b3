package sparse

import "math/bits"

// Frontier is a set of small numbers that gives up its least or its greatest quickly, however few it holds.
type Frontier struct {
	words, summary []uint64 // a bit of summary is set where a word is not zero
	low, high      int      // no word of summary outside these is set
}

// Reset empties the set, and makes room for numbers below n.
func (f *Frontier) Reset(n int) {
	f.words, f.summary = zeroed(f.words, n/64+1), zeroed(f.summary, n/4096+1)
	f.low, f.high = len(f.summary), -1
}

// Add puts a number in the set.
func (f *Frontier) Add(i int32) {
	f.words[i>>6] |= 1 << (i & 63)
	f.summary[i>>12] |= 1 << (i >> 6 & 63)
	f.low, f.high = min(f.low, int(i>>12)), max(f.high, int(i>>12))
}

// PopLeast removes and returns the least number, or returns −1.
func (f *Frontier) PopLeast() int32 {
	for ; f.low <= f.high; f.low++ {
		if set := f.summary[f.low]; set != 0 {
			word := f.low<<6 + bits.TrailingZeros64(set)
			return f.take(word, bits.TrailingZeros64(f.words[word]))
		}
	}
	f.low, f.high = len(f.summary), -1
	return -1
}

// PopGreatest removes and returns the greatest number, or returns −1.
func (f *Frontier) PopGreatest() int32 {
	for ; f.low <= f.high; f.high-- {
		if set := f.summary[f.high]; set != 0 {
			word := f.high<<6 + bits.Len64(set) - 1
			return f.take(word, bits.Len64(f.words[word])-1)
		}
	}
	f.low, f.high = len(f.summary), -1
	return -1
}

func (f *Frontier) take(word, bit int) int32 {
	if f.words[word] &^= 1 << bit; f.words[word] == 0 {
		f.summary[word>>6] &^= 1 << (word & 63)
	}
	return int32(word<<6 + bit)
}

func zeroed[T any](list []T, n int) []T {
	if cap(list) < n {
		return make([]T, n, n+n/8)
	}
	clear(list[:n])
	return list[:n]
}
