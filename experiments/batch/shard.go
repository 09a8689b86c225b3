package batch

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"dartlab/engine"
	"dartlab/experiments"
	"dartlab/internal/files/resultdir"
)

const (
	// maxShards keeps a merge, which reads every journal at once, within the usual limit on open files.
	maxShards = 4000

	// syncInterval bounds what a power cut can cost. A kill costs nothing that was written.
	syncInterval = 5 * time.Second

	journalName = "shard-%d-of-%d.rows"
)

// Shard is every Count-th point, from the Index-th on. Both count from 1. Taking turns gives each shard the same
// mix of cheap and dear points.
type Shard struct{ Index, Count int }

// ParseShard reads "i/n".
func ParseShard(text string) (Shard, error) {
	index, count, _ := strings.Cut(text, "/")
	i, indexErr := strconv.Atoi(strings.TrimSpace(index))
	n, countErr := strconv.Atoi(strings.TrimSpace(count))
	if indexErr != nil || countErr != nil || !(Shard{i, n}).isValid() {
		return Shard{}, refusal("--shard", "is %q; write i/n, as in 2/8, with i from 1 to n and n at most %d", text, maxShards)
	}
	return Shard{i, n}, nil
}

func (s Shard) isValid() bool { return s.Index >= 1 && s.Index <= s.Count && s.Count <= maxShards }

func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, s.Count) }

// Len returns how many of a sweep's points are the shard's.
func (s Shard) Len(points int) int { return (points + s.Count - s.Index) / s.Count }

func (f *Folder) journal(shard Shard) string {
	return filepath.Join(f.path, pointsDir, fmt.Sprintf(journalName, shard.Index, shard.Count))
}

// saved returns how many of a shard's points are finished.
func (f *Folder) saved(shard Shard) (int, error) {
	r, err := openReader(f.journal(shard), f.identity.Digest, shard)
	if err != nil {
		return 0, err
	}
	defer r.close()
	return r.readAll(func(*experiments.Row) {})
}

// Work works out the points of a shard that are not yet saved, and saves each as it is finished. The zero shard stands
// for all points. It returns how many were saved before. Progress is told of the others only, shard by shard, so that
// it can tell the time left.
func (f *Folder) Work(ctx context.Context, shard Shard, options engine.Options) (earlier int, err error) {
	if shard != (Shard{}) {
		if !shard.isValid() {
			return 0, refusal("--shard", "is %s; give i/n, with i from 1 to n and n at most %d", shard, maxShards)
		}
		if err := f.splitInto(shard.Count); err != nil {
			return 0, err
		}
		return f.workOn(ctx, shard, options)
	}
	count, err := countShards(f)
	for index := 1; index <= max(count, 1) && err == nil; index++ {
		var saved int
		saved, err = f.workOn(ctx, Shard{index, max(count, 1)}, options)
		earlier += saved
	}
	return earlier, err
}

func (f *Folder) workOn(ctx context.Context, shard Shard, options engine.Options) (earlier int, err error) {
	path, sweep := f.journal(shard), f.Sweep
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, resultdir.FileMode)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	if !resultdir.TryLock(file) {
		return 0, fmt.Errorf("another dartlab is working on shard %s in %s; wait for it to end", shard, f.path)
	}
	r, err := openReader(path, f.identity.Digest, shard)
	if err != nil {
		return 0, err
	}
	defer r.close()
	if earlier, err = r.readAll(func(*experiments.Row) {}); err != nil {
		return 0, err
	}
	if err := os.Truncate(path, r.whole); err != nil { // Windows cannot do so through a file that appends
		return 0, err
	}

	ahead := slices.Sorted(maps.Keys(r.waiting))
	unsaved := func(i int) int {
		point := r.next + i*shard.Count
		for _, saved := range ahead {
			if saved <= point {
				point += shard.Count
			}
		}
		return point
	}
	synced := time.Now()
	err = sweep.RunSome(ctx, shard.Len(sweep.Len())-earlier, unsaved, options, func(row *experiments.Row) error {
		if _, err := file.Write(r.encode(row)); err != nil || time.Since(synced) < syncInterval {
			return err
		}
		synced = time.Now()
		return file.Sync()
	})
	if err != nil {
		return earlier, err
	}
	return earlier, file.Sync()
}
