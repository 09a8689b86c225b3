package jsonfile

import (
	"bytes"
	"encoding/json"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"
)

type inner struct {
	Series map[string][]float64 `json:"series"`
	Absent map[string]float64   `json:"absent,omitempty"`
}

type embedding struct {
	inner
	More int
}

type document struct {
	Name    string `json:"name"`
	Zero    inner  `json:"zero,omitzero"`
	Never   int    `json:"-"`
	Count   int    `json:"count,omitempty"`
	Market  inner
	Pointer *inner           `json:"pointer"`
	Nothing *inner           `json:"nothing"`
	Rows    []embedding      `json:"rows"`
	ByName  map[string]inner `json:"by_name"`
	Empty   struct{}         `json:"empty"`
	At      time.Time        `json:"at"`
}

func sample() document {
	market := inner{Series: map[string][]float64{"b": {1, 2.5e-9}, "a <\"\u202e>": {}, "c": nil}}
	return document{Name: "x", Market: market, Pointer: &market, Rows: []embedding{{market, 2}}, ByName: map[string]inner{"k": market, "e": {Series: map[string][]float64{}}}, At: time.Unix(5, 0).UTC()}
}

func TestAWrittenDocumentIsThatOfTheStandardLibrary(t *testing.T) {
	var compact bytes.Buffer
	encoder := json.NewEncoder(&compact)
	encoder.SetEscapeHTML(false)
	text, err := Encode(sample())
	if err != nil || encoder.Encode(sample()) != nil {
		t.Fatal(err)
	}
	if want := indent(nil, compact.Bytes(), 0); !bytes.Equal(text, want) {
		t.Errorf("got\n%s\nwant\n%s", text, want)
	}
	var read document
	if err := Read(bytes.NewReader(append([]byte("\ufeff"), text...)), &read); err != nil || !reflect.DeepEqual(read, sample()) {
		t.Errorf("read back %+v, error %v", read, err)
	}
}

func TestFaultsAreReported(t *testing.T) {
	if _, err := Encode(inner{Series: map[string][]float64{"a": {math.NaN()}}}); err == nil || !strings.Contains(err.Error(), "is NaN") {
		t.Errorf("NaN gave %v", err)
	}
	for _, text := range []string{``, `[]`, `{"name": 3}`, `{"Market": {"series": {`, `{"name": "x"`, `{} {}`, `{"other": [1,]}`} {
		if err := Read(strings.NewReader(text), new(document)); err == nil {
			t.Errorf("%q was read", text)
		}
	}
}
