package configs

import (
	"cmp"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"

	"dartlab/configs/internal/cases"
	"dartlab/engine"
	"dartlab/internal/files/input"
)

// File is a loaded study.
type File struct {
	Study *engine.Study
	Sweep *Sweep // nil without a [sweep] table
	Name  string // of the file or the example, without folder or extension

	tree       *node // with the overrides applied
	files      *files
	references []reference
}

// Load reads and validates a study. The source is the path of a study file, the name of a built-in example,
// or the path of a grid, which makes a study with no agents: see [IsGrid].
//
// The error joins every fault found, in the order of their lines, each with its file, line and key.
func Load(source string, overrides Overrides) (*File, error) {
	parsed, err := parse(source)
	if err != nil {
		return nil, cmp.Or(input.OtherGridFormat(source), err)
	}
	return parsed.With(overrides)
}

// With loads the study again with further overrides, and leaves f as it is. No file is read or parsed
// twice, and it may be called concurrently, so it suits a sweep.
func (f *File) With(overrides Overrides) (*File, error) {
	tree := f.tree.clone()
	d := newDecoder(f.files)
	d.readStudy(value{d: d, node: tree}, overrides)
	if err := d.err(); err != nil {
		return nil, err
	}
	return &File{Study: d.study, Sweep: d.sweep, Name: f.Name, tree: tree, files: f.files, references: d.references}, nil
}

// parse returns a file that has its tree but no study yet.
func parse(source string) (*File, error) {
	base, extension := filepath.Base(source), filepath.Ext(source)
	f := &File{Name: strings.TrimSuffix(base, extension), files: &files{study: source, folder: filepath.Dir(source)}}
	if IsGrid(source) {
		f.tree = f.bareGrid(source)
		return f, nil
	}
	text, err := f.readText(source)
	if err != nil {
		return nil, err
	}
	tree, fault := parseTree(source, text)
	if fault != nil {
		return nil, fault
	}
	f.tree = tree
	return f, nil
}

// readText prefers a file to the example of the same name. A folder, such as one of results, does not hide
// an example.
func (f *File) readText(source string) (string, error) {
	info, err := os.Stat(source)
	if err == nil && !info.IsDir() {
		return input.ReadText(source)
	}
	if text, found := exampleText(source); found {
		f.files.embedded = true
		return text, nil
	}
	if source == "" || errors.Is(err, fs.ErrNotExist) && source == filepath.Base(source) {
		return "", &input.Error{File: source, Message: "there is no such file or built-in example; " +
			"check the path, or for an example, " + suggest(f.Name, exampleNames())}
	}
	return input.ReadText(source)
}

// IsGrid reports whether a path names a MATPOWER case (.m), a PSS/E file (.raw), a PyPSA CSV folder or a folder of RTS-GMLC
// tables.
func IsGrid(path string) bool {
	if _, isExample := exampleText(path); isExample {
		return false
	}
	return strings.EqualFold(filepath.Ext(path), ".m") || isPSSE(path) || path != "" && cases.OpenFolder(path) != nil
}

func isPSSE(path string) bool { return strings.EqualFold(filepath.Ext(path), ".raw") }

// bareGrid returns the study that a grid stands for. Its prices have no limits, unless its format's own program has some.
func (f *File) bareGrid(source string) *node {
	market, network, root := newTable(), newTable(), newTable()
	file, folder := filepath.Base(source), cases.OpenFolder(source)
	title := file
	if absolute, err := filepath.Abs(source); err == nil && folder != nil {
		f.Name, title = filepath.Base(absolute), filepath.Base(absolute)
		f.files.folder = filepath.Dir(filepath.Clean(source))
		if file = filepath.Base(filepath.Clean(source)); file == "." || file == ".." {
			f.files.folder, file = filepath.Dir(absolute), title
		}
	}
	if folder == nil || !folder.HasPriceLimits {
		market.set("price_cap", &node{scalar: math.Inf(1)})
		market.set("price_floor", &node{scalar: math.Inf(-1)})
	}
	network.set("file", &node{scalar: file})
	root.set("format", &node{scalar: int64(studyFormat)})
	root.set("title", &node{scalar: title})
	root.set("market", market)
	root.set("network", network)
	return root
}
