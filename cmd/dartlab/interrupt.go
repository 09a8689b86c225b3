package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// untilSignal returns a context that the first signal ends, which asks the work to stop and write what it has. A later
// signal ends the process.
func untilSignal() context.Context {
	const together = time.Second // shells and schedulers often send a signal twice
	ctx, cancel := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 1)
	if signal.Notify(signals, os.Interrupt, syscall.SIGTERM); !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	go func() {
		<-signals
		// The signal may have ended the reader of a pipe too, and a write there must not end dartlab.
		signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
		cancel()
		time.AfterFunc(together, func() { signal.Stop(signals) })
	}()
	return ctx
}

// grace is how long tables and the report may still take after an interruption, so that the command ends within two seconds.
const grace = 800 * time.Millisecond

// withGrace returns a context that ends a little after ctx.
func withGrace(ctx context.Context) (context.Context, context.CancelFunc) {
	later, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(grace, cancel) })
	return later, func() {
		stop()
		cancel()
	}
}

// unlessEnded waits for work that cannot be stopped and writes nothing, but only until ctx ends.
func unlessEnded[T any](ctx context.Context, work func() (T, error)) (none T, _ error) {
	var result T
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = work()
		done <- err
	}()
	select {
	case <-ctx.Done():
		return none, ctx.Err()
	case err := <-done:
		return result, err
	}
}
