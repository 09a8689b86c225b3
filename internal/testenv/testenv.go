// Package testenv finds the data and programs that some tests need from outside the repository.
// A test whose need is absent is skipped, except with CI=true, where it fails.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Shared returns a path under the folder "shared" that stands beside the module's root.
func Shared(t testing.TB, elem ...string) string {
	t.Helper()
	path := filepath.Join(Root(t), "..", "shared", filepath.Join(elem...))
	if _, err := os.Stat(path); err != nil {
		absent(t, "this test reads "+path+", which is not part of the repository and is not there")
	}
	return path
}

// SharedData returns a path under the shared folder's "data".
func SharedData(t testing.TB, elem ...string) string {
	t.Helper()
	return Shared(t, append([]string{"data"}, elem...)...)
}

// Program returns the path of a program on the PATH.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		absent(t, "this test runs "+name+", which is not on the PATH")
	}
	return path
}

func absent(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// startDir is taken before any test can change the working directory.
var startDir, startErr = os.Getwd()

// Root returns the folder that holds go.mod.
func Root(t testing.TB) string {
	t.Helper()
	if startErr != nil {
		t.Fatal(startErr)
	}
	for dir := startDir; ; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		if dir == filepath.Dir(dir) {
			t.Fatalf("no go.mod in or above %s", startDir)
		}
	}
}
