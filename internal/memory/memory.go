// Package memory knows how much memory the process may use, so that work that needs more is refused before it starts.
package memory

import (
	"errors"
	"fmt"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

// ErrTooLittle is part of every refusal.
var ErrTooLittle = errors.New("of memory")

// limit is the most bytes that the heap may hold, and what sets that.
type limit struct {
	bytes  float64
	source string
}

var least = sync.OnceValue(func() limit {
	least := limit{bytes: math.Inf(1)}
	for _, other := range limits() {
		if other.bytes > 0 && other.bytes < least.bytes {
			least = other
		}
	}
	return least
})

// usableShare leaves room for stacks, garbage and the gaps between allocations.
const usableShare = 0.85

// LimitHeap has the garbage collector work harder as the limit comes near, unless GOMEMLIMIT says when to.
func LimitHeap() {
	if bytes := least().bytes; os.Getenv("GOMEMLIMIT") == "" && bytes < math.MaxInt64 {
		debug.SetMemoryLimit(int64(usableShare * bytes))
	}
}

// Require returns an error if the process cannot take that many more bytes. The error reads on from a subject, as in
// "the result needs at least…".
func Require(bytes float64) error {
	const small = 16e6 // not worth a look at the heap
	if bytes < small {
		return nil
	}
	if RequireInAll(inUse()+bytes) == nil {
		return nil
	}
	runtime.GC()
	return RequireInAll(inUse() + bytes)
}

// RequireInAll is [Require] for a size that includes what is already in use.
func RequireInAll(bytes float64) error {
	if bytes <= usableShare*least().bytes {
		return nil
	}
	return fmt.Errorf("needs at least %s %w, but %s leaves dartlab %s", Spell(bytes), ErrTooLittle, least().source, Spell(usableShare*least().bytes))
}

func inUse() float64 {
	sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	metrics.Read(sample)
	return float64(sample[0].Value.Uint64())
}

// Spell writes a size in MB or GB.
func Spell(bytes float64) string {
	if bytes < 1e9 {
		return fmt.Sprintf("%.0f MB", bytes/1e6)
	}
	return fmt.Sprintf("%.1f GB", bytes/1e9)
}

// Reserve is [Require] for memory that will stay in use. If it is much, garbage is then collected sooner, which would
// otherwise grow as large again.
func Reserve(bytes float64) error {
	const much, percent = 100e6, 15
	if bytes > much && os.Getenv("GOGC") == "" {
		debug.SetGCPercent(percent)
	}
	return Require(bytes)
}
