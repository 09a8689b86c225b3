// Package report draws a result folder as one HTML page that opens offline, and saves each of its figures as SVG
// and PDF.
//
// A page is built from the folder's files alone, so that it can be drawn again later. Each command says how with
// [Register].
package report

import (
	"bytes"
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"unicode"

	"dartlab/internal/files/input"
	"dartlab/internal/files/jsonfile"
	"dartlab/internal/parallel"
	"dartlab/internal/report/chart"
	"dartlab/internal/words"
)

// Where a report stands in its folder.
const (
	PageFile   = "report.html"
	FiguresDir = "figures"
)

// Builder makes the page of the result in a folder.
type Builder func(dir string) (*Page, error)

var builders = map[string]Builder{}

// Register says how to draw the folders that a command writes. Call it from init.
func Register(command string, build Builder) { builders[command] = build }

// For returns the builder that a command registered, or nil.
func For(command string) Builder { return builders[command] }

// ReadJSON decodes a file of a result folder.
func ReadJSON(dir, name string, into any) error {
	path := filepath.Join(dir, name)
	file, err := os.Open(path)
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	} else if err == nil {
		err = errors.Join(jsonfile.Read(file, into), file.Close())
	}
	if err != nil {
		return &input.Error{File: path, Message: fmt.Sprintf("cannot be read (%v); run the study again", err)}
	}
	return nil
}

// File is one file of a report.
type File struct {
	Name string // within the result folder, with forward slashes
	Data []byte
}

//go:embed page.html
var pageText string

var pageTemplate = sync.OnceValue(func() *template.Template {
	return template.Must(template.New(PageFile).Parse(pageText))
})

// shownBlock is a block as the template takes it.
type shownBlock struct {
	Block
	Path    string        // of a figure's files, less the extension
	SVG     template.HTML // its text is escaped by the chart
	Rows    [][]string
	Omitted string // says how many rows are left out
}

type shownSection struct {
	Title  string
	Blocks []*shownBlock
}

// Render returns the figures' files and, last, the page. It draws on up to that many workers, or on every core
// if it is 0; the bytes do not depend on it.
func (p *Page) Render(workers int) ([]File, error) {
	sections, figures := p.arrange()
	files := make([]File, 2*len(figures))
	err := parallel.Do(workers, len(figures), func(i int) error {
		figure := figures[i]
		svg, pdf, err := chart.Render(figure.Figure.Chart)
		files[2*i], files[2*i+1] = File{figure.Path + ".svg", svg}, File{figure.Path + ".pdf", pdf}
		figure.SVG = template.HTML(svg)
		return err
	})
	if err != nil {
		return nil, err
	}
	var html bytes.Buffer
	err = pageTemplate().Execute(&html, struct {
		*Page
		Shown []shownSection
	}{p, sections})
	return append(files, File{PageFile, html.Bytes()}), err
}

func (p *Page) arrange() (sections []shownSection, figures []*shownBlock) {
	taken := map[string]bool{}
	for _, section := range p.Sections {
		shown := shownSection{Title: section.Title}
		for _, block := range section.Blocks {
			b := &shownBlock{Block: block}
			if shown.Blocks = append(shown.Blocks, b); block.Figure != nil {
				b.Path, figures = FiguresDir+"/"+fileName(block.Figure.Name, taken), append(figures, b)
			} else if block.Table != nil {
				if b.Rows = block.Table.Rows; len(b.Rows) > MaxRows {
					b.Rows, b.Omitted = b.Rows[:MaxRows], words.Count(len(b.Rows)-MaxRows, "more row")
				}
			}
		}
		if len(shown.Blocks) > 0 {
			sections = append(sections, shown)
		}
	}
	return sections, figures
}

// fileName returns a name that every file system and LaTeX take, and that is not yet taken.
func fileName(name string, taken map[string]bool) string {
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool {
		return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r)
	})
	base := fmt.Sprintf("%.60s", strings.Join(words, "-"))
	if base == "" {
		base = "figure"
	}
	name = base
	for n := 2; taken[name]; n++ {
		name = fmt.Sprintf("%s-%d", base, n)
	}
	taken[name] = true
	return name
}
