// Package child talks to a program a line at a time, and says what went wrong when it dies or hangs.
package child

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"time"
)

const (
	maxLine  = 16 << 20 // bytes
	tailSize = 2000     // bytes of standard error that an error quotes

	// exitWait is how long a program whose output has closed may take to exit.
	exitWait = time.Second
)

// Process is a running program. It is not safe for concurrent use, and must be closed.
type Process struct {
	command       *exec.Cmd
	input, output *os.File
	lines         *bufio.Scanner
	complaints    tail
	exited        chan struct{}
	stopped       bool
}

// Start runs a program in a folder, with no shell.
func Start(dir string, arguments []string) (*Process, error) {
	p := &Process{command: exec.Command(arguments[0], arguments[1:]...), exited: make(chan struct{})}
	// The pipes are our own, as Wait would close those of exec before a last answer is read.
	theirInput, input, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	output, theirOutput, err := os.Pipe()
	if err != nil {
		return nil, errors.Join(err, input.Close(), theirInput.Close())
	}
	p.input, p.output, p.lines = input, output, bufio.NewScanner(output)
	p.lines.Buffer(nil, maxLine)
	p.command.Dir, p.command.WaitDelay = dir, exitWait
	p.command.Stdin, p.command.Stdout, p.command.Stderr = theirInput, theirOutput, &p.complaints
	isolate(p.command)
	err = p.command.Start()
	closeAll(theirInput, theirOutput)
	if err != nil {
		closeAll(input, output)
		return nil, err
	}
	go func() {
		_ = p.command.Wait() // ProcessState says how it ended
		close(p.exited)
	}()
	return p, nil
}

func closeAll(pipes ...*os.File) {
	for _, pipe := range pipes {
		_ = pipe.Close() // nothing is buffered, so nothing can be lost
	}
}

// Exchange sends a line and returns the answer, which lasts until the next call. After an error the program has
// been stopped.
func (p *Process) Exchange(ctx context.Context, line []byte, timeout time.Duration) ([]byte, error) {
	answered := make(chan bool, 1)
	go func() {
		_, _ = p.input.Write(append(line, '\n')) // a program that has gone shows in the read, after its last words
		answered <- p.lines.Scan()
	}()
	timer := time.NewTimer(timeout)
	defer timer.Stop()
	select {
	case ok := <-answered:
		if ok {
			return p.lines.Bytes(), nil
		}
		if errors.Is(p.lines.Err(), bufio.ErrTooLong) {
			return nil, p.Fail(fmt.Errorf("wrote over %d MiB without ending the line", maxLine>>20))
		}
		if !p.exitsWithin(exitWait) {
			return nil, p.Fail(errors.New("closed its standard output without an answer"))
		}
	case <-timer.C:
		if !p.exitsWithin(time.Millisecond) {
			return nil, p.Fail(fmt.Errorf("gave no answer within %v; end each answer with a newline and flush it, or raise learning.timeout", timeout))
		}
	case <-ctx.Done():
		return nil, p.Fail(ctx.Err())
	}
	return nil, p.Fail(fmt.Errorf("ended without an answer (%v)", p.command.ProcessState))
}

func (p *Process) exitsWithin(wait time.Duration) bool {
	select {
	case <-p.exited:
		return true
	case <-time.After(wait):
		return false
	}
}

// Fail stops the program, and adds the end of its standard error to a reason.
func (p *Process) Fail(reason error) error {
	p.stop()
	if said := strings.TrimSpace(string(p.complaints.last)); said != "" {
		return fmt.Errorf("%w\nits standard error ends:\n%s", reason, said)
	}
	return reason
}

func (p *Process) stop() {
	if !p.stopped {
		p.stopped = true
		kill(p.command.Process)
		<-p.exited
		closeAll(p.input, p.output)
	}
}

// Close ends the program's input, gives it some time to finish, and then stops it and whatever it started.
func (p *Process) Close(patience time.Duration) {
	if !p.stopped {
		closeAll(p.input)
		go func() { _, _ = io.Copy(io.Discard, p.output) }() // or a full pipe could hold it up
		p.exitsWithin(patience)
		p.stop()
	}
}

// tail keeps the end of what is written to it.
type tail struct{ last []byte }

func (t *tail) Write(text []byte) (int, error) {
	if t.last = append(t.last, text...); len(t.last) > tailSize {
		t.last = bytes.Clone(t.last[len(t.last)-tailSize:])
	}
	return len(text), nil
}
