package output

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"unicode"
	"unicode/utf8"
)

// EncodeJSON returns a document as indented JSON that is safe to print on a terminal. A list of plain
// values stays on one line, so that a bus's hourly prices read as a row.
func EncodeJSON(document any) ([]byte, error) {
	var compact bytes.Buffer
	encoder := json.NewEncoder(&compact)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(document); err != nil {
		if value, ok := errors.AsType[*json.UnsupportedValueError](err); ok {
			return nil, fmt.Errorf("a figure of the result is %s; check the study for numbers far out of scale", value.Str)
		}
		return nil, err
	}
	return indent(compact.Bytes()), nil
}

func indent(compact []byte) []byte {
	out := make([]byte, 0, 2*len(compact))
	var broken []bool // by open bracket: its entries stand on lines of their own
	newLine := func() {
		out = append(out, '\n')
		for range broken {
			out = append(out, ' ', ' ')
		}
	}
	for i := 0; i < len(compact); i++ {
		switch c := compact[i]; c {
		case '"':
			var length int
			out, length = appendString(out, compact[i:])
			i += length - 1
		case '{', '[':
			next := compact[i+1]
			breaks := next == '{' || next == '[' || c == '{' && next != '}'
			if out, broken = append(out, c), append(broken, breaks); breaks {
				newLine()
			}
		case '}', ']':
			breaks := broken[len(broken)-1]
			if broken = broken[:len(broken)-1]; breaks {
				newLine()
			}
			out = append(out, c)
		case ',':
			if out = append(out, c); broken[len(broken)-1] {
				newLine()
			} else {
				out = append(out, ' ')
			}
		case ':':
			out = append(out, ':', ' ')
		default:
			out = append(out, c)
		}
	}
	return out
}

// appendString copies the string that text starts with, and returns its length there. It escapes the
// control characters that JSON would let through.
func appendString(out, text []byte) (_ []byte, length int) {
	out, length = append(out, '"'), 1
	for text[length] != '"' {
		switch c := text[length]; {
		case c == '\\':
			out, length = append(out, c, text[length+1]), length+2
		case c < unicode.MaxASCII:
			out, length = append(out, c), length+1
		default:
			r, size := utf8.DecodeRune(text[length:])
			if length += size; unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
				out = fmt.Appendf(out, `\u%04x`, r)
			} else {
				out = utf8.AppendRune(out, r)
			}
		}
	}
	return append(out, '"'), length + 1
}
