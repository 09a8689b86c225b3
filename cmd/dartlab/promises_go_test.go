package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path"
	"slices"
	"strings"
	"testing"

	"dartlab/internal/testenv"
)

// goPromises lists what the importable packages export.
func goPromises(t *testing.T) (promises []string) {
	must(t, fs.WalkDir(repository(t), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
		case entry.IsDir() && name != "." && (entry.Name()[0] == '.' || entry.Name() == "internal" || entry.Name() == "testdata"):
			return fs.SkipDir
		case strings.HasSuffix(name, ".go") && !strings.HasSuffix(name, "_test.go"):
			for _, line := range exported(t, readFile(t, testenv.Root(t), name)) {
				promises = append(promises, "go "+path.Dir(name)+" "+line)
			}
		}
		return err
	}))
	return promises
}

// exported returns a line for each name that a source file exports, with its type but not its parameters' names.
func exported(t *testing.T, source string) (lines []string) {
	t.Helper()
	file, err := parser.ParseFile(token.NewFileSet(), "", source, parser.SkipObjectResolution)
	if must(t, err); file.Name.Name == "main" {
		return nil
	}
	ast.FileExports(file)
	ast.Inspect(file, func(node ast.Node) bool {
		if function, ok := node.(*ast.FuncType); ok {
			function.Params, function.Results = unnamed(function.Params), unnamed(function.Results)
		}
		return true
	})
	for _, declaration := range file.Decls {
		switch d := declaration.(type) {
		case *ast.FuncDecl:
			name := d.Name.Name
			if d.Recv != nil {
				name = types.ExprString(d.Recv.List[0].Type) + "." + name
			}
			if ast.IsExported(strings.TrimPrefix(name, "*")) {
				lines = append(lines, name+" "+types.ExprString(d.Type))
			}
		case *ast.GenDecl:
			for _, spec := range d.Specs {
				switch s := spec.(type) {
				case *ast.TypeSpec:
					lines = append(lines, members(s)...)
				case *ast.ValueSpec:
					for _, name := range s.Names {
						lines = append(lines, name.Name+" "+d.Tok.String())
					}
				}
			}
		}
	}
	return lines
}

func unnamed(list *ast.FieldList) *ast.FieldList {
	if list == nil {
		return nil
	}
	bare := &ast.FieldList{}
	for _, field := range list.List {
		for range max(1, len(field.Names)) {
			bare.List = append(bare.List, &ast.Field{Type: field.Type})
		}
	}
	return bare
}

// members returns a line for a type, and one for each of its fields or its interface's methods.
func members(spec *ast.TypeSpec) (lines []string) {
	kind, fields := types.ExprString(spec.Type), []*ast.Field(nil)
	switch shape := spec.Type.(type) {
	case *ast.StructType:
		kind, fields = "struct", shape.Fields.List
	case *ast.InterfaceType:
		kind, fields = "interface", shape.Methods.List
	}
	lines = []string{spec.Name.Name + " " + kind}
	for _, field := range fields {
		if field.Names == nil {
			lines = append(lines, spec.Name.Name+" embeds "+types.ExprString(field.Type))
		}
		for _, name := range field.Names {
			lines = append(lines, spec.Name.Name+"."+name.Name+" "+types.ExprString(field.Type))
		}
	}
	return lines
}

func TestOnlyWhatACallerCanSeeIsPromised(t *testing.T) {
	got := exported(t, `package p
		const A, b = 1, 2
		type T struct { Base; X, y int }
		type I interface { Do(n int) (err error) }
		type hidden struct { Z int }
		func (h hidden) Method() {}
		func (t *T) Method(lo, hi float64) {}`)
	want := []string{"A const", "T struct", "T embeds Base", "T.X int", "I interface", "I.Do func(int) error", "*T.Method func(float64, float64)"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
