// Package input reads users' files and describes what is wrong with them.
package input

import (
	"fmt"
	"strings"
)

// Error is one fault in a user's input: where it is, what it is and how to mend it.
type Error struct {
	File    string // empty when the input is not a file
	Line    int    // from 1; 0 when no single line is at fault
	Key     string // the study key, column or matrix, if any
	Message string // what is wrong and what to write instead
}

func (e *Error) Error() string {
	var parts []string
	switch {
	case e.File != "" && e.Line > 0:
		parts = append(parts, fmt.Sprintf("%s:%d", e.File, e.Line))
	case e.File != "":
		parts = append(parts, e.File)
	}
	if e.Key != "" {
		parts = append(parts, e.Key)
	}
	return strings.Join(append(parts, e.Message), ": ")
}
