// Package batch keeps a sweep's finished points in a folder, so that the sweep can be resumed, shared among machines
// and sent to a Slurm cluster.
package batch

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"dartlab/configs"
	"dartlab/experiments"
	"dartlab/internal/files/input"
	"dartlab/internal/files/resultdir"
)

const (
	// jobsDir is the subfolder for a cluster's scripts and logs.
	jobsDir = "slurm"

	pointsDir     = "points"
	identityFile  = "sweep.json"
	identityPath  = pointsDir + "/" + identityFile
	claimPrefix   = "unfinished-dartlab-claim-"
	lockPoll      = 50 * time.Millisecond
	journalFormat = 1
)

// Folder belongs to one sweep.
type Folder struct {
	Study
	Sweep *experiments.Sweep

	path     string
	identity *identity
}

// Open opens a sweep's folder, with the copy of the study that it holds. The version must be the one that wrote it,
// since another may draw other values for the same points.
func Open(path, version string) (*Folder, error) {
	found, err := readIdentity(path)
	if err != nil {
		return nil, err
	}
	f, copied := &Folder{Study: Study{Version: found.Version, Solver: found.Solver}, path: path, identity: found}, filepath.Join(path, resultdir.StudyFile)
	if f.File, err = configs.Load(copied, configs.Overrides{}); err != nil {
		return nil, err
	}
	if now, _ := f.resolve(); now.Digest != found.Digest {
		return nil, &input.Error{File: copied, Message: "this, or a file that it reads, has changed since the sweep began; undo the change"}
	}
	if found.Version != version {
		return nil, &input.Error{File: path, Message: fmt.Sprintf("dartlab %s wrote this, and this is %s; merge it with that version", found.Version, version)}
	}
	f.Sweep, err = experiments.NewSweep(f.File)
	return f, err
}

func refusal(flag, format string, args ...any) error {
	return &input.Error{Key: flag, Message: fmt.Sprintf(format, args...)}
}

// Path returns where the folder is.
func (f *Folder) Path() string { return f.path }

// shards lists the shards that have a journal.
func (f *Folder) shards() ([]Shard, error) {
	entries, err := os.ReadDir(filepath.Join(f.path, pointsDir))
	var shards []Shard
	for _, entry := range entries {
		var s Shard
		if _, err := fmt.Sscanf(entry.Name(), journalName, &s.Index, &s.Count); err == nil &&
			s.isValid() && entry.Name() == filepath.Base(f.journal(s)) {
			shards = append(shards, s)
		}
	}
	return shards, err
}

// countShards returns into how many shards the folders' sweep is split, or 0 if no work has begun.
func countShards(folders ...*Folder) (count int, err error) {
	for _, f := range folders {
		shards, err := f.shards()
		if err != nil {
			return 0, err
		}
		for _, shard := range shards {
			if count != 0 && shard.Count != count {
				return 0, &input.Error{File: f.path, Message: fmt.Sprintf(
					"there are shards of %d and shards of %d; split a sweep one way only", count, shard.Count)}
			}
			count = shard.Count
		}
	}
	return count, nil
}

// splitInto fixes the number of shards, by starting the first one's journal. It refuses a folder that is split
// another way.
func (f *Folder) splitInto(count int) error {
	earlier, err := countShards(f)
	if earlier != 0 && earlier != count {
		return refusal("--out", "%s holds this sweep in %d shards, not %d; keep to that number, or name another folder", f.path, earlier, count)
	}
	if earlier != 0 || err != nil {
		return err
	}
	file, err := os.OpenFile(f.journal(Shard{1, count}), os.O_WRONLY|os.O_CREATE, resultdir.FileMode)
	if err != nil {
		return err
	}
	return file.Close()
}

// Lock waits until no other process is writing the folder's result, and holds it until unlock is called.
func (f *Folder) Lock(ctx context.Context) (unlock func(), err error) {
	file, err := os.OpenFile(filepath.Join(f.path, pointsDir, identityFile), os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	unlock = func() { _ = file.Close() } // nothing was written to it
	for !resultdir.TryLock(file) {
		select {
		case <-ctx.Done():
			unlock()
			return nil, ctx.Err()
		case <-time.After(lockPoll):
		}
	}
	return unlock, nil
}
