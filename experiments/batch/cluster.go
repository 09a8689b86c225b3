package batch

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"dartlab/experiments/batch/internal/slurm"
	"dartlab/internal/files/resultdir"
)

const defaultShards = 16

// Cluster says how to run a sweep on Slurm. An empty field leaves the choice to the cluster.
type Cluster struct {
	Shards int // if zero, as many as the folder is split into, or else 16
	CPUs   int // for each shard; 1 if zero

	Partition, Account, Time, Memory string // as sbatch takes them

	// Work is the command line that works out a shard. It is given --shard=i/n as its last argument. Merge is the one
	// that makes the result, once all shards have ended.
	Work, Merge []string
}

// Submission is what [Folder.Submit] did.
type Submission struct {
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

// jobName is the same for every job of one folder, so that squeue is the only record of what is queued.
func jobName(absolute string) string {
	if real, err := filepath.EvalSymlinks(absolute); err == nil {
		absolute = real
	}
	return fmt.Sprintf("dartlab-%.6x", sha256.Sum256([]byte(absolute)))
}

// checkNothingQueued refuses a folder for which Slurm still has jobs.
func checkNothingQueued(path string) error {
	absolute, err := filepath.Abs(path)
	if _, noJobs := os.Stat(filepath.Join(path, jobsDir)); err != nil || noJobs != nil || slurm.Check(absolute) != nil {
		return err
	}
	queued, err := slurm.Queued(context.Background(), jobName(absolute))
	if len(queued) > 0 {
		return refusal("--force", "would discard a sweep whose jobs are still queued; first run: scancel --name %s", jobName(absolute))
	}
	return err
}

// Check finds what would stop a submission from a folder, before that is made.
func (c Cluster) Check(path string) error {
	if c.Shards < 0 || c.Shards > maxShards {
		return refusal("--shards", "is %d; give 1 to %d", c.Shards, maxShards)
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	return slurm.Check(absolute)
}

// survey sorts the shards. It asks the queue first, so that a task that ends meanwhile is not taken for lost.
func (u *Submission) survey(ctx context.Context, f *Folder) error {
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
		shard := Shard{Index: index, Count: u.Shards}
		switch saved, err := f.saved(shard); {
		case err != nil:
			return err
		case saved == shard.Len(f.Sweep.Len()):
			u.Finished = append(u.Finished, index)
		case isQueued[index]:
			u.Queued = append(u.Queued, index)
		default:
			u.Submitted = append(u.Submitted, index)
		}
	}
	return nil
}

// Submit queues the shards that are neither finished nor queued as a job array, and a job that merges them. The
// scripts and logs go to the subfolder "slurm".
func (f *Folder) Submit(ctx context.Context, cluster Cluster) (*Submission, error) {
	if err := cluster.Check(f.path); err != nil {
		return nil, err
	}
	unlock, err := f.Lock(ctx) // two submissions at once would both find the same shards missing
	if err != nil {
		return nil, err
	}
	defer unlock()
	absolute, pathErr := filepath.Abs(f.path)
	earlier, err := countShards(f)
	if err := errors.Join(err, pathErr); err != nil {
		return nil, err
	}
	u := &Submission{
		Format: 1, Status: "queued", Folder: f.path, JobName: jobName(absolute),
		Shards: cmp.Or(cluster.Shards, earlier, min(defaultShards, f.Sweep.Len())), Finished: []int{}, Queued: []int{}, Submitted: []int{},
	}
	if earlier != 0 {
		err = f.splitInto(u.Shards)
	}
	if err == nil {
		err = u.survey(ctx, f)
	}
	if err != nil {
		return nil, err
	}
	submit := func(name string, job slurm.Job, script []byte) (string, error) {
		job.Name, job.LogDir = u.JobName, filepath.Join(absolute, jobsDir)
		job.Partition, job.Account, job.Time, job.Memory = cluster.Partition, cluster.Account, cluster.Time, cluster.Memory
		job.Script, u.Status = filepath.Join(job.LogDir, name), "submitted"
		if job.CPUs = 1; job.Array != nil {
			job.CPUs = max(1, cluster.CPUs)
		}
		if err := resultdir.ReplaceFile(job.Script, script); err != nil {
			return "", err
		}
		return slurm.Submit(ctx, &job)
	}
	if len(u.Submitted) > 0 {
		script := slurm.Script(cluster.Work, fmt.Sprintf(`--shard="$SLURM_ARRAY_TASK_ID/%d"`, u.Shards))
		if u.ArrayJob, err = submit("shard.sh", slurm.Job{Array: spansOf(u.Submitted)}, script); err != nil {
			if strings.Contains(strings.ToLower(err.Error()), "job array") {
				err = fmt.Errorf("%w\nThe cluster's MaxArraySize may be too small for %d shards. See it with 'scontrol show config', and give --shards a number below it", err, u.Shards)
			}
			return nil, err
		}
		// Only now is the number fixed, since a cluster may refuse an array as too long.
		if err := f.splitInto(u.Shards); err != nil {
			return nil, err
		}
		u.arrays, u.MergeJob = append(u.arrays, u.ArrayJob), ""
	}
	if _, unmerged := os.Stat(filepath.Join(f.path, resultdir.ResultFile)); len(u.Finished) == u.Shards && unmerged == nil {
		u.Status = "finished"
	} else if u.MergeJob == "" {
		// It follows failed tasks too, and names their shards; else it would wait in the queue for ever.
		if u.MergeJob, err = submit("merge.sh", slurm.Job{After: u.arrays}, slurm.Script(cluster.Merge, "")); err != nil {
			return nil, fmt.Errorf("the shards are queued, but not their merge; run the same command again: %w", err)
		}
	}
	return u, nil
}
