package main

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"dartlab/cmd/dartlab/internal/display"
	"dartlab/cmd/dartlab/internal/output"
	"dartlab/cmd/dartlab/internal/slurm"
	"dartlab/cmd/dartlab/internal/sweepdir"
	"dartlab/internal/files/input"
)

const defaultShards = 16

// clusterFlags send a sweep to Slurm.
type clusterFlags struct {
	submit bool
	shards int
	slurm.Resources
}

func (f *clusterFlags) addTo(command *cobra.Command) {
	flags := command.Flags()
	flags.BoolVar(&f.submit, "slurm", false, "submit the shards that are missing as a Slurm job array, and a job that merges them")
	flags.IntVar(&f.shards, "shards", 0, fmt.Sprintf("with --slurm, split the sweep into `N` tasks of --workers CPUs (default %d tasks of 1)", defaultShards))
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
	if command.Flags().Changed("shards") && (f.shards < 1 || f.shards > sweepdir.MaxShards) {
		return &input.Error{Key: "--shards", Message: fmt.Sprintf("is %d; give 1 to %d", f.shards, sweepdir.MaxShards)}
	}
	return nil
}

// jobName is the same for every job of one folder, so that squeue is the only record of what is queued.
func jobName(absolute string) string {
	if real, err := filepath.EvalSymlinks(absolute); err == nil {
		absolute = real
	}
	return fmt.Sprintf("dartlab-%.6x", sha256.Sum256([]byte(absolute)))
}

// checkCluster finds what would stop a submission, before the folder is touched.
func (s *sweeper) checkCluster(path string) error {
	absolute, err := filepath.Abs(path)
	if err == nil {
		err = slurm.Check(absolute)
	}
	if err != nil || !s.force {
		return err
	}
	queued, err := slurm.Queued(context.Background(), jobName(absolute))
	if len(queued) > 0 {
		return &input.Error{Key: "--force", Message: "would discard a sweep whose jobs are still queued; first run: scancel --name " + jobName(absolute)}
	}
	return err
}

// submission is what --slurm did, and what --json prints of it.
type submission struct {
	Format    int    `json:"format"`
	Status    string `json:"status"` // "submitted", "queued" if nothing new was needed, or "finished"
	Folder    string `json:"folder"`
	JobName   string `json:"job_name"`
	Shards    int    `json:"shards"`
	Finished  []int  `json:"finished_shards"`
	Queued    []int  `json:"queued_shards"` // by an earlier submission
	Submitted []int  `json:"submitted_shards"`
	ArrayJob  string `json:"array_job,omitempty"`
	MergeJob  string `json:"merge_job,omitempty"`

	arrays []string // that are still queued
}

// survey sorts the shards. It asks the queue first, so that a task that ends meanwhile is not taken for lost.
func (u *submission) survey(ctx context.Context, dir *sweepdir.Dir, points int) error {
	tasks, err := slurm.Queued(ctx, u.JobName)
	if err != nil {
		return err
	}
	isQueued := map[int]bool{}
	for _, task := range tasks {
		if isQueued[task.Index] = true; task.Index == 0 {
			u.MergeJob = task.Job
		} else if !slices.Contains(u.arrays, task.Job) {
			u.arrays = append(u.arrays, task.Job)
		}
	}
	for index := 1; index <= u.Shards; index++ {
		shard := sweepdir.Shard{Index: index, Count: u.Shards}
		switch saved, err := dir.Saved(shard); {
		case err != nil:
			return err
		case saved == shard.Len(points):
			u.Finished = append(u.Finished, index)
		case isQueued[index]:
			u.Queued = append(u.Queued, index)
		default:
			u.Submitted = append(u.Submitted, index)
		}
	}
	return nil
}

func (s *sweeper) submit(command *cobra.Command, dir *sweepdir.Dir, studyDir string) error {
	ctx := command.Context()
	unlock, err := dir.Lock(ctx) // two submissions at once would both find the same shards missing
	if err != nil {
		return err
	}
	defer unlock()
	folder, folderErr := filepath.Abs(dir.Path())
	studyDir, studyErr := filepath.Abs(studyDir)
	program, programErr := os.Executable()
	earlier, err := sweepdir.Split(dir)
	if err := errors.Join(err, folderErr, studyErr, programErr); err != nil {
		return err
	}
	u := &submission{
		Format: 1, Status: "queued", Folder: dir.Path(), JobName: jobName(folder),
		Shards: cmp.Or(s.cluster.shards, earlier, min(defaultShards, s.sweep.Len())), Finished: []int{}, Queued: []int{}, Submitted: []int{},
	}
	if earlier != 0 {
		err = dir.SplitInto(u.Shards)
	}
	if err == nil {
		err = u.survey(ctx, dir, s.sweep.Len())
	}
	if err != nil {
		return err
	}
	submit := func(name string, job slurm.Job, words []string, tail string) (string, error) {
		job.Name, job.LogDir, job.Resources = u.JobName, filepath.Join(folder, sweepdir.JobsDir), s.cluster.Resources
		job.Script, u.Status = filepath.Join(job.LogDir, name), "submitted"
		if job.CPUs = 1; job.Array != nil {
			job.CPUs = max(1, s.workers)
		}
		if err := output.ReplaceFile(job.Script, slurm.Script(append([]string{program}, words...), tail)); err != nil {
			return "", err
		}
		return slurm.Submit(ctx, &job)
	}

	if len(u.Submitted) > 0 {
		// The jobs read the folder's own copy of the study, which later edits of the original do not touch.
		words := []string{"sweep", filepath.Join(folder, output.StudyFile), "--out=" + folder, "--study-dir=" + studyDir,
			"--workers=" + strconv.Itoa(max(1, s.workers)), "--solver=" + s.solver, "--allow-external=" + strconv.FormatBool(s.allowExternal)}
		tail := fmt.Sprintf(`--shard="$SLURM_ARRAY_TASK_ID/%d"`, u.Shards)
		if u.ArrayJob, err = submit("shard.sh", slurm.Job{Array: sweepdir.Spans(u.Submitted)}, words, tail); err != nil {
			return err
		}
		// Only now is the number fixed, since a cluster may refuse an array as too long.
		if err := dir.SplitInto(u.Shards); err != nil {
			return err
		}
		u.arrays, u.MergeJob = append(u.arrays, u.ArrayJob), ""
	}
	_, unmerged := os.Stat(filepath.Join(folder, output.ResultFile))
	if len(u.Finished) == u.Shards && unmerged == nil {
		u.Status = "finished"
	} else if u.MergeJob == "" {
		// It follows failed tasks too, and names their shards; else it would wait in the queue for ever.
		words := []string{"merge", folder, "--format=" + s.format, "--no-report=" + strconv.FormatBool(s.noReport)}
		if u.MergeJob, err = submit("merge.sh", slurm.Job{After: u.arrays}, words, ""); err != nil {
			return fmt.Errorf("the shards are queued, but not their merge; run the same command again: %w", err)
		}
	}
	return s.printDocument(command, u, u.describe)
}

func (u *submission) describe(page *display.Page) {
	if u.Status == "finished" {
		page.Line("The sweep is finished, so nothing was submitted.")
		page.Line("Results: %s", u.Folder)
		return
	}
	page.Line("Of %s, %d finished earlier and %d were already queued.", display.Count(u.Shards, "shard"), len(u.Finished), len(u.Queued))
	if u.ArrayJob != "" {
		page.Line("Submitted %s as job array %s.", display.Count(len(u.Submitted), "shard"), u.ArrayJob)
	}
	page.Line("Job %s will merge them. Run this command again to resubmit whatever is then missing.", u.MergeJob)
	page.Line("")
	page.Line("Follow:  squeue --name %s", u.JobName)
	page.Line("Logs:    %s", filepath.Join(u.Folder, sweepdir.JobsDir))
	page.Line("Results: %s", u.Folder)
}
