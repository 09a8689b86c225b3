package experiments

import (
	"context"
	"sync"

	"golang.org/x/sync/errgroup"

	"dartlab/engine"
	"dartlab/internal/parallel"
)

// leastLead is how many points may start after one that is not yet finished. It bounds the rows that wait to
// be put in order, and so keeps memory flat.
const leastLead = 1024

// Run works out every point, and visits the rows in order, one at a time. Of the options, Workers is shared
// among the points, Progress counts points, and Record and Log are not used.
func (s *Sweep) Run(ctx context.Context, options engine.Options, visit func(*Row) error) error {
	waiting, next := map[int]*Row{}, 0
	return s.RunSome(ctx, s.Len(), func(i int) int { return i }, options, func(row *Row) error {
		for waiting[row.Point] = row; waiting[next] != nil; next++ {
			if err := visit(waiting[next]); err != nil {
				return err
			}
			delete(waiting, next)
		}
		return nil
	})
}

// RunSome is [Sweep.Run] for the points point(0) to point(count−1). It visits each row as soon as it is
// finished, which may be before some thousand that started earlier.
func (s *Sweep) RunSome(ctx context.Context, count int, point func(i int) int, options engine.Options, visit func(*Row) error) error {
	threads := parallel.Workers(options.Workers)
	workers := min(threads, count)
	progress := options.Progress
	options.Workers, options.Progress, options.Record, options.Log = threads/max(1, workers), nil, nil, nil

	group, ctx := errgroup.WithContext(ctx)
	q := &queue{count: count, finished: make([]bool, max(leastLead, 16*workers))}
	q.moved.L = &q.mutex
	defer context.AfterFunc(ctx, q.close)()
	for range workers {
		group.Go(func() error {
			for i, ok := q.take(); ok; i, ok = q.take() {
				row, err := s.Row(ctx, point(i), options)
				if err == nil {
					err = q.finish(i, func(done int) error {
						if progress != nil {
							progress(done, count)
						}
						return visit(row)
					})
				}
				if err != nil {
					return err
				}
			}
			return ctx.Err()
		})
	}
	return group.Wait()
}

// queue hands out the numbers below count, but none too far past the first that is unfinished.
type queue struct {
	mutex sync.Mutex
	moved sync.Cond

	count, next, firstUnfinished, done int
	finished                           []bool // a ring, from firstUnfinished on
	closed                             bool
	err                                error // of a report; none follows it
}

func (q *queue) take() (i int, ok bool) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for !q.closed && q.next < q.count {
		if q.next < q.firstUnfinished+len(q.finished) {
			q.next++
			return q.next - 1, true
		}
		q.moved.Wait()
	}
	return 0, false
}

// finish marks a number, and reports how many are done. Reports come one at a time.
func (q *queue) finish(i int, report func(done int) error) error {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	ring := len(q.finished)
	for q.finished[i%ring] = true; q.finished[q.firstUnfinished%ring]; q.firstUnfinished++ {
		q.finished[q.firstUnfinished%ring] = false
	}
	q.moved.Broadcast()
	if q.done++; q.err == nil {
		q.err = report(q.done)
	}
	return q.err
}

func (q *queue) close() {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.closed = true
	q.moved.Broadcast()
}
