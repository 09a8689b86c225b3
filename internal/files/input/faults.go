package input

import (
	"errors"
	"fmt"
	"slices"
)

// maxFaults keeps a file that is wrong on every line from burying the first message.
const maxFaults = 20

// Faults collects what is wrong with one file, so that all of it is reported in one pass.
type Faults struct {
	File  string
	kept  []*Error
	count int
}

// Add records a fault.
func (f *Faults) Add(line int, key, format string, args ...any) {
	if f.count++; f.count <= maxFaults {
		f.kept = append(f.kept, &Error{File: f.File, Line: line, Key: key, Message: fmt.Sprintf(format, args...)})
	}
}

// Err joins the faults in the order of their lines. It is nil when there are none.
func (f *Faults) Err() error {
	slices.SortStableFunc(f.kept, func(a, b *Error) int { return a.Line - b.Line })
	var all []error
	for _, fault := range f.kept {
		all = append(all, fault)
	}
	if more := f.count - len(f.kept); more > 0 {
		all = append(all, &Error{File: f.File, Message: fmt.Sprintf("and %d more", more)})
	}
	return errors.Join(all...)
}
