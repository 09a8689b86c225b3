package input

import (
	"strings"
	"testing"
)

var tomlFaults = map[string]string{
	"Winter study\na = 1":    "f:1: this is not valid TOML…start it with #",
	"a = [79,5; 60,5]":       "f:1: this is not valid TOML…decimal point",
	"a = [79; 60]":           "f:1: this is not valid TOML…with commas",
	"a = 1\nb = 2;":          "f:2: this is not valid TOML…without a semicolon",
	"a = 1 000":              "f:1: this is not valid TOML…no thousands separator",
	"a.'' = [1, { b = 2 }]":  "f:1: a key is empty…",
	"a = NaN":                "f:1: this is not valid TOML…write a number",
	"a =\u00A01":             "f:1: this is not valid TOML…special space",
	"\uFFFD = 1":             "f:1: this is not valid TOML…save it as UTF-8",
	"# \uFFFD\na = '\uFFFD'": "f:2: the text in quotes has lost letters…save it as UTF-8",

	"a = " + strings.Repeat("[", MaxTOMLNesting+1): "f:1: tables and lists nest…limit of 16",
}

func TestFaultsInTOMLNameTheirCause(t *testing.T) {
	check := func(text, want string) {
		start, rest, _ := strings.Cut(want, "…")
		if _, _, fault := DecodeTOML("f", text, new(any)); fault == nil || !strings.HasPrefix(fault.Error(), start) || !strings.Contains(fault.Message, rest) {
			t.Errorf("%.40q: got %v, want %s", text, fault, want)
		}
	}
	for text, want := range tomlFaults {
		check(text, want)
	}
	check("a = ["+strings.Repeat("1,", MaxTOMLValues), "f:1: the study has more than the limit of 2000000 keys")
}

// FuzzDecodeTOML holds the locator to the parser: whatever that reads has a place, within the limit on nesting.
func FuzzDecodeTOML(f *testing.F) {
	for text := range tomlFaults {
		f.Add(text)
	}
	f.Add("a.'b c' = [1, [2], { d = '''x]''' }] # ]\n[[e]]\n\"f\\n\" = 1979-05-27 07:32:00\n[[e]]\n[e.g]\nh = \"\\\"\"")
	f.Add(`"\e\xE9" = 1`)
	f.Fuzz(func(t *testing.T, text string) {
		text, err := Decode("f", []byte(text))
		if err != nil {
			return
		}
		var document map[string]any
		if _, places, fault := DecodeTOML("f", text, &document); fault == nil {
			checkPlaces(t, document, places, 0)
		} else if fault.Line > 1+strings.Count(text, "\n") {
			t.Fatalf("the fault has no line in the file: %v", fault)
		}
	})
}

func checkPlaces(t *testing.T, parsed any, at *Place, depth int) {
	if at == nil || depth > 2*MaxTOMLNesting { // a list of tables is two levels under one key
		t.Fatalf("%v at depth %d has the place %v", parsed, depth, at)
	}
	var items []any
	switch parsed := parsed.(type) {
	case map[string]any:
		for key, value := range parsed {
			checkPlaces(t, value, at.Fields[key], depth+1)
		}
	case []map[string]any:
		for _, item := range parsed {
			items = append(items, item)
		}
	case []any:
		items = parsed
	}
	if len(items) != len(at.Items) {
		t.Fatalf("%v has %d places", items, len(at.Items))
	}
	for i, item := range items {
		checkPlaces(t, item, at.Items[i], depth+1)
	}
}
