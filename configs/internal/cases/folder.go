package cases

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"

	"dartlab/internal/files/input"
	"dartlab/internal/memory"
)

// Limits on a folder, which docs/limits.md states.
const (
	maxFolderBytes   = 1 << 30
	maxSeriesNumbers = 5e7 // each takes 32 bytes
)

// Folder is a grid that is kept as several tables. It reads each file once, and is safe for concurrent use.
type Folder struct {
	HasPriceLimits bool // its format's own program sheds load at a price

	path string
	read func(*reading, Span) *Case

	mutex sync.Mutex
	texts map[string]string // by the path that was asked for, from the folder
	bytes int
	cases sync.Map // by span, a func() (*Case, error)
}

// OpenFolder recognises a PyPSA CSV folder, or RTS-GMLC tables, which may lie in SourceData under it. It is nil for any other.
func OpenFolder(location string) *Folder {
	for _, inner := range []string{"", "SourceData", "RTS_Data/SourceData"} {
		f := &Folder{path: location, texts: map[string]string{}}
		switch {
		case f.has(path.Join(inner, "bus.csv")) || f.has(path.Join(inner, "gen.csv")):
			f.path, f.read, f.HasPriceLimits = f.locate(inner), readRTS, true
		case inner == "" && (f.has("buses.csv") && !f.has("manifest.json") || f.has("generators.csv") && f.has("network.csv")):
			f.read = readPyPSA
		default:
			continue
		}
		return f
	}
	return nil
}

// Path returns where the tables lie.
func (f *Folder) Path() string { return f.path }

// Files returns the text of each file that has been read, by its path from the folder. That may start with "..".
func (f *Folder) Files() map[string]string {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	return maps.Clone(f.texts)
}

// Case reads the grid, with its time series over a span.
func (f *Folder) Case(span Span) (*Case, error) {
	read, _ := f.cases.LoadOrStore(span, sync.OnceValues(func() (*Case, error) {
		r := &reading{Folder: f, sheets: map[string]*sheet{}}
		c := f.read(r, span)
		if err := r.err(); err != nil {
			return nil, err
		}
		c.Warnings = append(c.Warnings, r.remarks.sentences()...)
		return c, nil
	}))
	return read.(func() (*Case, error))()
}

// locate finds a file in any letter case, as the tables are often written on systems that ignore it.
func (f *Folder) locate(name string) string {
	location := f.path
	for step := range strings.SplitSeq(name, "/") {
		if _, err := os.Stat(filepath.Join(location, step)); err != nil {
			entries, _ := os.ReadDir(location) // a folder that cannot be read has no match
			for _, entry := range entries {
				if strings.EqualFold(entry.Name(), step) {
					step = entry.Name()
				}
			}
		}
		location = filepath.Join(location, step)
	}
	return location
}

func (f *Folder) has(name string) bool {
	info, err := os.Stat(f.locate(name))
	return err == nil && info.Mode().IsRegular()
}

func (f *Folder) text(name string) (string, error) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if text, isRead := f.texts[name]; isRead {
		return text, nil
	}
	text, err := input.ReadText(f.locate(name))
	if err != nil {
		return "", err
	}
	if f.bytes += len(text); f.bytes > maxFolderBytes {
		return "", &input.Error{File: f.path, Message: fmt.Sprintf("its tables are larger than the limit of %d MiB; keep only the days that are needed", maxFolderBytes>>20)}
	}
	f.texts[name] = text
	return text, nil
}

// reading is one pass over a folder. Its methods record a fault and go on, so that one pass finds many.
type reading struct {
	*Folder
	sheets  map[string]*sheet
	opened  []*sheet
	faults  []error
	remarks remarks
	numbers float64
}

// open returns a table. One that is absent or at fault has no rows.
func (r *reading) open(name string) *sheet {
	if r.sheets[name] != nil {
		return r.sheets[name]
	}
	s := &sheet{faults: input.Faults{File: r.locate(name)}}
	if r.sheets[name], r.opened = s, append(r.opened, s); !r.has(name) {
		return s
	}
	text, err := r.text(name)
	if err == nil {
		s.table, err = input.ParseExport(s.faults.File, text)
	}
	if err != nil {
		r.faults, s.table = append(r.faults, err), nil
		return s
	}
	s.index()
	return s
}

// need is open for a table that must be there.
func (r *reading) need(name string) *sheet {
	if !r.has(name) {
		r.fail("it has no %s; add that table", name)
	}
	return r.open(name)
}

func (r *reading) fail(format string, args ...any) {
	r.faults = append(r.faults, &input.Error{File: r.path, Message: fmt.Sprintf(format, args...)})
}

func (r *reading) err() error {
	all := r.faults
	for _, s := range r.opened {
		all = append(all[:len(all):len(all)], s.faults.Err())
	}
	return errors.Join(all...)
}

// reserve reports whether the case may hold that many more numbers in its series.
func (r *reading) reserve(numbers int) bool {
	const bytesPerNumber = 32
	if r.numbers > maxSeriesNumbers {
		return false
	}
	if r.numbers += float64(numbers); r.numbers > maxSeriesNumbers {
		r.fail("its time series are past the limit of %.0f million numbers; pick fewer days with network.from and network.to", maxSeriesNumbers/1e6)
	} else if err := memory.RequireInAll(bytesPerNumber * r.numbers); err != nil {
		r.fail("its time series %v; pick fewer days with network.from and network.to", err)
		r.numbers += maxSeriesNumbers
	}
	return r.numbers <= maxSeriesNumbers
}
