package configs

import (
	"bytes"
	"fmt"
	"math"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"dartlab/configs/internal/cases"
)

// inputFolder holds the files of a resolved study, beside it.
const inputFolder = "inputs"

// Resolved returns the study with its overrides and seed written in, and the files that it refers to, text
// as UTF-8. The keys of inputs are paths relative to the study, with forward slashes. Saved together, they
// load from any directory to the same study.
func (f *File) Resolved() (text []byte, inputs map[string][]byte) {
	w := writer{paths: map[*node]string{}}
	inputs = map[string][]byte{}
	storedAs, taken := map[*source]string{}, map[string]bool{}
	for _, r := range f.references {
		if storedAs[r.source] == "" {
			storedAs[r.source] = inputFolder + "/" + freeName(filepath.Base(r.source.path), taken)
			if r.source.folder != nil {
				storedAs[r.source] = storeFolder(r.source.folder, storedAs[r.source], inputs)
			} else {
				inputs[storedAs[r.source]] = []byte(r.source.text)
			}
		}
		w.paths[r.node] = storedAs[r.source]
	}
	w.document(f.tree)
	return w.Bytes(), inputs
}

// storeFolder adds the files that were read of a folder, and returns where its tables then lie. They lie deep enough for
// the series that they name by paths such as ../series/load.csv.
func storeFolder(folder *cases.Folder, under string, inputs map[string][]byte) string {
	files, depth := folder.Files(), 0
	for name := range files {
		depth = max(depth, strings.Count(name, "../"))
	}
	under += strings.Repeat("/"+path.Base(under), depth)
	for name, text := range files {
		inputs[path.Join(under, name)] = []byte(text)
	}
	return under
}

// freeName numbers a file name that is taken. Letter case does not tell files apart on every system.
func freeName(base string, taken map[string]bool) string {
	base = strings.ToValidUTF8(base, "_")
	name := base
	for n := 2; taken[strings.ToLower(name)]; n++ {
		name = fmt.Sprintf("%d-%s", n, base)
	}
	taken[strings.ToLower(name)] = true
	return name
}

// writer prints a tree as TOML, in the order in which it was written.
type writer struct {
	bytes.Buffer
	paths map[*node]string // what to write in place of a path
}

func isListOfTables(n *node) bool {
	return len(n.items) > 0 && !slices.ContainsFunc(n.items, func(item *node) bool { return !item.isTable() })
}

func (w *writer) document(root *node) {
	for _, key := range root.keys {
		if n := root.fields[key]; !n.isTable() && !isListOfTables(n) {
			w.assignment(key, n)
		}
	}
	for _, key := range root.keys {
		if n := root.fields[key]; n.isTable() {
			w.section("["+formatKey(key)+"]", n)
		} else if isListOfTables(n) {
			for _, item := range n.items {
				w.section("[["+formatKey(key)+"]]", item)
			}
		}
	}
}

func (w *writer) section(header string, table *node) {
	w.WriteString("\n" + header + "\n")
	for _, key := range table.keys {
		w.assignment(key, table.fields[key])
	}
}

func (w *writer) assignment(key string, n *node) {
	w.WriteString(formatKey(key) + " = ")
	if len(n.items) > 1 && isListOfTables(n) {
		w.WriteString("[\n")
		for _, item := range n.items {
			w.WriteString("  " + w.inline(item) + ",\n")
		}
		w.WriteString("]\n")
		return
	}
	w.WriteString(w.inline(n) + "\n")
}

func (w *writer) inline(n *node) string {
	var parts []string
	switch {
	case n.isTable():
		for _, key := range n.keys {
			parts = append(parts, formatKey(key)+" = "+w.inline(n.fields[key]))
		}
		return "{ " + strings.Join(parts, ", ") + " }"
	case n.isList():
		for _, item := range n.items {
			parts = append(parts, w.inline(item))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case w.paths[n] != "":
		return formatText(w.paths[n])
	}
	return formatScalar(n.scalar)
}

var bareKey = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)

func formatKey(key string) string {
	if bareKey.MatchString(key) {
		return key
	}
	return formatText(key)
}

func formatScalar(scalar any) string {
	switch scalar := scalar.(type) {
	case string:
		return formatText(scalar)
	case float64:
		return formatFloat(scalar)
	case time.Time:
		return scalar.Format(time.RFC3339)
	}
	return fmt.Sprint(scalar)
}

// formatFloat writes the shortest digits that read back as the same number.
func formatFloat(x float64) string {
	text := strconv.FormatFloat(x, 'g', -1, 64)
	switch {
	case math.IsInf(x, 0) || math.IsNaN(x):
		return strings.ToLower(strings.TrimPrefix(text, "+"))
	case !strings.ContainsAny(text, ".e"):
		return text + ".0"
	}
	return text
}

// formatText differs from strconv.Quote in using only the escapes that TOML has.
func formatText(text string) string {
	quoted := []byte{'"'}
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			quoted = append(quoted, '\\', byte(r))
		case unicode.IsControl(r), r == unicode.ReplacementChar: // typed as it is, that one marks a lost letter
			quoted = fmt.Appendf(quoted, `\u%04X`, r)
		default:
			quoted = append(quoted, string(r)...)
		}
	}
	return string(append(quoted, '"'))
}
