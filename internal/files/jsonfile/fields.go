// Package jsonfile writes and reads the JSON of results a part at a time, since that of a long study may be hundreds of
// megabytes. The parts themselves are coded by encoding/json.
package jsonfile

import (
	"cmp"
	"encoding/json"
	"reflect"
	"strings"
)

// isPlainStruct reports whether a type's JSON is just its own fields, one after another.
func isPlainStruct(t reflect.Type) bool {
	if t.Kind() != reflect.Struct || hasOwnCoding(t) {
		return false
	}
	for i := range t.NumField() {
		if t.Field(i).Anonymous {
			return false
		}
	}
	return true
}

func hasOwnCoding(t reflect.Type) bool {
	t = reflect.PointerTo(t)
	return t.Implements(reflect.TypeFor[json.Marshaler]()) || t.Implements(reflect.TypeFor[json.Unmarshaler]())
}

// keyOf returns a field's key and the options of its tag.
func keyOf(field reflect.StructField) (key, options string, isCoded bool) {
	key, options, _ = strings.Cut(field.Tag.Get("json"), ",")
	return cmp.Or(key, field.Name), options, field.IsExported() && key != "-"
}

func isOmitted(v reflect.Value, options string) bool {
	switch kind := v.Kind(); {
	case strings.Contains(options, "omitzero") && v.IsZero():
		return true
	case !strings.Contains(options, "omitempty"), kind == reflect.Struct:
		return false
	case kind == reflect.Map, kind == reflect.Slice, kind == reflect.Array:
		return v.Len() == 0
	}
	return v.IsZero()
}
