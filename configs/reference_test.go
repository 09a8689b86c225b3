package configs

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"dartlab/agents"
	"dartlab/internal/files/input"
	"dartlab/internal/files/matlab"
)

func readPage(t *testing.T, name string) string {
	t.Helper()
	page, err := input.ReadText(filepath.Join("..", "docs", name))
	if err != nil {
		t.Fatal(err)
	}
	return page
}

// wordsAskedFor finds in the loader's source the keys that each function asks of each table, and the words that
// it lets a key choose from. A key is known only by being asked for, so these are all that a study may have.
func wordsAskedFor(t *testing.T) map[string][]string {
	t.Helper()
	sources, err := os.ReadDir(".")
	if err != nil {
		t.Fatal(err)
	}
	asked := map[string][]string{"the learning rules": agents.Rules()}
	for _, source := range sources {
		if filepath.Ext(source.Name()) != ".go" || strings.HasSuffix(source.Name(), "_test.go") {
			continue
		}
		file, err := parser.ParseFile(token.NewFileSet(), source.Name(), nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		function := ""
		ast.Inspect(file, func(n ast.Node) bool {
			if declaration, ok := n.(*ast.FuncDecl); ok {
				function = declaration.Name.Name
			}
			call, _ := n.(*ast.CallExpr)
			if call == nil {
				return true
			}
			method, _ := call.Fun.(*ast.SelectorExpr)
			if method == nil || !slices.Contains([]string{"get", "section", "oneOf", "choice", "readEnds", "readPath"}, method.Sel.Name) {
				return true
			}
			asker := function + ", of " + types.ExprString(method.X)
			for _, argument := range call.Args {
				if word, err := strconv.Unquote(types.ExprString(argument)); err == nil {
					asked[asker] = append(asked[asker], word)
				}
			}
			return true
		})
	}
	return asked
}

var (
	codeSpan = regexp.MustCompile("`[^`\n]+`")
	keyWord  = regexp.MustCompile(`[a-z][a-z0-9_-]*`)
)

func wordsInCode(text string) []string {
	return keyWord.FindAllString(strings.Join(codeSpan.FindAllString(text, -1), " "), -1)
}

func TestTheReferenceGivesEveryKeyAndNoOther(t *testing.T) {
	page := readPage(t, "study-file.md")
	var sections [][]string
	for section := range strings.SplitSeq(page, "\n## ") {
		sections = append(sections, wordsInCode(section))
	}
	var known []string
	for asker, words := range wordsAskedFor(t) {
		known = append(known, words...)
		least := words
		for _, section := range sections {
			missing := slices.DeleteFunc(slices.Clone(words), func(word string) bool { return slices.Contains(section, word) })
			if len(missing) < len(least) {
				least = missing
			}
		}
		if len(least) > 0 {
			t.Errorf("no one section gives all the keys of %s; the nearest lacks %q", asker, least)
		}
	}
	isTableOfKeys, rows := false, 0
	for line := range strings.Lines(page) {
		isTableOfKeys = strings.HasPrefix(line, "| key") || isTableOfKeys && strings.HasPrefix(line, "|")
		if !isTableOfKeys {
			continue
		}
		for _, key := range wordsInCode(strings.Split(line, "|")[1]) {
			if rows++; !slices.Contains(known, key) {
				t.Errorf("the page gives the key %s, which the loader does not take", key)
			}
		}
	}
	if rows < 100 {
		t.Errorf("only %d keys were found in the page's tables", rows)
	}
}

func TestTheReferencesFirstStudyLoads(t *testing.T) {
	_, study, _ := strings.Cut(readPage(t, "study-file.md"), "```toml")
	study, _, _ = strings.Cut(study, "```")
	equal(t, "agents", agentNames(mustLoad(t, write(t, study), Overrides{})), []string{"trader1", "trader2", "trader3"})
}

func TestThePageOfLimitsGivesTheLoadersOwn(t *testing.T) {
	page := strings.ReplaceAll(readPage(t, "limits.md"), ",", "")
	for what, limit := range map[string]float64{
		"a study file": input.MaxTOMLBytes >> 20, "any other file": input.MaxFileBytes >> 20, "a workbook unzipped": input.MaxUnpackedBytes >> 20,
		"keys and list entries": input.MaxTOMLValues, "nesting of tables": input.MaxTOMLNesting, "cells": input.MaxTableCells,
		"nesting in a case": matlab.MaxNesting, "numbers that a case": matlab.MaxNumbers,
		"`periods`": maxPeriods, "`scenarios`": maxScenarios, "agents after": maxAgents, "`buses`": maxBuses, "`rounds`": maxRounds,
		"buses × hours": maxSize, "numbers held": maxNumbers, "hours × (": maxPartHours, "decisions of": maxDecisions, "entries in": maxLearned,
		"`levels`": maxLevels, "`price_bins`": maxPriceBins, "`repeats`": maxRepeats, "`starts`": maxStarts,
		"points of a sweep": maxSweepPoints, "a sweep's formula": maxFormulaBytes, "weights in": maxFrontierPoints,
	} {
		row := regexp.MustCompile(`(?m)^\| ` + regexp.QuoteMeta(what) + `[^|]*\| (\d+)`).FindStringSubmatch(page)
		if want := strconv.FormatFloat(limit, 'f', 0, 64); row == nil || row[1] != want {
			t.Errorf("the row of %s is %q, want %s", what, row, want)
		}
	}
}
