package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"github.com/spf13/cobra"

	"dartlab/cmd/dartlab/internal/display"
	"dartlab/experiments/batch"
	"dartlab/internal/files/input"
	"dartlab/internal/files/resultdir"
	"dartlab/internal/words"
)

// clusterFlags send a sweep to Slurm.
type clusterFlags struct {
	submit bool
	batch.Cluster
}

func (f *clusterFlags) addTo(command *cobra.Command) {
	flags := command.Flags()
	flags.BoolVar(&f.submit, "slurm", false, "submit the shards that are missing as a Slurm job array, and a job that merges them")
	flags.IntVar(&f.Shards, "shards", 0, "with --slurm, split the sweep into `N` tasks of --workers CPUs (default 16 tasks of 1)")
	flags.StringVar(&f.Partition, "partition", "", "with --slurm, the partition's `NAME`")
	flags.StringVar(&f.Account, "account", "", "with --slurm, the `NAME` of the account to charge")
	flags.StringVar(&f.Time, "time", "", "with --slurm, each job's time `LIMIT`, as in 2:00:00")
	flags.StringVar(&f.Memory, "mem", "", "with --slurm, each job's memory `SIZE`, as in 2G")
}

func (f *clusterFlags) validate(command *cobra.Command) error {
	for _, name := range []string{"shards", "partition", "account", "time", "mem"} {
		if command.Flags().Changed(name) && !f.submit {
			return &input.Error{Key: "--" + name, Message: "is for a cluster; add --slurm"}
		}
	}
	if command.Flags().Changed("shards") && f.Shards < 1 {
		return &input.Error{Key: "--shards", Message: fmt.Sprintf("is %d; give 1 or more", f.Shards)}
	}
	return nil
}

func (s *sweeper) submit(command *cobra.Command, folder *batch.Folder, studyDir string) error {
	path, pathErr := filepath.Abs(folder.Path())
	studyDir, studyErr := filepath.Abs(studyDir)
	program, programErr := os.Executable()
	if err := errors.Join(pathErr, studyErr, programErr); err != nil {
		return err
	}
	cluster := s.cluster.Cluster
	cluster.CPUs = max(1, s.workers)
	// The jobs read the folder's own copy of the study, which later edits of the original do not touch.
	cluster.Work = []string{program, "sweep", filepath.Join(path, resultdir.StudyFile), "--out=" + path, "--study-dir=" + studyDir,
		"--workers=" + strconv.Itoa(cluster.CPUs), "--solver=" + s.solver, "--allow-external=" + strconv.FormatBool(s.allowExternal)}
	cluster.Merge = []string{program, "merge", path, "--format=" + s.format, "--no-report=" + strconv.FormatBool(s.noReport)}
	submission, err := folder.Submit(command.Context(), cluster)
	if err != nil {
		return err
	}
	return s.printDocument(command, submission, func(page *display.Page) { describeSubmission(page, submission) })
}

func describeSubmission(page *display.Page, u *batch.Submission) {
	if u.Status == "finished" {
		page.Line("The sweep is finished, so nothing was submitted.")
		page.Line("Results: %s", u.Folder)
		return
	}
	page.Line("Of %s, %d finished earlier and %d were already queued.", words.Count(u.Shards, "shard"), len(u.Finished), len(u.Queued))
	if u.ArrayJob != "" {
		page.Line("Submitted %s as job array %s.", words.Count(len(u.Submitted), "shard"), u.ArrayJob)
	}
	page.Line("Job %s will merge them. Run this command again to resubmit whatever is then missing.", u.MergeJob)
	page.Line("")
	page.Line("Follow:  squeue --name %s", u.JobName)
	page.Line("Logs:    %s", filepath.Join(u.Folder, "slurm"))
	page.Line("Results: %s", u.Folder)
}
