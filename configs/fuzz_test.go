package configs

import (
	"errors"
	"strings"
	"testing"

	"dartlab/internal/files/input"
)

// loadText loads a study without touching the disk. It is nil if the study is refused.
func loadText(t *testing.T, text string, set ...string) *File {
	tree, fault := parseTree("study.toml", text)
	if fault != nil {
		return nil
	}
	file, err := (&File{tree: tree, files: &files{}}).With(Overrides{Set: set})
	for _, one := range flatten(err) {
		if fault, ok := errors.AsType[*input.Error](one); !ok || fault.Message == "" || fault.Line > 1+strings.Count(text, "\n") {
			t.Errorf("%#v is not a fault of this study", one)
		}
	}
	return file
}

// noFiles replaces the paths of a study with numbers.
var noFiles = strings.NewReplacer(
	`{ file = "hours.csv", column = "high" }`, "[30, 40]",
	`{ file = "hours.csv", columns = ["low", "high"] }`, "{ uniform = [10, 40] }",
	`{ file = "other/Hours.csv", column = "error" }`, "{ normal = 1 }",
	"[market]", "real_time.scenarios = 2\n[market]")

func namesAFile(n *node) bool {
	for _, child := range n.fields {
		if namesAFile(child) {
			return true
		}
	}
	for _, child := range n.items {
		if namesAFile(child) {
			return true
		}
	}
	return n.field("file") != nil
}

// FuzzLoad requires that any study is either refused with located faults, or survives being resolved.
func FuzzLoad(f *testing.F) {
	for _, example := range Examples() {
		f.Add(example.Text, "agent.trader.count=3")
	}
	f.Add("format = 1\n"+noFiles.Replace(everyKey), `agent.trader.virtual.start."St. John"=[1, 2]`)
	f.Fuzz(func(t *testing.T, text, set string) {
		if tree, fault := parseTree("", text); fault == nil {
			if _, _ = assign(tree, set); namesAFile(tree) {
				t.Skip("a made-up path could lead to any file")
			}
		}
		file := loadText(t, text, set)
		if file == nil {
			return
		}
		resolved, _ := file.Resolved()
		again := loadText(t, string(resolved))
		if again == nil {
			t.Fatalf("the resolved study is refused:\n%s", resolved)
		}
		sameStudy(t, "the resolved study", again, file)
	})
}

// FuzzFormula requires that a sweep's formula is refused or has a value, the same with brackets around it.
func FuzzFormula(f *testing.F) {
	for _, text := range []string{"-2 * ($x + 1e3) / ${load.L.mw}", "max(abs($x), pow(2, .5))", "$x", "log(", "a.b(1)", "$y"} {
		f.Add(text)
	}
	sweep := &Sweep{keys: []*sweptKey{{name: "$x"}, {name: "load.L.mw"}}}
	earlier := []*node{{scalar: 1.5}, {scalar: 4.0}}
	f.Fuzz(func(t *testing.T, text string) {
		plain, err := sweep.compile(text)
		if err != nil {
			return
		}
		got := formatScalar(plain(earlier).scalar)
		if bracketed, err := sweep.compile("(" + text + ")"); err == nil && formatScalar(bracketed(earlier).scalar) != got {
			t.Errorf("%q is %s, but %v in brackets", text, got, bracketed(earlier).scalar)
		}
	})
}

// TestAnyValueInAnyPlace puts each kind of value at each key, which byte-wise fuzzing seldom reaches.
func TestAnyValueInAnyPlace(t *testing.T) {
	text := "format = 1\n" + noFiles.Replace(everyKey)
	base := loadText(t, text)
	if base == nil {
		t.Fatal("the study to start from is refused")
	}
	var paths []string
	var collect func(v value)
	collect = func(v value) {
		paths = append(paths, v.path)
		for _, key := range v.node.keys {
			collect(v.child(key, v.node.fields[key]))
		}
		for i, name := range entryNames(v.path, v.node) {
			if name == "" {
				collect(v.item(i))
			} else {
				collect(v.child(name, v.node.items[i]))
			}
		}
	}
	collect(value{node: base.tree})
	for _, path := range paths[1:] {
		for _, odd := range []string{
			"nan", "inf", "-inf", "-1", "0", "1e308", `""`, "true", "12:00:00", "[]", "[[]]", "[{}]", "[1, [2]]", "[[1], 2]", "{}",
			"{ uniform = 1 }", "{ values = [] }", "{ normal = [] }", "{ columns = [] }", "{ column = 1 }", "{ blocks = [] }",
		} {
			_, err := base.With(Overrides{Set: []string{path + "=" + odd}})
			if err == nil && (odd == "nan" || odd == "12:00:00") {
				t.Errorf("%s=%s is accepted", path, odd)
			}
		}
	}
}
