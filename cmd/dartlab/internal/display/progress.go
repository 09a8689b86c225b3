package display

import (
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const redrawInterval = 100 * time.Millisecond

// Progress is a bar that shows on a terminal, and nowhere else.
type Progress struct {
	out   io.Writer // nil where no bar is shown
	unit  string
	bar   *progressbar.ProgressBar
	drawn time.Time
}

// NewProgress returns a bar that counts units, such as "rounds". Work that is soon done never shows it.
func NewProgress(out io.Writer, unit string) *Progress {
	p := &Progress{unit: unit, drawn: time.Now()}
	if isTerminal(out) {
		p.out = out
	}
	return p
}

func isTerminal(out io.Writer) bool {
	file, ok := out.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
}

// Update says how much of the work is done. It is cheap enough to call in every round.
func (p *Progress) Update(done, total int) {
	if p.out == nil || time.Since(p.drawn) < redrawInterval {
		return
	}
	if p.drawn = time.Now(); p.bar == nil {
		p.bar = progressbar.NewOptions(total,
			progressbar.OptionSetWriter(p.out), progressbar.OptionSetDescription(p.unit), progressbar.OptionSetWidth(24),
			progressbar.OptionShowCount(), progressbar.OptionClearOnFinish())
	}
	_ = p.bar.Set(done) // a bar that cannot be drawn is no reason to stop the work
}

// Close wipes the bar off the screen.
func (p *Progress) Close() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
	p.out, p.bar = nil, nil
}
