package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"dartlab/cmd/dartlab/internal/display"
	"dartlab/cmd/dartlab/internal/output"
	"dartlab/configs"
	"dartlab/engine"
	"dartlab/experiments"
	"dartlab/experiments/batch"
	"dartlab/internal/files/input"
	"dartlab/internal/report"
	"dartlab/internal/words"
)

// ballastBytes is held, and never touched, while points are worked out. A small point's garbage dwarfs what a sweep
// keeps, so without it the collector would run all the time and take a core's worth from the workers. A higher GOGC
// would do that too, but would multiply the memory of a large study.
const ballastBytes = 16 << 20

func init() {
	register(sweepCommand)
	report.Register("sweep", output.SweepPage)
}

// sweeper is the command "sweep".
type sweeper struct {
	merger
	cluster clusterFlags

	grid                []string
	each                string
	draws, replications int
	shard               string
	studyDir            string
}

func sweepCommand() *cobra.Command {
	s := &sweeper{}
	command := s.command(&cobra.Command{
		Use:   "sweep STUDY",
		Short: "Work out a study over a grid of its keys, random draws and seeds",
		Long: `Run, clear or solve a study at each point of its [sweep] table, on every core.

The output folder gets results.csv, a row for each point; means.csv, with confidence
intervals and the share of draws in which each group gains; and a report. A point that
cannot be solved is a row with its reason. Each point is saved as it is finished, so
after any interruption the same command resumes.`,
		Example: `  dartlab sweep trader-count
  dartlab sweep study.toml --grid agent.trader.count=1:20 --replications 10
  dartlab sweep study.toml --out big --shard 3/8
  dartlab sweep study.toml --out big --slurm --shards 50 --partition short --time 1:00:00`,
	})
	command.RunE = s.run
	s.addFormatTo(command)
	s.cluster.addTo(command)
	flags := command.Flags()
	flags.StringArrayVar(&s.grid, "grid", nil, "sweep a key, as `key.path=1,2,5` or key.path=FROM:TO[:STEP]; may be repeated")
	flags.StringVar(&s.each, "command", "", "what each point does: `run`, clear or solve (default: sweep.command, or run)")
	flags.IntVar(&s.draws, "draws", 0, "draw the random keys `N` times")
	flags.IntVar(&s.replications, "replications", 0, "repeat each point with `N` seeds")
	flags.StringVar(&s.shard, "shard", "", "work out only share `i/n` of the points, i from 1; 'dartlab merge' joins the shares")
	flags.StringVar(&s.studyDir, "study-dir", "", "start external agents' programs from `DIR` (default: the study's folder)")
	flags.Lookup("out").Usage = "write to, or resume in, the folder `DIR` (default: one under " + resultsDir + "/, named after the study's contents)"
	flags.Lookup("force").Usage = "discard what the folder holds of a sweep or a result, and start afresh"
	return command
}

// assignments turns the flags that stand for keys of [sweep] into what --set would say.
func (s *sweeper) assignments(command *cobra.Command) ([]string, error) {
	var set []string
	for _, axis := range s.grid {
		key, values, _ := strings.Cut(axis, "=")
		if values = strings.TrimSpace(values); values == "" {
			return nil, &input.Error{Key: "--grid " + axis, Message: "write key.path=1,2,5 or key.path=FROM:TO[:STEP]"}
		}
		set = append(set, "sweep.grid."+strconv.Quote(strings.TrimSpace(key))+"="+gridValues(values))
	}
	for _, flag := range []string{"command", "draws", "replications"} {
		if command.Flags().Changed(flag) {
			set = append(set, "sweep."+flag+"="+command.Flags().Lookup(flag).Value.String())
		}
	}
	return set, nil
}

// gridValues spells the values of --grid as TOML, unless they already are.
func gridValues(text string) string {
	if strings.ContainsAny(text[:1], "[{") {
		return text
	}
	toml := func(word string) string {
		word = strings.TrimSpace(word)
		if x, err := strconv.ParseFloat(word, 64); err == nil {
			return strings.ToLower(strconv.FormatFloat(x, 'g', -1, 64))
		}
		if word == "true" || word == "false" || strings.HasPrefix(word, `"`) {
			return word
		}
		return strconv.Quote(word)
	}
	if ends := strings.Split(text, ":"); (len(ends) == 2 || len(ends) == 3) && !strings.Contains(text, ",") {
		return fmt.Sprintf("{ from = %s, to = %s, step = %s }", toml(ends[0]), toml(ends[1]), toml(append(ends, "1")[2]))
	}
	words := strings.Split(text, ",")
	for i, word := range words {
		words[i] = toml(word)
	}
	return "[" + strings.Join(words, ", ") + "]"
}

func (s *sweeper) checkFlags(command *cobra.Command) (shard batch.Shard, err error) {
	if err := errors.Join(s.validate(command), s.checkFormat(), s.cluster.validate(command)); err != nil || !command.Flags().Changed("shard") {
		return shard, err
	}
	switch {
	case s.cluster.submit:
		return shard, &input.Error{Key: "--shard", Message: "cannot stand beside --slurm, which submits every shard; give their number with --shards"}
	case s.force:
		return shard, &input.Error{Key: "--force", Message: "would discard the other shards' work; remove the folder yourself, or leave out --shard"}
	}
	return batch.ParseShard(s.shard)
}

func (s *sweeper) run(command *cobra.Command, args []string) error {
	s.started = time.Now()
	shard, err := s.checkFlags(command)
	if err != nil {
		return err
	}
	set, err := s.assignments(command)
	if err != nil {
		return err
	}
	s.set = append(s.set, set...)
	file, err := s.load(command, args[0])
	if err == nil {
		_, err = experiments.NewSweep(file) // before --force removes anything
	}
	if err == nil {
		err = s.checkPrograms(file)
	}
	if err != nil {
		return err
	}
	folder, err := s.claim(batch.Study{File: file, Version: version(), Solver: s.solver})
	switch {
	case err != nil:
		return err
	case s.cluster.submit:
		return s.submit(command, folder, cmp.Or(s.studyDir, filepath.Dir(args[0])))
	}
	earlier, err := s.workOn(command, folder, shard)
	switch {
	case err != nil:
		return err
	case shard.Count > 0:
		return s.announceShard(command, folder, shard, earlier)
	case earlier > 0 && !s.quiet:
		command.PrintErrf("Resumed with %s already saved.\n", words.Count(earlier, "point"))
	}
	return s.merge(command, folder, folder)
}

// checkPrograms refuses external agents before a folder is made or a job is queued.
func (s *sweeper) checkPrograms(file *configs.File) error {
	for _, agent := range file.Study.Agents {
		if agent.Learning.StartsProgram() && file.Sweep.Command == "run" && !s.allowExternal {
			return &input.Error{Key: "--allow-external", Message: fmt.Sprintf(
				"is needed, since agent %q would start the program %q; add it if you trust the study", agent.Name, agent.Learning.Command)}
		}
	}
	return nil
}

func (s *sweeper) startProgramsInStudyDir(_ configs.Point, study *engine.Study) error {
	startProgramsIn(s.studyDir, study)
	return nil
}

func (s *sweeper) claim(study batch.Study) (*batch.Folder, error) {
	path := cmp.Or(s.out, filepath.Join(resultsDir, study.FolderName()))
	if s.cluster.submit {
		if err := s.cluster.Check(path); err != nil {
			return nil, err
		}
	}
	if err := s.checkRoom(path); err != nil {
		return nil, err
	}
	if s.force {
		if err := study.Wipe(path); err != nil {
			return nil, err
		}
	}
	return study.Claim(path)
}

func (s *sweeper) workOn(command *cobra.Command, folder *batch.Folder, shard batch.Shard) (earlier int, err error) {
	defer runtime.KeepAlive(make([]byte, ballastBytes))
	options := engine.Options{Workers: s.workers, AllowExternal: s.allowExternal, Solver: s.solver}
	if s.studyDir != "" {
		folder.Sweep.Adjust = s.startProgramsInStudyDir
	}
	if !s.quiet {
		bar := display.NewProgress(command.ErrOrStderr(), "points")
		defer bar.Close()
		options.Progress = bar.Update
	}
	earlier, err = folder.Work(command.Context(), shard, options)
	if errors.Is(err, context.Canceled) {
		err = errInterrupted
	}
	if err != nil && !errors.As(err, new(*input.Error)) {
		err = fmt.Errorf("%w\nThe finished points are saved in %s, and the same command resumes", err, folder.Path())
	}
	return earlier, err
}

func (s *sweeper) announceShard(command *cobra.Command, folder *batch.Folder, shard batch.Shard, earlier int) error {
	points := shard.Len(folder.Sweep.Len())
	document := struct {
		Format  int    `json:"format"`
		Status  string `json:"status"`
		Shard   string `json:"shard"`
		Points  int    `json:"points"`
		Earlier int    `json:"saved_earlier"`
		Folder  string `json:"folder"`
	}{1, "finished", shard.String(), points, earlier, folder.Path()}
	return s.printDocument(command, document, func(page *display.Page) {
		page.Line("Shard %s is finished: %s, of which %d were saved earlier.", shard, words.Count(points, "point"), earlier)
		page.Line("Once all shards are, join them with 'dartlab merge' on %s", folder.Path())
	})
}
