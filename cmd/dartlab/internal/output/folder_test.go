package output

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"dartlab/internal/files/input"
	"dartlab/internal/files/resultdir"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// stage opens dir and writes the files, leaving the commit to the caller.
func stage(t *testing.T, dir string, replace bool, files map[string]string) *Folder {
	t.Helper()
	folder, err := Open(dir, replace)
	must(t, err)
	for name, text := range files {
		must(t, folder.WriteFile(name, []byte(text)))
	}
	return folder
}

// expectFiles compares all that dir holds, manifests aside. An empty folder is listed with a slash.
func expectFiles(t *testing.T, dir string, want map[string]string) {
	t.Helper()
	got := map[string]string{}
	must(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." || entry.Name() == resultdir.ManifestFile {
			return err
		}
		if !entry.IsDir() {
			data, err := os.ReadFile(filepath.Join(dir, name))
			got[name] = string(data)
			return err
		}
		entries, err := os.ReadDir(filepath.Join(dir, name))
		if len(entries) == 0 {
			got[name+"/"] = ""
		}
		return err
	}))
	if !maps.Equal(got, want) {
		t.Errorf("the folder holds %q, want %q", got, want)
	}
}

func expectRefusal(t *testing.T, err error, words string) {
	t.Helper()
	if !errors.As(err, new(*input.Error)) || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want an input error that says %q", err, words)
	}
}

var (
	oldResult = map[string]string{resultdir.ResultFile: "old", "trajectory.csv": "old", "inputs/grid.m": "old"}
	newResult = map[string]string{resultdir.ResultFile: "new", "prices.csv": "new"}
)

func folderWithOldResult(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	must(t, stage(t, dir, false, oldResult).Commit(resultdir.Manifest{}))
	return dir
}

func with(files map[string]string, name, text string) map[string]string {
	files = maps.Clone(files)
	files[name] = text
	return files
}

func TestCommitListsTheFiles(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "a", "b")
	folder := stage(t, dir, false, oldResult)
	must(t, folder.Commit(resultdir.Manifest{Seed: 9}))
	must(t, folder.Discard())
	expectFiles(t, dir, oldResult)
	manifest, err := resultdir.ReadManifest(dir)
	must(t, err)
	if got := strings.Join(manifest.Files, " "); manifest.Seed != 9 || got != "inputs/grid.m result.json trajectory.csv" {
		t.Errorf("the manifest is %+v", manifest)
	}
}

func TestDiscardRemovesOnlyWhatItMade(t *testing.T) {
	root := t.TempDir()
	must(t, os.Mkdir(filepath.Join(root, "empty"), 0o777))
	must(t, stage(t, filepath.Join(root, "empty"), false, newResult).Discard())
	must(t, stage(t, filepath.Join(root, "a", "b"), false, newResult).Discard())
	expectFiles(t, root, map[string]string{"empty/": ""})
}

func TestAnEarlierResultStaysUntilTheNewOneIsCommitted(t *testing.T) {
	dir := folderWithOldResult(t)
	_, err := Open(dir, false)
	expectRefusal(t, err, "--force")
	must(t, stage(t, dir, true, newResult).Discard())
	expectFiles(t, dir, oldResult)
}

func TestReplacingSparesAUsersOwnFiles(t *testing.T) {
	dir := folderWithOldResult(t)
	must(t, os.WriteFile(filepath.Join(dir, "notes.txt"), []byte("mine"), 0o666))
	must(t, stage(t, dir, true, newResult).Commit(resultdir.Manifest{}))
	expectFiles(t, dir, with(newResult, "notes.txt", "mine"))
}

func TestAFileInTheWayUndoesTheReplacement(t *testing.T) {
	dir := folderWithOldResult(t)
	must(t, os.WriteFile(filepath.Join(dir, "prices.csv"), []byte("mine"), 0o666))
	folder := stage(t, dir, true, newResult)
	expectRefusal(t, folder.Commit(resultdir.Manifest{}), "prices.csv is in the way")
	must(t, folder.Discard())
	expectFiles(t, dir, with(oldResult, "prices.csv", "mine"))
}

func TestOtherFoldersAreNeverReplaced(t *testing.T) {
	for _, manifest := range []string{`{"name": "a web app"}`, `{"program": "dartlab", "files": ["../thesis.tex"]}`, "{"} {
		dir := t.TempDir()
		must(t, os.WriteFile(filepath.Join(dir, resultdir.ManifestFile), []byte(manifest), 0o666))
		_, err := Open(dir, true)
		expectRefusal(t, err, "not a dartlab result")
		_, err = Open(filepath.Join(dir, resultdir.ManifestFile), true)
		expectRefusal(t, err, "is a file")
		expectFiles(t, dir, map[string]string{})
	}
}

func TestAFolderInUseIsRefusedUnlessForced(t *testing.T) {
	dir := t.TempDir()
	must(t, stage(t, dir, false, oldResult).closeFiles(false))
	_, err := Open(dir, false)
	expectRefusal(t, err, "still running or was killed")
	must(t, stage(t, dir, true, newResult).Commit(resultdir.Manifest{}))
	expectFiles(t, dir, newResult)
}

func TestKeepEarlierUsesASubfolder(t *testing.T) {
	dir := folderWithOldResult(t)
	for range 2 {
		folder := stage(t, dir, true, map[string]string{resultdir.ResultFile: "part"})
		must(t, folder.KeepEarlier("cut"))
		must(t, folder.Commit(resultdir.Manifest{}))
	}
	expectFiles(t, dir, with(with(oldResult, "cut/result.json", "part"), "cut-2/result.json", "part"))
}

func TestFreshFoldersDifferWithinOneSecond(t *testing.T) {
	parent, now := t.TempDir(), time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)
	for _, want := range []string{"---my-run-20300102-030405", "---my-run-20300102-030405-2"} {
		folder, err := Fresh(parent, "../my run", now)
		must(t, err)
		must(t, folder.Commit(resultdir.Manifest{}))
		if folder.Path() != filepath.Join(parent, want) {
			t.Errorf("got %s, want %s", folder.Path(), want)
		}
	}
}

func TestAnIgnoredWriteErrorStopsTheCommit(t *testing.T) {
	dir := folderWithOldResult(t)
	folder := stage(t, dir, true, newResult)
	events, err := folder.Create("events.jsonl")
	must(t, err)
	must(t, events.(*file).to.Close())
	_, _ = events.Write([]byte("lost"))
	if err := folder.Commit(resultdir.Manifest{}); err == nil || !strings.Contains(err.Error(), "cannot write events.jsonl") {
		t.Errorf("got %v", err)
	}
	must(t, folder.Discard())
	expectFiles(t, dir, oldResult)
}
