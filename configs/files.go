package configs

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"

	"dartlab/configs/internal/cases"
	"dartlab/internal/files/input"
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
	path, text string // a workbook's text is its bytes
	isWorkbook bool
	folder     *cases.Folder // nil for a file
	grid       func(cases.Span) (*cases.Case, error)
	series     sync.Map // by seriesKeys, a func() (*timedColumn, error)
	sheets     sync.Map // by the name asked for, a func() ([]*input.Table, error)
}

// table returns the CSV file's table, or the workbook's sheet of that name. Without a name it is the sheet that
// has the column.
func (s *source) table(sheet, column string) (*input.Table, error) {
	parse, _ := s.sheets.LoadOrStore(sheet, sync.OnceValues(func() ([]*input.Table, error) {
		tables, _, err := input.ParseSheets(s.path, []byte(s.text), sheet)
		return tables, err
	}))
	tables, err := parse.(func() ([]*input.Table, error))()
	if err != nil {
		return nil, err
	}
	found, err := input.SheetWith(s.path, tables, column)
	if first, _, isSum := strings.Cut(column, "+"); err != nil && isSum {
		return input.SheetWith(s.path, tables, first)
	}
	return found, err
}

func (f *files) open(name string, mayBeFolder bool) (*source, error) {
	name = strings.ReplaceAll(name, `\`, "/") // a study written on Windows runs anywhere
	location := filepath.Clean(filepath.FromSlash(name))
	if !filepath.IsAbs(location) {
		location = filepath.Join(f.folder, location)
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if s := f.byPath[location]; s != nil && (s.folder == nil || mayBeFolder) {
		return s, nil
	}
	if f.byPath == nil {
		f.byPath = map[string]*source{}
	}
	if info, err := os.Stat(location); err == nil && info.IsDir() && mayBeFolder {
		folder := cases.OpenFolder(location)
		if folder == nil {
			return nil, &input.Error{File: location, Message: "this folder holds no grid: one from PyPSA has buses.csv, and one of RTS-GMLC tables has bus.csv and gen.csv"}
		}
		f.byPath[location] = &source{path: location, folder: folder, grid: folder.Case}
		return f.byPath[location], nil
	}
	data, err := f.read(name, location)
	if err != nil {
		return nil, cmp.Or(input.OtherGridFormat(location), err)
	}
	s := &source{path: location, isWorkbook: input.IsWorkbook(data)}
	if s.isWorkbook {
		s.text = string(data)
	} else if s.text, err = input.Decode(location, data); err != nil {
		return nil, cmp.Or(input.OtherGridFormat(location), err)
	}
	parse := sync.OnceValues(func() (*cases.Case, error) {
		if isPSSE(location) {
			return cases.ParsePSSE(location, s.text)
		}
		return cases.ParseMATPOWER(location, s.text)
	})
	s.grid = func(cases.Span) (*cases.Case, error) { return parse() }
	f.byPath[location] = s
	return s, nil
}

func (f *files) read(name, location string) ([]byte, error) {
	if f.embedded {
		if data, err := fs.ReadFile(exampleFiles, path.Join(exampleFolder, name)); err == nil {
			return data, nil
		}
	}
	return input.ReadBytes(location)
}

// reference is a path in the study and the file that it led to.
type reference struct {
	node   *node
	source *source
}

// source opens the file that the key names. It is nil if the key is not given or at fault.
func (v value) source() *source { return v.open(false) }

// gridSource is source for a grid, which may be a folder.
func (v value) gridSource() *source { return v.open(true) }

func (v value) open(mayBeFolder bool) *source {
	if !v.given() {
		return nil
	}
	name, _ := v.node.scalar.(string)
	if name = strings.TrimSpace(name); name == "" {
		v.expect("a path in quotes")
		return nil
	}
	s, err := v.d.files.open(name, mayBeFolder)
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

// sourceAndSheet reads the CSV file or the sheet of a workbook that the keys file and sheet name. Both are nil if those
// are at fault.
func (t *table) sourceAndSheet() (*source, *input.Table) {
	column := t.node.field("column")
	if columns := t.node.field("columns"); columns.isList() && len(columns.items) > 0 {
		column = columns.items[0]
	}
	return t.open(column.name())
}

// sheetWith is the sheet of sourceAndSheet, where a workbook's sheet may also be told by a column that it has.
func (t *table) sheetWith(column string) *input.Table {
	_, sheet := t.open(column)
	return sheet
}

func (t *table) open(column string) (*source, *input.Table) {
	s, sheet := t.get("file").need(`file = "data.csv"`).source(), t.get("sheet")
	if s == nil {
		return nil, nil
	}
	if !s.isWorkbook {
		sheet.refuse("applies only to an Excel workbook; remove it")
	}
	table, err := s.table(sheet.name(), column)
	if err != nil {
		t.get("file").record(err)
		return nil, nil
	}
	return s, table
}

// column reads the column that the key names, which should have that many rows, or any if 0. It is nil if the
// key or the table is not given or at fault.
func (v value) column(table *input.Table, r rule, rows int) []float64 {
	name := v.name()
	if table == nil || name == "" || !v.d.reserve(v, float64(table.Len())) {
		return nil
	}
	numbers, err := table.Expect(name, input.Expectation{Rows: rows, Allows: r.allows, Want: r.want})
	if err != nil {
		v.record(err)
	}
	return numbers
}
