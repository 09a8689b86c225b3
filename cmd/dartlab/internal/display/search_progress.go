package display

import (
	"fmt"
	"io"
	"sync"
	"time"

	"dartlab/engine"
	"dartlab/internal/words"
)

// logInterval is the time between lines of progress where they cannot be rewritten.
const logInterval = 5 * time.Second

// SearchProgress shows how far a search has come: as one line that is rewritten on a terminal, and as a line now and
// then anywhere else.
type SearchProgress struct {
	mutex   sync.Mutex
	latest  *engine.SearchProgress
	closing chan struct{}
	closed  sync.WaitGroup
}

// NewSearchProgress starts to show progress. A search that is soon done shows none.
func NewSearchProgress(out io.Writer) *SearchProgress {
	if isTerminal(out) {
		return showProgress(out, 2*redrawInterval, "\r\x1b[K%s", "\r\x1b[K")
	}
	return showProgress(out, logInterval, "%s\n", "")
}

func showProgress(out io.Writer, interval time.Duration, format, wipe string) *SearchProgress {
	p, started := &SearchProgress{closing: make(chan struct{})}, time.Now()
	p.closed.Go(func() {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for leftOver := ""; ; leftOver = wipe {
			select {
			case <-p.closing:
				_, _ = io.WriteString(out, leftOver) // progress that cannot be shown is no reason to stop the work
				return
			case <-ticker.C:
				_, _ = fmt.Fprintf(out, format, p.line(time.Since(started)))
			}
		}
	})
	return p
}

func (p *SearchProgress) line(elapsed time.Duration) string {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	switch {
	case p.latest == nil:
		return fmt.Sprintf("%.0f s: searching", elapsed.Seconds())
	case p.latest.Sweeps == 0:
		return fmt.Sprintf("%.0f s: %s", elapsed.Seconds(), p.latest.Phase)
	}
	return fmt.Sprintf("%.0f s: %s; sweep %d, largest regret %s", elapsed.Seconds(), p.latest.Phase, p.latest.Sweeps, "$"+words.Dollars(p.latest.Regret))
}

// Update notes the search's state.
func (p *SearchProgress) Update(state engine.SearchProgress) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.latest = &state
}

// Close stops showing progress, and wipes it off a terminal.
func (p *SearchProgress) Close() {
	close(p.closing)
	p.closed.Wait()
}
