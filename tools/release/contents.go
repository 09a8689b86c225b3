package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const mainPackage = "./cmd/dartlab"

// shipped are the tracked files that go with the binary: the manual, what it links to, and the Python client.
var shipped = []string{"README.md", "LICENSE", "docs", "python", "*example_test.go"}

var licenceName = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice|unlicense)`)

// file is an entry of an archive.
type file struct {
	name       string // with forward slashes
	data       []byte
	executable bool
}

// contents builds the binary in a scratch folder, and returns all that its archive holds.
func (r *release) contents(system, processor, scratch string) ([]file, error) {
	target := []string{"CGO_ENABLED=0", "GOOS=" + system, "GOARCH=" + processor}
	binary := file{name: "dartlab", executable: true}
	if system == "windows" {
		binary.name += ".exe"
	}
	path, err := filepath.Abs(filepath.Join(scratch, system+"-"+processor+".bin"))
	if err != nil {
		return nil, err
	}
	if _, err := r.output(target, "go", "build", "-trimpath", "-ldflags", "-s -w -X main.release="+r.version, "-o", path, mainPackage); err != nil {
		return nil, err
	}
	if binary.data, err = os.ReadFile(path); err != nil {
		return nil, err
	}
	notices, err := r.notices(target)
	if err != nil {
		return nil, err
	}
	documents, err := r.documents()
	return append([]file{binary, notices}, documents...), err
}

func (r *release) documents() (files []file, err error) {
	list, err := r.output(nil, "git", append([]string{"ls-files", "-z", "--"}, shipped...)...)
	if err != nil {
		return nil, err
	}
	for name := range strings.SplitSeq(strings.TrimSuffix(list, "\x00"), "\x00") {
		data, err := os.ReadFile(filepath.Join(r.root, name))
		if err != nil {
			return nil, err
		}
		files = append(files, file{name: name, data: data, executable: strings.HasPrefix(string(data), "#!")})
	}
	return files, nil
}

// notices gathers the licences of Go and of each module in the binary, which ask to travel with it.
func (r *release) notices(target []string) (file, error) {
	const eachModule = `{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}	{{.Dir}}{{end}}{{end}}`
	list, err := r.output(target, "go", "list", "-deps", "-f", eachModule, mainPackage)
	if err != nil {
		return file{}, err
	}
	goRoot, err := r.output(nil, "go", "env", "GOROOT")
	if err != nil {
		return file{}, err
	}
	modules := strings.FieldsFunc(list, func(r rune) bool { return r == '\n' })
	slices.Sort(modules)
	notices := file{name: "THIRD-PARTY-LICENSES.txt"}
	for _, module := range append([]string{"Go\t" + goRoot}, slices.Compact(modules)...) {
		name, dir, _ := strings.Cut(module, "\t")
		text, err := licences(dir)
		if err != nil {
			return file{}, fmt.Errorf("%s: %w", name, err)
		}
		notices.data = fmt.Appendf(notices.data, "==== %s ====\n\n%s", name, text)
	}
	return notices, nil
}

// licences returns the licence files of a module's folder, and of any folder of licences in it.
func licences(dir string) (text []byte, err error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		if !strings.Contains(strings.ToUpper(entry.Name()), "LICENSES") && !licenceName.MatchString(entry.Name()) {
			continue
		}
		paths := []string{filepath.Join(dir, entry.Name())}
		if entry.IsDir() {
			if paths, err = filepath.Glob(filepath.Join(paths[0], "*")); err != nil {
				return nil, err
			}
		}
		for _, path := range paths {
			data, err := os.ReadFile(path)
			if err != nil {
				return nil, err
			}
			text = append(append(text, data...), "\n\n"...)
		}
	}
	if text == nil {
		return nil, fmt.Errorf("%s holds no licence to ship", dir)
	}
	return text, nil
}
