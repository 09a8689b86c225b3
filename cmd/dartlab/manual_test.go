package main

import (
	"encoding/json"
	"io"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"dartlab/internal/testenv"
)

// manualPage is the README or a page under docs.
type manualPage struct {
	path   string // from the repository's root
	prose  string // without the fenced blocks
	blocks []fencedBlock
}

type fencedBlock struct{ language, text string }

var (
	fence    = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")
	codeSpan = regexp.MustCompile("`([^`]+)`")
	link     = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading  = regexp.MustCompile(`(?m)^#+ (.*)$`)
	// notInAnchor is what GitHub drops from a heading to make its anchor.
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
)

func repository(t *testing.T) fs.FS { return os.DirFS(testenv.Root(t)) }

func readPage(t *testing.T, name string) manualPage {
	t.Helper()
	text := strings.ReplaceAll(readFile(t, testenv.Root(t), name), "\r\n", "\n")
	page := manualPage{path: name, prose: fence.ReplaceAllString(text, "")}
	for _, match := range fence.FindAllStringSubmatch(text, -1) {
		page.blocks = append(page.blocks, fencedBlock{match[1], match[2]})
	}
	return page
}

// manual returns the README, then the other pages.
func manual(t *testing.T) (pages []manualPage) {
	t.Helper()
	names, err := fs.Glob(repository(t), "docs/*.md")
	must(t, err)
	for _, name := range append([]string{"README.md"}, names...) {
		pages = append(pages, readPage(t, name))
	}
	return pages
}

// captures returns the first group of each match.
func captures(pattern *regexp.Regexp, text string) (found []string) {
	for _, match := range pattern.FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

// squeezed makes texts that differ only in their spacing equal.
func squeezed(text string) string { return strings.Join(strings.Fields(text), " ") }

func (p manualPage) hasAnchor(anchor string) bool {
	return slices.ContainsFunc(captures(heading, p.prose), func(title string) bool {
		return strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(title), ""), " ", "-") == anchor
	})
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	pages := manual(t)
	for _, page := range pages {
		for _, target := range captures(link, codeSpan.ReplaceAllString(page.prose, "code")) {
			if strings.Contains(target, "://") {
				continue
			}
			file, anchor, _ := strings.Cut(target, "#")
			name := page.path
			if file != "" {
				name = path.Join(path.Dir(page.path), file)
			}
			if _, err := fs.Stat(repository(t), name); err != nil {
				t.Errorf("%s links to %s, which is not there", page.path, target)
			} else if anchor != "" && !readPage(t, name).hasAnchor(anchor) {
				t.Errorf("%s links to %s, but that page has no such heading", page.path, target)
			}
		}
	}
	for _, page := range pages[1:] {
		if !strings.Contains(pages[0].prose, "("+page.path+")") {
			t.Errorf("the README does not list %s", page.path)
		}
	}
}

// goFiles returns the text of the repository's Go files whose names end so, under a folder.
func goFiles(t *testing.T, dir, ending string) (text string) {
	t.Helper()
	must(t, fs.WalkDir(repository(t), dir, func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
		case entry.IsDir() && name != dir && strings.HasPrefix(entry.Name(), "."):
			return fs.SkipDir
		case strings.HasSuffix(name, ending):
			text += readFile(t, testenv.Root(t), name)
		}
		return err
	}))
	return text
}

func TestTheManualsGoIsFromRunnableExamplesAndItsJSONParses(t *testing.T) {
	examples := squeezed(goFiles(t, ".", "example_test.go"))
	for _, page := range manual(t) {
		for _, block := range page.blocks {
			switch block.language {
			case "go":
				if !strings.Contains(examples, squeezed(block.text)) {
					t.Errorf("%s: no example_test.go holds\n%s", page.path, block.text)
				}
			case "json":
				var err error
				for lines := json.NewDecoder(strings.NewReader(block.text)); err == nil; {
					err = lines.Decode(new(any))
				}
				if err != io.EOF {
					t.Errorf("%s: %v in\n%s", page.path, err, block.text)
				}
			}
		}
	}
}

// codeWords returns the names, flags and file names that stand as code in some pages.
func codeWords(pages ...manualPage) map[string]bool {
	words := map[string]bool{}
	for _, page := range pages {
		code := strings.Join(captures(codeSpan, page.prose), " ")
		for _, pattern := range []string{`(\w+)`, `([\w.-]+)`} {
			for _, word := range captures(regexp.MustCompile(pattern), code) {
				words[word] = true
			}
		}
	}
	return words
}

func TestTheManualNamesEveryCommandFlagAndKey(t *testing.T) {
	inCommands, anywhere := codeWords(readPage(t, "docs/commands.md")), codeWords(manual(t)...)
	for _, promise := range commandPromises() {
		if words := strings.Fields(promise); !inCommands[words[len(words)-1]] {
			t.Errorf("docs/commands.md lacks the %s", promise)
		}
	}
	for _, key := range keyPaths(marketResult, "") {
		if name := key[strings.LastIndex(key, ".")+1:]; !anywhere[name] {
			t.Errorf("no page names %s of result.json", key)
		}
	}
}
