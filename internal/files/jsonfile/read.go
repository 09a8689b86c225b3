package jsonfile

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"reflect"
	"strings"
)

// Read decodes a document into a pointer, as [json.Unmarshal] does. It holds one key of a struct at a time, and never the
// whole text.
func Read(from io.Reader, into any) error {
	buffered := bufio.NewReader(from)
	if mark, _ := buffered.Peek(3); bytes.Equal(mark, []byte("\ufeff")) {
		_, _ = buffered.Discard(len(mark)) // they were just seen
	}
	decoder := json.NewDecoder(buffered)
	err := read(decoder, reflect.ValueOf(into).Elem())
	if _, more := decoder.Token(); err == nil && !errors.Is(more, io.EOF) {
		return errors.New("there is more text after the document")
	}
	return err
}

func read(decoder *json.Decoder, into reflect.Value) error {
	if !isPlainStruct(into.Type()) {
		return decoder.Decode(into.Addr().Interface())
	}
	if start, err := decoder.Token(); err != nil || start == nil {
		return err
	} else if start != json.Delim('{') {
		return errors.New("an object was expected")
	}
	for decoder.More() {
		key, err := decoder.Token()
		if err != nil {
			return err
		}
		if name, _ := key.(string); fieldNamed(into, name).IsValid() {
			err = read(decoder, fieldNamed(into, name))
		} else {
			err = decoder.Decode(&skipped{})
		}
		if err != nil {
			return err
		}
	}
	_, err := decoder.Token()
	return err
}

type skipped struct{}

func (*skipped) UnmarshalJSON([]byte) error { return nil }

func fieldNamed(of reflect.Value, key string) reflect.Value {
	for i := range of.NumField() {
		if name, _, isCoded := keyOf(of.Type().Field(i)); isCoded && strings.EqualFold(name, key) {
			return of.Field(i)
		}
	}
	return reflect.Value{}
}
