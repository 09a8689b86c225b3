// Package output writes a command's result folder.
//
// Files are written to a staging folder inside the target and moved up once all are whole, so a command
// that fails leaves the target as it was. Staging inside, and not beside, works where the target is a
// mount point, a link or the working directory.
package output

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unicode"

	"dartlab/configs"
	"dartlab/internal/files/input"
	"dartlab/internal/files/jsonfile"
	"dartlab/internal/files/resultdir"
)

// Folder is a result being written. It ends with Commit or Discard.
type Folder struct {
	path    string
	staging string
	made    []string // folders that did not exist before, the deepest first
	earlier []string // files of the result that this one replaces
	kept    []string // files of the result that this one amends
	stale   []string // staging folders of commands that were killed

	open    []*file
	adopted []string
}

// Open starts a result at path, which must be absent or an empty folder. With replace, it may also hold
// an earlier result.
func Open(path string, replace bool) (*Folder, error) {
	f := &Folder{path: path}
	if err := f.makeDirs(path); err != nil {
		return nil, errors.Join(err, f.Discard())
	}
	return f.claim(replace)
}

// Fresh starts a result in a new folder under parent, named after label and the time.
func Fresh(parent, label string, now time.Time) (*Folder, error) {
	f := &Folder{}
	err := f.makeDirs(parent)
	if err == nil {
		f.path, err = makeNumbered(filepath.Join(parent, safeName(label)+now.Format("-20060102-150405")))
	}
	if err != nil {
		return nil, errors.Join(err, f.Discard())
	}
	f.made = slices.Insert(f.made, 0, f.path)
	return f.claim(false)
}

func safeName(label string) string {
	const most = 50 // runes, well within the 255 bytes that file systems allow
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '_' {
			return r
		}
		return '-'
	}, fmt.Sprintf("%.*s", most, label))
}

// makeNumbered makes the first of base, base-2, base-3… that does not exist.
func makeNumbered(base string) (string, error) {
	for path, n := base, 2; ; path, n = fmt.Sprintf("%s-%d", base, n), n+1 {
		if err := os.Mkdir(path, resultdir.DirMode); !errors.Is(err, fs.ErrExist) {
			return path, err
		}
	}
}

func (f *Folder) makeDirs(path string) error {
	for dir := filepath.Clean(path); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if info, err := os.Stat(dir); err == nil && !info.IsDir() {
			return refusal("%s is a file; name a new or empty folder", dir)
		}
		if _, err := os.Lstat(dir); errors.Is(err, fs.ErrNotExist) {
			f.made = append(f.made, dir)
		}
	}
	return os.MkdirAll(path, resultdir.DirMode)
}

func refusal(format string, args ...any) error {
	return &input.Error{Key: "--out", Message: fmt.Sprintf(format, args...)}
}

// claim stages before it looks, so that two commands that start at once cannot both find the folder empty.
func (f *Folder) claim(replace bool) (*Folder, error) {
	staging, err := os.MkdirTemp(f.path, resultdir.StagingPrefix)
	if f.staging, err = staging, resultdir.WriteError("to "+f.path, err); err == nil {
		err = f.inspect(replace)
	}
	if err != nil {
		return nil, errors.Join(err, f.Discard())
	}
	return f, nil
}

func (f *Folder) inspect(replace bool) error {
	entries, err := os.ReadDir(f.path)
	if err != nil {
		return err
	}
	others := 0
	for _, entry := range entries {
		switch {
		case entry.Name() == filepath.Base(f.staging), resultdir.IsClutter(entry.Name()):
		case strings.HasPrefix(entry.Name(), resultdir.StagingPrefix):
			f.stale = append(f.stale, entry.Name())
		default:
			others++
		}
	}
	if others > 0 {
		manifest, err := resultdir.ReadManifest(f.path)
		if err != nil {
			return refusal("%s holds files that are not a dartlab result; name a new or empty folder", f.path)
		}
		f.earlier = append(manifest.Files, resultdir.ManifestFile)
	}
	switch {
	case replace:
	case f.Replaces():
		return refusal("%s holds an earlier result; name another folder, or add --force to replace it", f.path)
	case len(f.stale) > 0:
		return refusal("%s holds the files of a command that is still running or was killed; "+
			"go on with --resume, name another folder, or add --force to replace them", f.path)
	}
	return nil
}

// Path returns where the result stands after Commit.
func (f *Folder) Path() string { return f.path }

// Staged returns the folder that holds the files until Commit.
func (f *Folder) Staged() string { return f.staging }

// Replaces reports whether Commit would replace an earlier result.
func (f *Folder) Replaces() bool { return len(f.earlier) > 0 }

// CheckRoom refuses a folder in which a user's own file has one of the names that the result will use.
func (f *Folder) CheckRoom(names ...string) error {
	for _, written := range f.open {
		names = append(names, written.name)
	}
	return f.CheckName(slices.Concat(names, f.adopted, []string{resultdir.ResultFile, resultdir.ManifestFile})...)
}

// CheckName is [Folder.CheckRoom] for those names alone.
func (f *Folder) CheckName(names ...string) error {
	if path := resultdir.InTheWay(f.path, names, f.earlier); path != "" {
		return inTheWay(path)
	}
	return nil
}

func inTheWay(path string) error {
	return refusal("%s is in the way, and is not part of an earlier result; move it, or name another folder", path)
}

// KeepEarlier leaves the earlier result as it is, and sends this one to a new subfolder of it.
func (f *Folder) KeepEarlier(subfolder string) error {
	path, err := makeNumbered(filepath.Join(f.path, subfolder))
	if err == nil {
		f.path, f.made, f.earlier, f.stale = path, []string{path}, nil, nil
	}
	return err
}

// file remembers a failed write, so that no result is committed after one, whoever ignored it.
type file struct {
	name string
	to   *os.File
	err  error
}

func (f *file) Write(p []byte) (n int, err error) {
	if f.err == nil {
		n, err = f.to.Write(p)
		f.fail(err)
	}
	return n, f.err
}

func (f *file) fail(err error) {
	if f.err == nil {
		f.err = resultdir.WriteError(f.name, err)
	}
}

// Create adds a file to the result, under a relative name with forward slashes. Writes are not buffered.
// The folder closes the file.
func (f *Folder) Create(name string) (io.Writer, error) {
	if !filepath.IsLocal(name) {
		return nil, fmt.Errorf("cannot write %s: it is outside the output folder", name)
	}
	created, path := &file{name: name}, filepath.Join(f.staging, name)
	err := os.MkdirAll(filepath.Dir(path), resultdir.DirMode)
	if err == nil {
		created.to, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, resultdir.FileMode)
	}
	if created.fail(err); created.err != nil {
		return nil, created.err
	}
	f.open = append(f.open, created)
	return created, nil
}

// WriteFile adds a file with the given contents.
func (f *Folder) WriteFile(name string, data []byte) error {
	out, err := f.Create(name)
	if err == nil {
		_, err = out.Write(data)
	}
	return err
}

// WriteResult adds result.json, without holding its text.
func (f *Folder) WriteResult(document any) error {
	out, err := f.Create(resultdir.ResultFile)
	if err == nil {
		err = jsonfile.Write(out, document)
	}
	return err
}

// CopyResult copies the result.json of a folder that has been committed.
func (f *Folder) CopyResult(to io.Writer) error {
	from, err := os.Open(filepath.Join(f.path, resultdir.ResultFile))
	if err != nil {
		return err
	}
	_, err = io.Copy(to, from)
	return errors.Join(err, from.Close())
}

// Optional calls write. If that or any write to its files fails, they are removed, so that the rest of the result can
// still be committed.
func (f *Folder) Optional(write func() error) error {
	before := len(f.open)
	err := write()
	for _, written := range f.open[before:] {
		err = cmp.Or(err, written.err)
	}
	if err != nil {
		for _, written := range f.open[before:] {
			_, _ = written.to.Close(), os.Remove(written.to.Name()) // what stays behind goes with the staging folder
		}
		f.open = f.open[:before]
	}
	return err
}

// Adopt adds the files that others have written to a subfolder of [Folder.Staged].
func (f *Folder) Adopt(subfolder string) error {
	entries, err := os.ReadDir(filepath.Join(f.staging, subfolder))
	for _, entry := range entries {
		f.adopted = append(f.adopted, subfolder+"/"+entry.Name())
	}
	return err
}

// Abandon leaves what was written in the staging folder, as a kill would.
func (f *Folder) Abandon() {
	_ = f.closeFiles(false) // they will be written again
	f.staging, f.made = "", nil
}

// WriteStudy adds the resolved study and the files that it reads.
func (f *Folder) WriteStudy(study *configs.File) error {
	text, inputs := study.Resolved()
	for _, name := range slices.Sorted(maps.Keys(inputs)) {
		if err := f.WriteFile(name, inputs[name]); err != nil {
			return err
		}
	}
	return f.WriteFile(resultdir.StudyFile, text)
}

// closeFiles returns the first error that any file met.
func (f *Folder) closeFiles(sync bool) (err error) {
	for _, written := range f.open {
		if sync {
			written.fail(written.to.Sync())
		}
		if written.fail(written.to.Close()); err == nil {
			err = written.err
		}
	}
	f.open = nil
	return err
}

// Discard removes what was written, and the folders made for it. After Commit it does nothing.
func (f *Folder) Discard() error {
	_ = f.closeFiles(false) // the files are about to go
	err := os.RemoveAll(f.staging)
	for _, dir := range f.made {
		_ = os.Remove(dir) // fails, as it should, if another command has since written there
	}
	f.staging, f.made = "", nil
	return err
}
