// Package parallel runs numbered jobs on several goroutines, with a result that does not depend on how many.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Workers returns n, or the number of cores if n is not positive.
func Workers(n int) int {
	if n > 0 {
		return n
	}
	return runtime.GOMAXPROCS(0)
}

// Do runs every job from 0 to count−1, and returns the error of the first that failed.
func Do(workers, count int, job func(i int) error) error {
	errs := make([]error, count)
	var next atomic.Int64
	work := func() {
		for i := int(next.Add(1)) - 1; i < count; i = int(next.Add(1)) - 1 {
			errs[i] = job(i)
		}
	}
	var others sync.WaitGroup
	for range min(Workers(workers), count) - 1 {
		others.Go(work)
	}
	work()
	others.Wait()
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return nil
}
