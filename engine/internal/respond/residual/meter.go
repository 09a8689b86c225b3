package residual

import "context"

// meter counts a search's work, in the kernel's units, and tells it when to stop.
type meter struct {
	ctx  context.Context
	work int64
}

func (m *meter) add(work int64) { m.work += work }

func (m *meter) isPast(reading int64) bool { return m.work >= reading || m.ctx.Err() != nil }
