package residual

import "context"

// workCounter counts a search's work, in the kernel's units, and tells it when to stop.
type workCounter struct {
	ctx  context.Context
	work int64
}

func (m *workCounter) add(work int64) { m.work += work }

func (m *workCounter) isPast(reading int64) bool { return m.work >= reading || m.ctx.Err() != nil }
