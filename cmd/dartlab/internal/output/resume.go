package output

import (
	"errors"
	"os"
	"path/filepath"
	"strings"

	"dartlab/internal/files/resultdir"
)

// Rewrite starts a result in a folder that the caller already owns and has locked, such as a sweep's. It clears
// away what an attempt that was killed has left. It ends with [Folder.CommitOver] or Discard.
func Rewrite(path string) (*Folder, error) {
	entries, err := os.ReadDir(path)
	for _, entry := range entries {
		if entry.IsDir() && strings.HasPrefix(entry.Name(), resultdir.StagingPrefix) {
			err = errors.Join(err, os.RemoveAll(filepath.Join(path, entry.Name())))
		}
	}
	if err != nil {
		return nil, err
	}
	f := &Folder{path: path}
	if manifest, err := resultdir.ReadManifest(path); err == nil {
		f.earlier = manifest.Files
	}
	f.staging, err = os.MkdirTemp(path, resultdir.StagingPrefix)
	return f, resultdir.WriteError("to "+path, err)
}

// CommitOver is Commit that also replaces files of the same names that no manifest lists, as after a kill in
// the middle of an earlier commit.
func (f *Folder) CommitOver(manifest resultdir.Manifest) error {
	listed := map[string]bool{}
	for _, name := range f.earlier {
		listed[name] = true
	}
	for _, written := range f.open {
		if !listed[written.name] {
			f.earlier = append(f.earlier, written.name)
		}
	}
	f.earlier = append(f.earlier, resultdir.ManifestFile)
	return f.Commit(manifest)
}
