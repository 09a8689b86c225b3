package jsonfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Encode returns what [Write] writes.
func Encode(document any) ([]byte, error) {
	var text bytes.Buffer
	err := Write(&text, document)
	return text.Bytes(), err
}

// Write writes a document as indented JSON that is safe to print on a terminal. A list of plain values stays on one line,
// so that a bus's hourly prices read as a row.
func Write(to io.Writer, document any) error {
	w := &writer{to: to}
	w.encoder = json.NewEncoder(&w.compact)
	w.encoder.SetEscapeHTML(false)
	err := w.value(reflect.ValueOf(&document).Elem(), 0)
	if value, ok := errors.AsType[*json.UnsupportedValueError](err); ok {
		return fmt.Errorf("a figure of the result is %s; check the study for numbers far out of scale", value.Str)
	}
	if err == nil {
		_, err = to.Write(append(w.text, '\n'))
	}
	return err
}

type writer struct {
	to      io.Writer
	text    []byte // not yet written
	compact bytes.Buffer
	encoder *json.Encoder
}

type member struct {
	key   string
	value reflect.Value
}

// value goes down through structs and maps, and codes anything else whole.
func (w *writer) value(v reflect.Value, depth int) error {
	for (v.Kind() == reflect.Pointer || v.Kind() == reflect.Interface) && !v.IsNil() && !hasOwnCoding(v.Elem().Type()) {
		v = v.Elem()
	}
	var members []member
	if isPlainStruct(v.Type()) {
		for i := range v.NumField() {
			if key, options, isCoded := keyOf(v.Type().Field(i)); isCoded && !isOmitted(v.Field(i), options) {
				members = append(members, member{key, v.Field(i)})
			}
		}
	} else if v.Kind() == reflect.Map && v.Type().Key().Kind() == reflect.String && !hasOwnCoding(v.Type()) {
		for key, value := range v.Seq2() {
			members = append(members, member{key.String(), value})
		}
		slices.SortFunc(members, func(a, b member) int { return strings.Compare(a.key, b.key) })
	}
	if members == nil {
		return w.whole(v.Interface(), depth)
	}
	for i, m := range members {
		w.text = appendLine(append(w.text, "{,"[min(i, 1)]), depth+1)
		if err := w.whole(m.key, 0); err != nil {
			return err
		}
		w.text = append(w.text, ": "...)
		if err := w.value(m.value, depth+1); err != nil {
			return err
		}
	}
	w.text = append(appendLine(w.text, depth), '}')
	return nil
}

func (w *writer) whole(value any, depth int) error {
	const chunk = 1 << 18
	if w.compact.Reset(); len(w.text) > chunk {
		if _, err := w.to.Write(w.text); err != nil {
			return err
		}
		w.text = w.text[:0]
	}
	err := w.encoder.Encode(value)
	w.text = indent(w.text, bytes.TrimSuffix(w.compact.Bytes(), []byte("\n")), depth)
	return err
}

func appendLine(out []byte, depth int) []byte {
	out = append(out, '\n')
	for range depth {
		out = append(out, ' ', ' ')
	}
	return out
}

// indent appends compact JSON that stands at some depth.
func indent(out, compact []byte, depth int) []byte {
	var broken []bool // by open bracket: its entries stand on lines of their own
	newLine := func() { out = appendLine(out, depth+len(broken)) }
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
