package output

import (
	"errors"
	"os"
)

// Amend starts a change to the result at path, whose manifest is given. Commit removes the files that replaces
// picks, and adds those written. The others stay, and stay in the manifest.
func Amend(path string, manifest *Manifest, replaces func(name string) bool) (*Folder, error) {
	f := &Folder{path: path, earlier: []string{ManifestFile}}
	for _, name := range manifest.Files {
		if replaces(name) {
			f.earlier = append(f.earlier, name)
		} else {
			f.kept = append(f.kept, name)
		}
	}
	var err error
	if f.staging, err = os.MkdirTemp(path, stagingPrefix); err != nil {
		return nil, errors.Join(writeError("to "+path, err), f.Discard())
	}
	return f, nil
}
