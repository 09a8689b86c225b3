package batch

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"dartlab/experiments"
	"dartlab/internal/files/resultdir"
)

// Claim opens the folder of this study's sweep, and makes it if path is absent or an empty folder. Any number of
// processes may do so at once.
func (s Study) Claim(path string) (*Folder, error) {
	sweep, err := experiments.NewSweep(s.File)
	if err != nil {
		return nil, err
	}
	if info, err := os.Stat(path); err == nil && !info.IsDir() {
		return nil, refusal("--out", "%s is a file; name a new or empty folder", path)
	}
	if err := os.MkdirAll(path, resultdir.DirMode); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, err
	}
	wanted, files := s.resolve()
	var markErr error
	if !slices.ContainsFunc(entries, func(entry fs.DirEntry) bool {
		return !strings.HasPrefix(entry.Name(), claimPrefix) && !resultdir.IsClutter(entry.Name())
	}) {
		markErr = mark(path, wanted)
	}
	found, err := readIdentity(path)
	switch _, notResult := resultdir.ReadManifest(path); {
	case err == nil: // another process may have been the first to mark it
	case markErr != nil:
		return nil, markErr
	case notResult == nil:
		return nil, refusal("--out", "%s holds an earlier result; name another folder, or add --force to replace it", path)
	default:
		return nil, refusal("--out", "%s holds files that are not a dartlab sweep; name a new or empty folder", path)
	}
	if difference := found.differs(wanted); difference != "" {
		return nil, refusal("--out", "%s holds %s; name another folder, or sweep with --force to start afresh", path, difference)
	}
	for _, name := range wanted.Files {
		if _, err := os.Stat(filepath.Join(path, name)); err == nil {
			continue
		}
		if err := resultdir.ReplaceFile(filepath.Join(path, name), files[name]); err != nil {
			return nil, err
		}
	}
	return &Folder{Study: s, Sweep: sweep, path: path, identity: found}, nil
}

// mark puts the folder of points in place with its identity in it, in one step that only one process wins.
func mark(path string, own *identity) error {
	staged := filepath.Join(path, claimPrefix+rand.Text())
	defer func() { _ = os.RemoveAll(staged) }() // it is gone if all went well
	if err := own.save(filepath.Join(staged, identityFile)); err != nil {
		return err
	}
	return os.Rename(staged, filepath.Join(path, pointsDir))
}

// Wipe removes the sweep or the other result that a folder holds. Whatever else a user keeps there stays, and
// so that Claim need not refuse the folder for it, the folder is marked for the study.
func (s Study) Wipe(path string) error {
	study, _ := s.resolve()
	if err := checkNothingQueued(path); err != nil {
		return err
	}
	var names []string
	manifest, notResult := resultdir.ReadManifest(path)
	if notResult == nil {
		names = append(manifest.Files, resultdir.ManifestFile)
	}
	found, notSweep := readIdentity(path)
	if notSweep != nil && notResult != nil {
		return nil
	}
	if notSweep == nil {
		journals, err := (&Folder{path: path}).idleJournals()
		if err != nil {
			return err
		}
		names = slices.Concat(names, found.Files, journals, []string{identityPath})
	}
	if other := resultdir.InTheWay(path, append(study.Files, identityPath), names); other != "" {
		return refusal("--out", "%s is in the way; move it, or name another folder", other)
	}
	root, err := os.OpenRoot(path) // no link may lead a removal out of the folder
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }()
	for _, name := range names {
		if name == identityPath { // it is replaced below, so that a kill leaves the folder a sweep's
			continue
		}
		if err := root.Remove(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return study.save(filepath.Join(path, identityPath))
}

// idleJournals returns the journals' names within the folder, unless a process is writing one.
func (f *Folder) idleJournals() (names []string, err error) {
	shards, err := f.shards()
	for _, shard := range shards {
		file, err := os.OpenFile(f.journal(shard), os.O_RDWR, 0)
		if err != nil {
			return nil, err
		}
		isIdle := resultdir.TryLock(file)
		if err := file.Close(); err != nil || !isIdle {
			return nil, errors.Join(err, fmt.Errorf("another dartlab is working in %s; wait for it to end", f.path))
		}
		names = append(names, filepath.Join(pointsDir, filepath.Base(file.Name())))
	}
	return names, err
}
