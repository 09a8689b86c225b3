// Package sweepdir keeps a sweep's finished points in its output folder, so that the sweep can be resumed and
// shared among machines, and makes its tables from them.
package sweepdir

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"dartlab/cmd/dartlab/internal/output"
	"dartlab/configs"
	"dartlab/internal/files/input"
)

const (
	// JobsDir is the subfolder for a cluster's scripts and logs.
	JobsDir = "slurm"

	pointsDir     = "points"
	identityFile  = "sweep.json"
	claimPrefix   = "unfinished-dartlab-claim-"
	lockPoll      = 50 * time.Millisecond
	dirMode       = 0o777 // less the umask
	fileMode      = 0o666
	journalFormat = 1
)

// Identity is all that decides a sweep's rows.
type Identity struct {
	Format  int      `json:"format"`
	Digest  string   `json:"digest"` // of the resolved study and the files that it reads
	Version string   `json:"version"`
	Solver  string   `json:"solver"`
	Files   []string `json:"files"` // the study's, in the folder
}

// Study is a resolved study, as a sweep's folder holds it.
type Study struct {
	Identity
	files map[string][]byte
}

// Resolve identifies a study as worked out by one version of dartlab, with the given --solver.
func Resolve(file *configs.File, version, solver string) *Study {
	text, files := file.Resolved()
	files[output.StudyFile] = text
	names, hash := slices.Sorted(maps.Keys(files)), sha256.New()
	for _, name := range names {
		_, _ = fmt.Fprintf(hash, "%q %d %s", name, len(files[name]), files[name]) // a hash cannot fail
	}
	return &Study{Identity{journalFormat, fmt.Sprintf("%x", hash.Sum(nil)), version, solver, names}, files}
}

// differs says how a folder's identity differs from the one that is wanted, or returns "".
func (i *Identity) differs(wanted *Identity) string {
	switch {
	case i.Digest != wanted.Digest:
		return "a different study (see its " + output.StudyFile + ")"
	case i.Version != wanted.Version || i.Format != wanted.Format:
		return fmt.Sprintf("this study as worked out by dartlab %s, and this is %s", i.Version, wanted.Version)
	case i.Solver != wanted.Solver:
		return fmt.Sprintf("this study as worked out with --solver %q", i.Solver)
	}
	return ""
}

// Dir is a folder that belongs to one sweep.
type Dir struct {
	path     string
	identity Identity
}

func refusal(flag, format string, args ...any) error {
	return &input.Error{Key: flag, Message: fmt.Sprintf(format, args...)}
}

// Open opens a sweep's folder.
func Open(path string) (*Dir, error) {
	d := &Dir{path: path}
	data, err := os.ReadFile(filepath.Join(path, pointsDir, identityFile))
	outside := func(name string) bool { return !filepath.IsLocal(name) }
	if errors.Is(err, fs.ErrPermission) {
		return nil, err
	}
	if err != nil || json.Unmarshal(data, &d.identity) != nil || d.identity.Digest == "" || slices.ContainsFunc(d.identity.Files, outside) {
		return nil, &input.Error{File: path, Message: "this is not the folder of a sweep; name one that 'dartlab sweep' wrote"}
	}
	return d, nil
}

// Claim opens the folder of this study's sweep, and makes it if path is absent or an empty folder. Any
// number of processes may do so at once.
func Claim(path string, study *Study) (*Dir, error) {
	if info, err := os.Stat(path); err == nil && !info.IsDir() {
		return nil, refusal("--out", "%s is a file; name a new or empty folder", path)
	}
	if err := os.MkdirAll(path, dirMode); err != nil {
		return nil, err
	}
	var markErr error
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(entries, func(entry fs.DirEntry) bool { return !strings.HasPrefix(entry.Name(), claimPrefix) }) {
		markErr = mark(path, &study.Identity)
	}
	d, err := Open(path)
	switch _, notResult := output.ReadManifest(path); {
	case err == nil: // another process may have been the first to mark it
	case markErr != nil:
		return nil, markErr
	case notResult == nil:
		return nil, refusal("--out", "%s holds an earlier result; name another folder, or add --force to replace it", path)
	default:
		return nil, refusal("--out", "%s holds files that are not a dartlab sweep; name a new or empty folder", path)
	}
	if difference := d.identity.differs(&study.Identity); difference != "" {
		return nil, refusal("--out", "%s holds %s; name another folder, or sweep with --force to start afresh", path, difference)
	}
	for _, name := range study.Files {
		if _, err := os.Stat(filepath.Join(path, name)); err == nil {
			continue
		}
		if err := output.ReplaceFile(filepath.Join(path, name), study.files[name]); err != nil {
			return nil, err
		}
	}
	return d, nil
}

// mark puts the folder of points in place with its identity in it, in one step that only one process wins.
func mark(path string, identity *Identity) error {
	text, err := output.EncodeJSON(identity)
	if err != nil {
		return err
	}
	staged := filepath.Join(path, claimPrefix+rand.Text())
	defer func() { _ = os.RemoveAll(staged) }() // it is gone if all went well
	if err := output.ReplaceFile(filepath.Join(staged, identityFile), text); err != nil {
		return err
	}
	return os.Rename(staged, filepath.Join(path, pointsDir))
}

// Wipe removes the sweep or the other result that a folder holds. Whatever else a user keeps there stays, and
// so that Claim need not refuse the folder for it, the folder is marked for the study.
func Wipe(path string, study *Study) error {
	var names []string
	manifest, notResult := output.ReadManifest(path)
	if notResult == nil {
		names = append(manifest.Files, output.ManifestFile)
	}
	d, notSweep := Open(path)
	if notSweep != nil && notResult != nil {
		return nil
	}
	if notSweep == nil {
		if err := d.checkIdle(); err != nil {
			return err
		}
		names = append(names, d.identity.Files...)
	}
	for _, name := range study.Files {
		if _, err := os.Lstat(filepath.Join(path, name)); err == nil && !slices.Contains(names, name) {
			return refusal("--out", "%s is in the way; move it, or name another folder", filepath.Join(path, name))
		}
	}
	root, err := os.OpenRoot(path) // no link may lead a removal out of the folder
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }()
	for _, name := range names {
		if err := root.Remove(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	if notSweep == nil {
		if err := root.RemoveAll(pointsDir); err != nil {
			return err
		}
	}
	return mark(path, &study.Identity)
}

func (d *Dir) checkIdle() error {
	shards, err := d.shards()
	for _, shard := range shards {
		file, err := os.OpenFile(d.journal(shard), os.O_RDWR, 0)
		if err != nil {
			return err
		}
		isIdle := tryLock(file)
		if err := file.Close(); err != nil || !isIdle {
			return errors.Join(err, fmt.Errorf("another dartlab is working in %s; wait for it to end", d.path))
		}
	}
	return err
}

// Path returns where the folder is.
func (d *Dir) Path() string { return d.path }

// Identity says which sweep the folder holds.
func (d *Dir) Identity() Identity { return d.identity }

// shards lists the shards that have a journal.
func (d *Dir) shards() ([]Shard, error) {
	entries, err := os.ReadDir(filepath.Join(d.path, pointsDir))
	var shards []Shard
	for _, entry := range entries {
		var s Shard
		if _, err := fmt.Sscanf(entry.Name(), journalName, &s.Index, &s.Count); err == nil &&
			s.Index >= 1 && s.Index <= s.Count && s.Count <= MaxShards && entry.Name() == filepath.Base(d.journal(s)) {
			shards = append(shards, s)
		}
	}
	return shards, err
}

// Split returns into how many shards the folders' sweep is split, or 0 if no work has begun.
func Split(dirs ...*Dir) (count int, err error) {
	for _, d := range dirs {
		shards, err := d.shards()
		if err != nil {
			return 0, err
		}
		for _, shard := range shards {
			if count != 0 && shard.Count != count {
				return 0, &input.Error{File: d.path, Message: fmt.Sprintf(
					"there are shards of %d and shards of %d; split a sweep one way only", count, shard.Count)}
			}
			count = shard.Count
		}
	}
	return count, nil
}

// SplitInto fixes the number of shards, by starting the first one's journal. It refuses a folder that is split
// another way.
func (d *Dir) SplitInto(count int) error {
	earlier, err := Split(d)
	if earlier != 0 && earlier != count {
		return refusal("--out", "%s holds this sweep in %d shards, not %d; keep to that number, or name another folder", d.path, earlier, count)
	}
	if earlier != 0 || err != nil {
		return err
	}
	file, err := os.OpenFile(d.journal(Shard{1, count}), os.O_WRONLY|os.O_CREATE, fileMode)
	if err != nil {
		return err
	}
	return file.Close()
}

// Lock waits until no other process is writing the folder's result, and holds it until unlock is called.
func (d *Dir) Lock(ctx context.Context) (unlock func(), err error) {
	file, err := os.OpenFile(filepath.Join(d.path, pointsDir, identityFile), os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	unlock = func() { _ = file.Close() } // nothing was written to it
	for !tryLock(file) {
		select {
		case <-ctx.Done():
			unlock()
			return nil, ctx.Err()
		case <-time.After(lockPoll):
		}
	}
	return unlock, nil
}
