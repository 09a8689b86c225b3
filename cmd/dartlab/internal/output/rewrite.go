package output

import (
	"errors"
	"os"
	"path/filepath"
	"strings"

	"dartlab/internal/files/resultdir"
)

// Rewrite starts a result in a folder that the caller already owns and has locked, such as a sweep's. It clears
// away what an attempt that was killed has left. It ends with Commit or Discard.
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
	f.readEarlier()
	f.staging, err = os.MkdirTemp(path, resultdir.StagingPrefix)
	return f, resultdir.WriteError("to "+path, err)
}

// CheckRoom is [Folder.CheckRoom] for a folder that is yet to be rewritten.
func CheckRoom(path string, names ...string) error {
	f := &Folder{path: path}
	f.readEarlier()
	return f.CheckRoom(names...)
}

func (f *Folder) readEarlier() {
	if manifest, err := resultdir.ReadManifest(f.path); err == nil {
		f.earlier = append(manifest.Files, resultdir.ManifestFile)
	}
}
