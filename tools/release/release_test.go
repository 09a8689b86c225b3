package main

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"dartlab/internal/testenv"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func outputOf(t *testing.T, program string, args ...string) string {
	t.Helper()
	printed, err := exec.Command(program, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", program, args, err, printed)
	}
	return string(printed)
}

// inSmallClone moves the test to a repository of dartlab's shape, which builds in a moment.
func inSmallClone(t *testing.T) {
	git := testenv.Program(t, "git")
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"go.mod":              "module dartlab\n\ngo 1.26\n",
		"cmd/dartlab/main.go": "package main\n\nvar release string\n\nfunc main() { println(release) }\n",
		"README.md":           "read me", "LICENSE": "licence", "docs/tutorial.md": "tutorial",
		"python/pyproject.toml": "[project]\nversion = \"0.2.0\"\ndependencies = [\"pandas>=2.2\"]\n", "python/src/dartlab/__init__.py": "",
	} {
		must(t, os.MkdirAll(filepath.Dir(name), 0o777))
		must(t, os.WriteFile(name, []byte(text), 0o666))
	}
	outputOf(t, git, "init")
	outputOf(t, git, "add", ".")
	outputOf(t, git, "-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false", "commit", "-m", "Start")
	outputOf(t, git, "-c", "tag.gpgsign=false", "tag", "v1.2.3")
	must(t, os.WriteFile("docs/private.md", []byte("not tracked"), 0o666))
}

func TestAReleaseUnpacksRunsAndIsRepeatable(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("this test unpacks a tar archive and runs what is in it")
	}
	tar := testenv.Program(t, "tar")
	inSmallClone(t)
	targets := []string{runtime.GOOS + "/" + runtime.GOARCH}
	must(t, run("dist", "", targets, io.Discard))
	must(t, run("again", "v1.2.3", targets, io.Discard))
	folder := "dartlab-v1.2.3-" + runtime.GOOS + "-" + runtime.GOARCH
	path := filepath.Join("dist", "v1.2.3", folder+".tar.gz")
	archive, err := os.ReadFile(path)
	must(t, err)
	wheelName := "dartlab-1.2.3-py3-none-" + strings.Join(platformTags[targets[0]], ".") + ".whl"
	wheel, err := os.ReadFile(filepath.Join("dist", "v1.2.3", wheelName))
	must(t, err)
	for _, out := range []string{"dist", "again"} {
		sums, err := os.ReadFile(filepath.Join(out, "v1.2.3", "SHA256SUMS"))
		must(t, err)
		if want := fmt.Sprintf("%x  %s.tar.gz\n%x  %s\n", sha256.Sum256(archive), folder, sha256.Sum256(wheel), wheelName); string(sums) != want {
			t.Errorf("the checksums in %s are %q, want %q", out, sums, want)
		}
	}
	listed := strings.Fields(strings.ReplaceAll(outputOf(t, tar, "tzf", path), folder+"/", ""))
	if got, want := strings.Join(listed, " "), "dartlab THIRD-PARTY-LICENSES.txt LICENSE README.md docs/tutorial.md python/pyproject.toml python/src/dartlab/__init__.py"; got != want {
		t.Errorf("the archive holds %q, want %q", got, want)
	}
	outputOf(t, tar, "xzf", path)
	if got := outputOf(t, "./"+folder+"/dartlab"); got != "v1.2.3\n" {
		t.Errorf("the binary's version is %q", got)
	}
}

func TestARefusedOrFailedReleaseWritesNothing(t *testing.T) {
	inSmallClone(t)
	must(t, os.MkdirAll(filepath.Join("dist", "v1"), 0o777))
	for _, c := range []struct{ version, target, want string }{
		{"v1", "linux/amd64", "exists"},
		{"../v2", "linux/amd64", "cannot be a version"},
		{"v2 beta", "linux/amd64", "cannot be a version"},
		{"v2", "linux", "is not OS/ARCH"},
		{"v2", "linux/abacus", "abacus"},
	} {
		if err := run("dist", c.version, []string{c.target}, io.Discard); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
	if entries, _ := os.ReadDir("dist"); len(entries) != 1 {
		t.Errorf("dist holds %v", entries)
	}
}

func TestWindowsGetsAZip(t *testing.T) {
	name, data, err := pack("d", true, []file{{name: "docs/a.md", data: []byte("text")}}, time.Unix(1e9, 0))
	must(t, err)
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	must(t, err)
	if text, err := fs.ReadFile(archive, "d/docs/a.md"); name != "d.zip" || string(text) != "text" {
		t.Errorf("%s holds %q: %v", name, text, err)
	}
}

func TestEachTargetHasAWheelAndAVersionThatPipTakes(t *testing.T) {
	for target := range strings.SplitSeq(allTargets, ",") {
		if platformTags[target] == nil {
			t.Errorf("%s gets no wheel", target)
		}
	}
	for version, want := range map[string]string{"v1.2.3": "1.2.3", "2.0": "2.0", "v1.2.3-4-gABC-dirty": "0.2.0+v1.2.3.4.gabc.dirty"} {
		if got := (&project{Version: "0.2.0"}).pythonVersion(version); got != want {
			t.Errorf("%s becomes %s, want %s", version, got, want)
		}
	}
}
