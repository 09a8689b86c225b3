package configs

import (
	"errors"
	"io/fs"
	"path"
	"path/filepath"
	"sync"

	"dartlab/clearing/grid"
	"dartlab/internal/input"
)

// files reads what a study refers to, each file once however often the study is loaded. It is safe for
// concurrent use.
type files struct {
	study    string // the study's name in messages
	folder   string // what its paths are relative to
	embedded bool   // it is a built-in example, whose own files come before those on disk

	mutex  sync.Mutex
	byPath map[string]*source
}

// source is a file that a study refers to, parsed on first use.
type source struct {
	path, text string
	matpower   func() (*grid.Case, error)
	table      func() (*input.Table, error)
}

func (f *files) open(name string) (*source, error) {
	location := filepath.Clean(filepath.FromSlash(name))
	if !filepath.IsAbs(location) {
		location = filepath.Join(f.folder, location)
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if s := f.byPath[location]; s != nil {
		return s, nil
	}
	text, err := f.read(name, location)
	if err != nil {
		return nil, err
	}
	s := &source{
		path: location, text: text,
		matpower: sync.OnceValues(func() (*grid.Case, error) { return grid.ParseCase(location, text) }),
		table:    sync.OnceValues(func() (*input.Table, error) { return input.ParseTable(location, text) }),
	}
	if f.byPath == nil {
		f.byPath = map[string]*source{}
	}
	f.byPath[location] = s
	return s, nil
}

func (f *files) read(name, location string) (string, error) {
	if f.embedded {
		if data, err := fs.ReadFile(exampleFiles, path.Join(exampleFolder, name)); err == nil {
			return input.Decode(name, data)
		}
	}
	return input.ReadText(location)
}

// reference is a path in the study and the file that it led to.
type reference struct {
	node   *node
	source *source
}

// source opens the file that the key names. It is nil if the key is not given or at fault.
func (v value) source() *source {
	if !v.given() {
		return nil
	}
	name, _ := v.node.scalar.(string)
	if name == "" {
		v.expect("a path in quotes")
		return nil
	}
	s, err := v.d.files.open(name)
	if fault, ok := errors.AsType[*input.Error](err); ok && fault.Line == 0 && v.node.line+len(v.node.flag) > 0 {
		v.fail("%v", err) // no line of that file is at fault, so the study's is
		return nil
	}
	if err != nil {
		v.record(err)
		return nil
	}
	v.d.references = append(v.d.references, reference{v.node, s})
	return s
}

// csv reads the table that the key names. It is nil if the key is not given or at fault.
func (v value) csv() *input.Table {
	s := v.source()
	if s == nil {
		return nil
	}
	table, err := s.table()
	if err != nil {
		v.record(err)
		return nil
	}
	return table
}

// column reads the column that the key names. It is nil if either is not given or at fault.
func (v value) column(csv *input.Table, r rule) []float64 {
	name := v.name()
	if csv == nil || name == "" || !v.d.reserve(v, float64(csv.Len())) {
		return nil
	}
	numbers, err := csv.Numbers(name)
	if err != nil {
		v.record(err)
		return nil
	}
	for row, x := range numbers {
		if !r.allows(x) {
			cells, _ := csv.Cells(name)
			v.fail("holds %g on line %d of its file; write %s", x, cells[row].Line, r.want)
			return nil
		}
	}
	return numbers
}
