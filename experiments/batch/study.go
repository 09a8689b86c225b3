package batch

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"dartlab/configs"
	"dartlab/internal/files/input"
	"dartlab/internal/files/resultdir"
)

// Study is all that decides a sweep's rows.
type Study struct {
	File    *configs.File
	Version string // of the program that works the rows out; no other version resumes them
	Solver  string // as in [engine.Options]
}

// resolve returns the study's identity, and its files as a folder holds them.
func (s Study) resolve() (*identity, map[string][]byte) {
	text, files := s.File.Resolved()
	files[resultdir.StudyFile] = text
	names, hash := slices.Sorted(maps.Keys(files)), sha256.New()
	for _, name := range names {
		_, _ = fmt.Fprintf(hash, "%q %d %s", name, len(files[name]), files[name]) // a hash cannot fail
	}
	return &identity{journalFormat, fmt.Sprintf("%x", hash.Sum(nil)), s.Version, s.Solver, names}, files
}

// FolderName returns a name that follows from the study's contents, so that the same study resumes in the same folder.
func (s Study) FolderName() string {
	own, _ := s.resolve()
	return fmt.Sprintf("%.50s-sweep-%.8s", s.File.Name, own.Digest)
}

// identity is all that decides a sweep's rows.
type identity struct {
	Format  int      `json:"format"`
	Digest  string   `json:"digest"` // of the resolved study and the files that it reads
	Version string   `json:"version"`
	Solver  string   `json:"solver"`
	Files   []string `json:"files"` // the study's, in the folder
}

// differs says how a folder's identity differs from the one that is wanted, or returns "".
func (i *identity) differs(wanted *identity) string {
	switch {
	case i.Digest != wanted.Digest:
		return "a different study (see its " + resultdir.StudyFile + ")"
	case i.Version != wanted.Version || i.Format != wanted.Format:
		return fmt.Sprintf("this study as worked out by dartlab %s, and this is %s", i.Version, wanted.Version)
	case i.Solver != wanted.Solver:
		return fmt.Sprintf("this study as worked out with --solver %q", i.Solver)
	}
	return ""
}

func (i *identity) save(path string) error {
	text, err := json.MarshalIndent(i, "", "  ")
	if err != nil {
		return err
	}
	return resultdir.ReplaceFile(path, text)
}

func readIdentity(path string) (*identity, error) {
	data, err := os.ReadFile(filepath.Join(path, pointsDir, identityFile))
	if errors.Is(err, fs.ErrPermission) {
		return nil, err
	}
	found, outside := &identity{}, func(name string) bool { return !filepath.IsLocal(name) }
	if err != nil || json.Unmarshal(data, found) != nil || found.Digest == "" || slices.ContainsFunc(found.Files, outside) {
		return nil, &input.Error{File: path, Message: "this is not the folder of a sweep; name one that 'dartlab sweep' wrote"}
	}
	return found, nil
}
