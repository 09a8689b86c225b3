package sweepdir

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
)

const (
	// MaxShards keeps a merge, which reads every journal at once, within the usual limit on open files.
	MaxShards = 4000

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
	if indexErr != nil || countErr != nil || i < 1 || i > n || n > MaxShards {
		return Shard{}, refusal("--shard", "is %q; write i/n, as in 2/8, with i from 1 to n and n at most %d", text, MaxShards)
	}
	return Shard{i, n}, nil
}

func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, s.Count) }

// Len returns how many of a sweep's points are the shard's.
func (s Shard) Len(points int) int { return (points + s.Count - s.Index) / s.Count }

func (d *Dir) journal(shard Shard) string {
	return filepath.Join(d.path, pointsDir, fmt.Sprintf(journalName, shard.Index, shard.Count))
}

// Saved returns how many of a shard's points are finished.
func (d *Dir) Saved(shard Shard) (int, error) {
	r, err := openReader(d.journal(shard), d.identity.Digest, shard)
	if err != nil {
		return 0, err
	}
	defer r.close()
	return r.readAll(func(*experiments.Row) {})
}

// Work works out the points of a shard that are not yet saved, and saves each as it is finished. It returns
// how many were saved before. Progress is told of the others only, so that it can tell the time left.
func (d *Dir) Work(ctx context.Context, sweep *experiments.Sweep, shard Shard, options engine.Options) (earlier int, err error) {
	path := d.journal(shard)
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, fileMode)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	if !tryLock(file) {
		return 0, fmt.Errorf("another dartlab is working on shard %s in %s; wait for it to end", shard, d.path)
	}
	r, err := openReader(path, d.identity.Digest, shard)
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
