package output

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"dartlab/internal/files/jsonfile"
	"dartlab/internal/files/resultdir"
)

// Commit adds the manifest and puts the files in place. An earlier result's files go, and whatever else a
// user keeps in the folder stays. If it fails, the folder is as it was.
func (f *Folder) Commit(manifest resultdir.Manifest) error {
	added := slices.Clone(f.adopted)
	for _, written := range f.open {
		added = append(added, written.name)
	}
	manifest.Program, manifest.Files = resultdir.Program, slices.Concat(f.kept, added)
	slices.Sort(manifest.Files)
	text, err := jsonfile.Encode(manifest)
	if err != nil {
		return err
	}
	if err := f.WriteFile(resultdir.ManifestFile, text); err != nil {
		return err
	}
	// The new files must be on the disk before the only other copy is deleted.
	if err := f.closeFiles(f.Replaces()); err != nil {
		return err
	}
	if err := f.exchange(added); err != nil {
		return err
	}
	for _, name := range f.stale {
		err = errors.Join(err, os.RemoveAll(filepath.Join(f.path, name)))
	}
	f.made = nil
	return errors.Join(err, f.Discard())
}

type move struct{ from, to string }

// exchange moves the earlier files into the staging folder, and the new ones out of it.
func (f *Folder) exchange(files []string) error {
	// The result file is the first to go and the last to come, so a folder that has it is whole. The manifest is the last
	// to go and the first to come, so it lists every file of ours wherever a kill falls.
	order := func(names []string) []string {
		ordered := []string{resultdir.ManifestFile}
		for _, name := range names {
			if name != resultdir.ManifestFile && name != resultdir.ResultFile {
				ordered = append(ordered, name)
			}
		}
		if slices.Contains(names, resultdir.ResultFile) {
			ordered = append(ordered, resultdir.ResultFile)
		}
		return ordered
	}
	var moves []move
	for _, name := range slices.Backward(order(f.earlier)) {
		if path := filepath.Join(f.path, name); f.Replaces() && isOwnFile(f.path, name) {
			moves = append(moves, move{path, filepath.Join(f.staging, resultdir.StagingPrefix+"earlier", name)})
		}
	}
	for _, name := range order(files) {
		moves = append(moves, move{filepath.Join(f.staging, name), filepath.Join(f.path, name)})
	}
	for done, m := range moves {
		if err := m.do(); err != nil {
			return errors.Join(err, f.undo(moves[:done]))
		}
	}
	for _, name := range f.earlier {
		for dir := filepath.Dir(name); dir != "."; dir = filepath.Dir(dir) {
			if info, err := os.Lstat(filepath.Join(f.path, dir)); err == nil && info.IsDir() {
				_ = os.Remove(filepath.Join(f.path, dir)) // only an empty folder goes
			}
		}
	}
	return nil
}

// isOwnFile reports whether name is a file under dir, and not reached by a link that leaves it.
func isOwnFile(dir, name string) bool {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return false
	}
	defer func() { _ = root.Close() }()
	info, err := root.Lstat(name)
	return err == nil && !info.IsDir()
}

func (m move) do() error {
	if _, err := os.Lstat(m.to); !errors.Is(err, fs.ErrNotExist) {
		return inTheWay(m.to)
	}
	if err := os.MkdirAll(filepath.Dir(m.to), resultdir.DirMode); err != nil {
		return err
	}
	return os.Rename(m.from, m.to)
}

func (f *Folder) undo(done []move) error {
	for _, m := range slices.Backward(done) {
		if err := os.Rename(m.to, m.from); err != nil {
			kept := f.staging
			f.staging = "" // Discard must spare it now
			return fmt.Errorf("the files that could not be put back are in %s: %w", kept, err)
		}
	}
	return nil
}
