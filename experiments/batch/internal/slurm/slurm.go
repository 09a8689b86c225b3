// Package slurm submits jobs with sbatch and asks squeue about them.
package slurm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
)

// Resources is what each job asks for. An empty field leaves the choice to the cluster.
type Resources struct {
	Partition, Account, Time, Memory string
	CPUs                             int
}

// Job is a script to submit.
type Job struct {
	Name   string
	Script string   // its path
	LogDir string   // an absolute path
	Array  [][2]int // the first and last of each run of task numbers; nil for a single job
	After  []string // jobs that must end first, well or badly
	Resources
}

// Script returns a shell script that runs a program. Each word stays one word, whatever it holds; tail is
// shell text that follows them.
func Script(words []string, tail string) []byte {
	script := "#!/bin/sh\n: sbatch looks for no directives below this line\nexec"
	for _, word := range words {
		script += " '" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	return []byte(strings.TrimRight(script+" "+tail, " ") + "\n")
}

// Check reports whether jobs can be submitted from here, with their logs in or under the folder.
func Check(dir string) error {
	for _, program := range []string{"sbatch", "squeue"} {
		if _, err := exec.LookPath(program); err != nil {
			return fmt.Errorf("%s is not on the PATH; use --slurm on a login node of the cluster", program)
		}
	}
	if strings.ContainsAny(dir, "\\\n") {
		return fmt.Errorf("sbatch cannot keep logs under %q; name a folder with no backslash or line break", dir)
	}
	return nil
}

// A job's number may be followed by ";cluster". A site's wrapper may print other lines.
var submitted = regexp.MustCompile(`(?m)^(\d+)(;.*)?$`)

// Submit queues a job and returns its number.
func Submit(ctx context.Context, job *Job) (string, error) {
	log := "merge-%j.log"
	args := []string{"--parsable", "--job-name=" + job.Name, "--ntasks=1", "--cpus-per-task=" + strconv.Itoa(job.CPUs)}
	var spans []string
	for _, span := range job.Array {
		log, spans = "shard-%a-%A.log", append(spans, fmt.Sprintf("%d-%d", span[0], span[1]))
	}
	dependency := ""
	if len(job.After) > 0 {
		dependency = "afterany:" + strings.Join(job.After, ":")
	}
	for _, option := range [][2]string{
		{"output", strings.ReplaceAll(job.LogDir, "%", "%%") + "/" + log},
		{"array", strings.Join(spans, ",")}, {"dependency", dependency},
		{"partition", job.Partition}, {"account", job.Account}, {"time", job.Time}, {"mem", job.Memory},
	} {
		if option[1] != "" {
			args = append(args, "--"+option[0]+"="+option[1])
		}
	}
	printed, err := run(ctx, "sbatch", append(args, job.Script)...)
	if err != nil {
		return "", err
	}
	match := submitted.FindStringSubmatch(printed)
	if match == nil {
		return "", fmt.Errorf("sbatch printed %q, and no job number", printed)
	}
	return match[1], nil
}

// Task is a job, or one task of an array, that is waiting or running.
type Task struct {
	Job   string
	Index int // in its array; 0 for a single job
}

// Queued lists this user's tasks of that name.
func Queued(ctx context.Context, name string) ([]Task, error) {
	printed, err := run(ctx, "squeue", "--noheader", "--all", "--array", "--user="+strconv.Itoa(os.Getuid()), "--name="+name,
		"--states=PENDING,CONFIGURING,RUNNING,SUSPENDED", "--format=%F %K")
	var tasks []Task
	for line := range strings.Lines(printed) {
		if fields := strings.Fields(line); len(fields) == 2 {
			index, _ := strconv.Atoi(fields[1]) // "N/A" for a single job
			tasks = append(tasks, Task{fields[0], index})
		}
	}
	return tasks, err
}

func run(ctx context.Context, program string, args ...string) (string, error) {
	command := exec.CommandContext(ctx, program, args...)
	for _, variable := range os.Environ() {
		if !strings.HasPrefix(variable, "SQUEUE_") { // a user's filters would hide jobs
			command.Env = append(command.Env, variable)
		}
	}
	printed, err := command.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && len(exit.Stderr) > 0 {
		err = errors.New(string(bytes.TrimSpace(exit.Stderr)))
	}
	if err != nil {
		return "", fmt.Errorf("%s failed: %w", program, err)
	}
	return string(printed), nil
}
