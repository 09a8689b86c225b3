// Package resultdir holds what every result folder shares: its file names, its manifest, and the way in which a file is
// replaced.
package resultdir

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// The files that every result has.
const (
	ResultFile   = "result.json"
	ManifestFile = "manifest.json"
	StudyFile    = "study.toml"
)

// StagingPrefix starts the name of whatever is still being written.
const StagingPrefix = "unfinished-dartlab-"

// The modes of new folders and files, less the umask.
const (
	DirMode  = 0o777
	FileMode = 0o666
)

// Manifest says how a result was made. It marks a folder as a dartlab result.
type Manifest struct {
	Program   string    `json:"program"` // set by Commit
	Version   string    `json:"version"`
	Command   string    `json:"command"`
	Arguments []string  `json:"arguments"`
	Seed      uint64    `json:"seed"`
	Started   time.Time `json:"started"`
	Seconds   float64   `json:"seconds"`
	Files     []string  `json:"files"` // set by Commit: all but the manifest itself
}

// Program is what a manifest of ours names.
const Program = "dartlab"

// ReadManifest reads the manifest of the result in dir.
func ReadManifest(dir string) (*Manifest, error) {
	path := filepath.Join(dir, ManifestFile)
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var manifest Manifest
	outside := func(name string) bool { return !filepath.IsLocal(name) }
	if json.Unmarshal(data, &manifest) != nil || manifest.Program != Program || slices.ContainsFunc(manifest.Files, outside) {
		return nil, fmt.Errorf("%s does not describe a dartlab result", path)
	}
	return &manifest, nil
}

// IsClutter reports whether a name is one that systems and tools leave in any folder, such as .DS_Store or .gitkeep. A
// folder that holds only those counts as empty.
func IsClutter(name string) bool {
	return strings.HasPrefix(name, ".") || slices.Contains([]string{"thumbs.db", "desktop.ini", "lost+found"}, strings.ToLower(name))
}

// InTheWay returns the path of the first file or folder in dir that would have to go for some files to be written, and
// is not among those that may. It is empty if there is none.
func InTheWay(dir string, names, replaceable []string) string {
	for _, name := range names {
		info, err := os.Lstat(filepath.Join(dir, name))
		if err == nil && (info.IsDir() || !slices.Contains(replaceable, name)) {
			return filepath.Join(dir, name)
		}
		for above := filepath.Dir(name); above != "."; above = filepath.Dir(above) {
			if info, err := os.Stat(filepath.Join(dir, above)); err == nil && !info.IsDir() {
				return filepath.Join(dir, above)
			}
		}
	}
	return ""
}
