package jsonfile

import (
	"encoding/json"
	"math"
	"strings"
	"testing"
)

func TestJSONKeepsAListOfNumbersOnOneLine(t *testing.T) {
	got, err := Encode(map[string]any{
		"a": []float64{1, 2.5}, "b": map[string]int{}, "c": []map[string]string{{"k": "x, [y]: {"}}, "d": []int{},
	})
	if err != nil {
		t.Fatal(err)
	}
	const want = `{
  "a": [1, 2.5],
  "b": {},
  "c": [
    {
      "k": "x, [y]: {"
    }
  ],
  "d": []
}
`
	if string(got) != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestJSONEscapesWhatATerminalWouldObey(t *testing.T) {
	const name = "é\"\\\x1b[2J\u009b2J\x7f\u202e\\"
	text, err := Encode(name)
	if err != nil {
		t.Fatal(err)
	}
	var back string
	if err := json.Unmarshal(text, &back); err != nil {
		t.Fatal(err)
	}
	if back != name || strings.ContainsAny(string(text), "\x1b\u009b\x7f\u202e") {
		t.Errorf("%q was written as %q", name, text)
	}
}

func TestJSONRefusesAFigureThatIsNotFinite(t *testing.T) {
	if _, err := Encode([]float64{math.Inf(1)}); err == nil || !strings.Contains(err.Error(), "is +Inf") {
		t.Errorf("got %v", err)
	}
}
