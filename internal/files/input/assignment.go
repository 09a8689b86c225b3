package input

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"
)

// SplitAssignment takes key.path=value apart: the keys, the path as typed, and the text of the value.
func SplitAssignment(assignment string) (steps []string, path, text string, err error) {
	malformed := errors.New("write key.path=value, as in agent.trader.count=5")
	if !utf8.ValidString(assignment) {
		return nil, strconv.Quote(assignment), "", errors.New("this is not UTF-8 text")
	}
	assignment = strings.TrimSpace(assignment)
	for rest := assignment; ; {
		step, after, ok := cutStep(rest)
		if !ok {
			return nil, assignment, "", malformed
		}
		if steps = append(steps, step); len(steps) > MaxTOMLNesting {
			return nil, assignment, "", fmt.Errorf("the path is deeper than the limit of %d keys", MaxTOMLNesting)
		}
		if rest = after[1:]; after[0] == '=' {
			return steps, strings.TrimSpace(strings.TrimSuffix(assignment, after)), strings.TrimSpace(rest), nil
		}
	}
}

// cutStep takes one key off a path. What is left starts with "." or "=".
func cutStep(path string) (step, rest string, ok bool) {
	path = strings.TrimSpace(path)
	if quoted, err := strconv.QuotedPrefix(path); err == nil && path[0] == '"' {
		step, _ = strconv.Unquote(quoted)
		rest = strings.TrimSpace(path[len(quoted):])
	} else if end := strings.IndexAny(path, ".="); end >= 0 {
		step, rest = strings.TrimSpace(path[:end]), path[end:]
	}
	return step, rest, step != "" && strings.IndexAny(rest, ".=") == 0
}
