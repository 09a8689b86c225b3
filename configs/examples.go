package configs

import (
	"embed"
	"io/fs"
	"path"
	"strings"
)

//go:embed examples
var exampleFiles embed.FS

const exampleFolder = "examples"

// Example is a study that is built in. [Load] takes its name.
type Example struct {
	Name, Title string
	Text        string            // the study file
	Files       map[string][]byte // what it refers to, by path relative to the study file
}

// Examples returns the built-in studies in the order of their names.
func Examples() []Example {
	var examples []Example
	for _, name := range exampleNames() {
		example := Example{Name: name, Files: map[string][]byte{}}
		example.Text, _ = exampleText(name)
		if tree, fault := parseTree(name, example.Text); fault == nil {
			example.Title = tree.field("title").name()
			example.collectFiles(tree)
		}
		examples = append(examples, example)
	}
	return examples
}

func (e *Example) collectFiles(n *node) {
	if name := n.field("file").name(); name != "" {
		if data, err := exampleFiles.ReadFile(path.Join(exampleFolder, name)); err == nil {
			e.Files[name] = data
		}
	}
	for _, item := range n.items {
		e.collectFiles(item)
	}
	for _, key := range n.keys {
		e.collectFiles(n.fields[key])
	}
}

func exampleNames() []string {
	names, _ := fs.Glob(exampleFiles, exampleFolder+"/*.toml") // fails only on a malformed pattern
	for i, name := range names {
		names[i] = strings.TrimSuffix(path.Base(name), ".toml")
	}
	return names
}

func exampleText(name string) (text string, found bool) {
	data, err := exampleFiles.ReadFile(exampleFolder + "/" + name + ".toml")
	return string(data), err == nil
}
