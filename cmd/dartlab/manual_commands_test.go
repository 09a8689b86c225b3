package main

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"dartlab/internal/testenv"
)

// notRun matches the manual's commands that take seconds, or need a cluster or someone to talk to. Their flags are
// parsed, and their studies checked.
var notRun = regexp.MustCompile(strings.Join([]string{
	`^reproduce( kim.*| classics)?$`, `^serve `, ` --slurm`, ` --resume `,
	`^sweep (four-agents|trader-count$|random-)`, `^run (four-agents --set|q-learning|repeated-)`,
	`^solve (three-node|risk-|robust-|ftr-joint|price-maker-(14|rts))`,
}, "|"))

// readersFile matches the names that stand for files of the reader's own.
var readersFile = regexp.MustCompile(`\.(m|csv|xlsx|toml)$`)

var (
	shellWord = regexp.MustCompile(`((?:'[^']*'|"[^"]*"|[^\s'"])+)`)
	quoted    = regexp.MustCompile(`'([^']*)'|"([^"]*)"`)
)

// shellCommands splits a script into commands and their words. It drops comments, and what output is sent to.
func shellCommands(script string) (commands [][]string) {
	for line := range strings.Lines(strings.NewReplacer("\\\n", " ", " && ", "\n").Replace(script)) {
		var words []string
		for _, word := range captures(shellWord, line) {
			if word[0] == '#' || word == "|" || word == ">" {
				break
			}
			words = append(words, quoted.ReplaceAllString(word, "$1$2"))
		}
		if len(words) > 3 && strings.Join(words[:3], " ") == "go run ./cmd/dartlab" {
			words = append([]string{"dartlab"}, words[3:]...)
		}
		if len(words) > 0 {
			commands = append(commands, words)
		}
	}
	return commands
}

func wholeRoot() *cobra.Command {
	root := newRoot()
	for _, build := range commands {
		root.AddCommand(build())
	}
	root.InitDefaultCompletionCmd()
	return root
}

// parsed returns the command that a line names, with its flags set.
func parsed(t *testing.T, args []string) *cobra.Command {
	t.Helper()
	command, rest, err := wholeRoot().Find(args)
	if err == nil {
		command.InitDefaultHelpFlag()
		command.InitDefaultVersionFlag()
		err = command.ParseFlags(rest)
	}
	if err == nil {
		err = command.ValidateArgs(command.Flags().Args())
	}
	if err != nil {
		t.Fatalf("dartlab %q: %v", args, err)
	}
	return command
}

func lacksAFile(command *cobra.Command) bool {
	inputs := command.Flags().Args()
	if command.Name() == "init" {
		inputs = inputs[:min(len(inputs), 1)]
	}
	return slices.ContainsFunc(inputs, func(name string) bool {
		_, err := os.Stat(name)
		return err != nil && readersFile.MatchString(name)
	})
}

func checkItsStudy(t *testing.T, command *cobra.Command) {
	t.Helper()
	if settings, err := command.Flags().GetStringArray("set"); err == nil && command.Flags().NArg() > 0 {
		args := []string{"check", command.Flags().Arg(0)}
		for _, setting := range settings {
			args = append(args, "--set", setting)
		}
		dartlab(t, exitDone, args...)
	}
}

// checkGoCommand sees that the packages of a go command exist, and the tests and benchmarks that it picks.
func checkGoCommand(t *testing.T, words []string) {
	t.Helper()
	var dirs []string
	for _, word := range words {
		if strings.HasPrefix(word, "./") {
			dirs = append(dirs, path.Clean(strings.TrimSuffix(word, "...")))
			if _, err := fs.Stat(repository(t), dirs[len(dirs)-1]); err != nil {
				t.Fatalf("%q: %v", words, err)
			}
		}
	}
	for w, word := range words[:len(words)-1] {
		kinds := map[string]string{"-run": "Test|Example|Fuzz", "-bench": "Benchmark", "-fuzz": "Fuzz"}[word]
		if kinds == "" || words[1] != "test" || words[w+1] == "^$" {
			continue
		}
		var names []string
		for _, dir := range dirs {
			names = append(names, captures(regexp.MustCompile(`(?m)^func ((?:`+kinds+`)\w*)`), goFiles(t, dir, "_test.go"))...)
		}
		pattern, _, _ := strings.Cut(words[w+1], "/")
		if len(dirs) > 0 && !slices.ContainsFunc(names, regexp.MustCompile(pattern).MatchString) {
			t.Errorf("%q picks nothing with %s", words, word)
		}
	}
}

// Each page's commands run in order, in a folder of its own. A text block after them is part of what they print.
func TestTheManualsCommandsRun(t *testing.T) {
	for _, page := range manual(t) {
		t.Run(path.Base(page.path), func(t *testing.T) {
			workIn(t, twoBuses+"\n[sweep]\ngrid = { \"load.city.mw\" = [90, 100] }\n")
			for _, name := range []string{"valley.m", "owners.csv", "owners.toml"} {
				must(t, os.WriteFile(name, []byte(readFile(t, testenv.Root(t), "docs", name)), 0o666))
			}
			var printed string
			for _, block := range page.blocks {
				switch {
				case block.language == "sh":
					printed = runBlock(t, block.text, page.path == "README.md" || page.path == "docs/tutorial.md" || page.path == "docs/market-power.md")
				case block.language == "text" && printed != "":
					for line := range strings.Lines(block.text) {
						if !strings.Contains(squeezed(printed), squeezed(line)) {
							t.Fatalf("the page shows %q, but the command prints\n%s", line, printed)
						}
					}
				}
			}
		})
	}
}

// runBlock returns what a script's commands print, or nothing if it left one out.
func runBlock(t *testing.T, script string, mustRun bool) (printed string) {
	isWhole := true
	for _, words := range shellCommands(script) {
		if words[0] == "go" {
			checkGoCommand(t, words)
		}
		if words[0] != "dartlab" {
			isWhole = false
			continue
		}
		args := words[1:]
		switch command := parsed(t, args); {
		case !mustRun && lacksAFile(command):
			isWhole = false
		case !mustRun && notRun.MatchString(strings.Join(args, " ")):
			isWhole = false
			checkItsStudy(t, command)
		case command.Name() == "solve" && args[1] == "price-war":
			dartlab(t, exitNoEquilibrium, args...)
		default:
			stdout, _ := dartlab(t, exitDone, args...)
			printed += stdout
		}
	}
	if !isWhole {
		return ""
	}
	return printed
}

// A command in a sentence or a help text may have placeholders, so only its name and its flags' names are checked.
func TestCommandsInProseAndHelpExist(t *testing.T) {
	lines := map[string][]string{}
	for _, page := range manual(t) {
		lines[page.path] = captures(codeSpan, page.prose)
	}
	for _, command := range wholeRoot().Commands() {
		lines[command.Name()+" --help"] = []string{command.Example}
	}
	flagName := regexp.MustCompile(`\s\[?--([a-z-]+)`)
	for place, scripts := range lines {
		for _, words := range shellCommands(strings.Join(scripts, "\n")) {
			if len(words) > 1 && words[0] == "go" {
				checkGoCommand(t, words)
			}
			if len(words) < 2 || words[0] != "dartlab" {
				continue
			}
			command, _, err := wholeRoot().Find(words[1:2])
			if err != nil {
				t.Errorf("%s: %v", place, err)
				continue
			}
			command.InitDefaultHelpFlag()
			command.InitDefaultVersionFlag()
			line, _, _ := strings.Cut(strings.Join(words, " "), " dartlab ")
			for _, name := range captures(flagName, line) {
				if command.Flags().Lookup(name) == nil {
					t.Errorf("%s: %q has no flag --%s", place, command.CommandPath(), name)
				}
			}
		}
	}
}
