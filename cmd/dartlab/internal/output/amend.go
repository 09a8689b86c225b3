package output

import (
	"errors"
	"os"

	"dartlab/internal/files/resultdir"
)

// Amend starts a change to the result at path, whose manifest is given. Commit removes the files that replaces
// picks, and adds those written. The others stay, and stay in the manifest.
func Amend(path string, manifest *resultdir.Manifest, replaces func(name string) bool) (*Folder, error) {
	f := &Folder{path: path, earlier: []string{resultdir.ManifestFile}}
	for _, name := range manifest.Files {
		if replaces(name) {
			f.earlier = append(f.earlier, name)
		} else {
			f.kept = append(f.kept, name)
		}
	}
	var err error
	if f.staging, err = os.MkdirTemp(path, resultdir.StagingPrefix); err != nil {
		return nil, errors.Join(resultdir.WriteError("to "+path, err), f.Discard())
	}
	return f, nil
}
