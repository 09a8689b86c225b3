package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"dartlab/cmd/dartlab/internal/output"
	"dartlab/engine"
	"dartlab/internal/checkpoint"
	"dartlab/internal/files/input"
	"dartlab/internal/files/resultdir"
)

// A command that plays keeps its checkpoints in a subfolder of its staging folder, with what it needs to start again.
// An interrupted result keeps that subfolder.
const (
	checkpointDir = "checkpoint"
	commandFile   = "command.json"
)

var (
	// savedFlags change the result, and are not part of the resolved study.
	savedFlags = []string{"parquet", "no-replay", "no-report", "tables", "solver", "reactions"}
	// resumeFlags may stand beside --resume.
	resumeFlags = []string{"resume", "json", "quiet", "workers", "allow-external"}
)

// savedCommand is command.json.
type savedCommand struct {
	Manifest resultdir.Manifest  `json:"manifest"`
	Flags    map[string][]string `json:"flags"`
	From     engine.Profile      `json:"from"`
	StudyDir string              `json:"study_dir"` // where external agents' programs start

	lock *os.File // held while the command works
	// wasResumed is set for a command that goes on, and replacesItself if the folder's result is its own interrupted one.
	wasResumed, replacesItself bool
}

func saveCommand(command *cobra.Command, a *attempt, source string) (s *savedCommand, err error) {
	s = &savedCommand{Manifest: a.manifest, Flags: map[string][]string{}, From: a.file.Study.Solve.From}
	command.Flags().Visit(func(flag *pflag.Flag) {
		if list, isList := flag.Value.(pflag.SliceValue); isList && slices.Contains(savedFlags, flag.Name) {
			s.Flags[flag.Name] = list.GetSlice()
		} else if slices.Contains(savedFlags, flag.Name) {
			s.Flags[flag.Name] = []string{flag.Value.String()}
		}
	})
	if s.StudyDir, err = filepath.Abs(filepath.Dir(source)); err != nil {
		return nil, err
	}
	text, err := json.Marshal(s)
	path := filepath.Join(a.folder.Staged(), checkpointDir, commandFile)
	if err = cmp.Or(err, resultdir.ReplaceFile(path, text)); err != nil {
		return nil, err
	}
	return s, s.hold(path)
}

func (s *savedCommand) hold(path string) (err error) {
	if s.lock, err = os.OpenFile(path, os.O_RDWR, 0); err == nil && !resultdir.TryLock(s.lock) {
		s.release()
		return &input.Error{Key: "--resume", Message: "another dartlab is still working in that folder; wait for it, or end it first"}
	}
	if runtime.GOOS == "windows" { // it takes no lock, and could not move an open file
		s.release()
	}
	return err
}

func (s *savedCommand) release() { _ = s.lock.Close() } // nothing was written to it

func checkResume(command *cobra.Command, args []string) (err error) {
	command.Flags().Visit(func(flag *pflag.Flag) {
		if !slices.Contains(resumeFlags, flag.Name) {
			err = fmt.Errorf("--%s cannot stand beside --resume, which goes on as the command began", flag.Name)
		}
	})
	if len(args) > 0 {
		return errors.New("--resume takes the study from its folder; name no other")
	}
	return err
}

// findSaved returns the latest command that a folder holds checkpoints of, and where its study is.
func findSaved(path string) (latest *savedCommand, dir string, err error) {
	entries, _ := os.ReadDir(path) // one that cannot be read holds none
	dirs := []string{path}
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), resultdir.StagingPrefix) {
			dirs = append(dirs, filepath.Join(path, entry.Name()))
		}
	}
	for _, candidate := range dirs {
		var s savedCommand
		text, err := os.ReadFile(filepath.Join(candidate, checkpointDir, commandFile))
		if err == nil && json.Unmarshal(text, &s) == nil && (latest == nil || s.Manifest.Started.After(latest.Manifest.Started)) {
			latest, dir = &s, candidate
		}
	}
	if latest != nil {
		return latest, dir, nil
	}
	message := fmt.Sprintf("%q holds no checkpoint; name the folder of a run or a search that was interrupted or killed", path)
	if _, err := resultdir.ReadManifest(path); err == nil {
		message = fmt.Sprintf("the result in %s is finished, so there is nothing to go on with", path)
	}
	return nil, "", &input.Error{Key: "--resume", Message: message}
}

// startAgain stages the study of an earlier attempt, and takes over its checkpoints.
func (p *pipeline) startAgain(command *cobra.Command, _ []string, started time.Time) (*attempt, error) {
	s, dir, err := findSaved(p.resume)
	switch {
	case err != nil:
		return nil, err
	case s.Manifest.Command != command.Name():
		return nil, &input.Error{Key: "--resume", Message: fmt.Sprintf("%s holds the checkpoint of %q; give --resume to that command", p.resume, s.Manifest.Command)}
	case s.Manifest.Version != version():
		return nil, &input.Error{Key: "--resume", Message: fmt.Sprintf("dartlab %s wrote this checkpoint, and this is %s; go on with that version", s.Manifest.Version, version())}
	}
	if err := s.hold(filepath.Join(dir, checkpointDir, commandFile)); err != nil {
		return nil, err
	}
	a := &attempt{manifest: s.Manifest, saved: s}
	earlier, notResult := resultdir.ReadManifest(p.resume)
	s.wasResumed, s.replacesItself = true, notResult == nil && slices.Contains(earlier.Files, checkpointDir+"/"+commandFile)
	a.manifest.Started = started
	if err = p.loadSaved(command, a, dir); err == nil {
		err = p.takeOver(a, dir)
	}
	if err != nil {
		s.release()
		return nil, err
	}
	return a, nil
}

func (p *pipeline) loadSaved(command *cobra.Command, a *attempt, dir string) (err error) {
	for _, name := range savedFlags {
		for _, value := range a.saved.Flags[name] {
			if err := command.Flags().Set(name, value); err != nil {
				return checkpoint.Damaged(commandFile, err)
			}
		}
	}
	if a.file, err = p.load(command, filepath.Join(dir, resultdir.StudyFile)); err != nil {
		return err
	}
	a.file.Study.Solve.From = a.saved.From
	startProgramsIn(a.saved.StudyDir, a.file.Study)
	return p.validate(command)
}

func (p *pipeline) takeOver(a *attempt, dir string) (err error) {
	if a.folder, err = output.Open(p.resume, true); err != nil {
		return err
	}
	if err = p.stageStudy(a); err == nil {
		err = os.Rename(filepath.Join(dir, checkpointDir), filepath.Join(a.folder.Staged(), checkpointDir))
	}
	if err != nil {
		return errors.Join(err, a.folder.Discard())
	}
	if dir != p.resume {
		_ = os.RemoveAll(dir) // to free the disk; Commit tries again
	}
	return nil
}

func startProgramsIn(dir string, study *engine.Study) {
	for a := range study.Agents {
		if learning := &study.Agents[a].Learning; learning.StartsProgram() {
			learning.Dir = dir
		}
	}
}

// prepareCommit keeps an interrupted result's checkpoints, and does not let it replace a whole one.
func (a *attempt) prepareCommit(result *written) error {
	if !errors.Is(result.ending, errInterrupted) {
		return nil
	}
	if a.folder.Replaces() && (a.saved == nil || !a.saved.replacesItself) {
		if err := a.folder.KeepEarlier("interrupted"); err != nil {
			return err
		}
	}
	if a.saved == nil {
		return nil
	}
	return a.folder.Adopt(checkpointDir)
}

// advise ends an attempt that was committed, and says how to go on with one that was interrupted.
func (a *attempt) advise(result *written) {
	if a.saved == nil {
		return
	}
	if a.saved.release(); errors.Is(result.ending, errInterrupted) {
		result.ending = fmt.Errorf("%w\n%s", result.ending, a.howToResume())
	}
}

func (a *attempt) howToResume() string {
	return fmt.Sprintf("To go on: dartlab %s --resume %s", a.manifest.Command, quotedForShell(a.folder.Path()))
}

var plainWord = regexp.MustCompile(`^[\w./:+@-]+$`)

func quotedForShell(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

// giveUp ends an attempt that has failed. Its checkpoints stay if an earlier attempt made them, or if it was a write that
// failed, as on a full disk.
func (a *attempt) giveUp(cause error) error {
	if a.saved == nil {
		return errors.Join(cause, a.folder.Discard())
	}
	a.saved.release()
	entries, _ := os.ReadDir(filepath.Join(a.folder.Staged(), checkpointDir)) // none, if the folder is gone
	hasProgress := slices.ContainsFunc(entries, func(entry os.DirEntry) bool {
		return entry.Name() != commandFile && filepath.Ext(entry.Name()) != ".rows"
	})
	if !a.saved.wasResumed && (!hasProgress || !errors.Is(cause, resultdir.ErrCannotWrite)) {
		return errors.Join(cause, a.folder.Discard())
	}
	a.folder.Abandon()
	return fmt.Errorf("%w\nThe work so far is saved. %s", cause, a.howToResume())
}
