// Release builds dartlab's archives and Python wheels for Linux, macOS and Windows, and their checksums.
//
//	go run ./tools/release [-out dist] [-targets linux/amd64,windows/amd64] [VERSION]
//
// VERSION is by default what "git describe" says. The same commit, version and Go toolchain give the same bytes.
package main

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const allTargets = "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64"

// plainWord is what is safe in a file's name and among the linker's flags.
var plainWord = regexp.MustCompile(`^[0-9A-Za-z][0-9A-Za-z.+_-]*$`)

func main() {
	out := flag.String("out", "dist", "write to `DIR`/VERSION")
	targets := flag.String("targets", allTargets, "build for this `list` of OS/ARCH")
	flag.Parse()
	err := errors.New("give the flags first, and then at most one version")
	if flag.NArg() <= 1 {
		err = run(*out, flag.Arg(0), strings.Split(*targets, ","), os.Stdout)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

// release is one version of the checkout at root.
type release struct {
	root, version string
	date          time.Time // of the commit, so that archives do not depend on the clock
}

func run(out, version string, targets []string, log io.Writer) error {
	for _, target := range targets {
		if system, processor, _ := strings.Cut(target, "/"); !plainWord.MatchString(system) || !plainWord.MatchString(processor) {
			return fmt.Errorf("the target %q is not OS/ARCH; choose from %s", target, allTargets)
		}
	}
	r, err := describe(version)
	if err != nil {
		return err
	}
	dir := filepath.Join(out, r.version)
	if _, err := os.Stat(dir); err == nil {
		return fmt.Errorf("%s exists; remove it, or give another version", dir)
	}
	if err := os.MkdirAll(out, 0o777); err != nil {
		return err
	}
	// The version's folder appears only once it is whole.
	work, err := os.MkdirTemp(out, "unfinished-")
	if err != nil {
		return err
	}
	staged := filepath.Join(work, r.version)
	if err = r.write(staged, targets, log); err == nil {
		err = os.Rename(staged, dir)
	}
	if err == nil {
		_, err = fmt.Fprintln(log, "Wrote", dir)
	}
	return errors.Join(err, os.RemoveAll(work))
}

func describe(version string) (r *release, err error) {
	r = &release{version: version}
	if r.root, err = r.output(nil, "git", "rev-parse", "--show-toplevel"); err != nil {
		return nil, fmt.Errorf("a release is built in a git clone: %w", err)
	}
	if version == "" {
		if r.version, err = r.output(nil, "git", "describe", "--tags", "--always", "--dirty"); err != nil {
			return nil, err
		}
	}
	if !plainWord.MatchString(r.version) {
		return nil, fmt.Errorf("%q cannot be a version; write one such as v1.2.0", r.version)
	}
	committed, err := r.output(nil, "git", "log", "-1", "--format=%ct")
	if err != nil {
		return nil, err
	}
	seconds, err := strconv.ParseInt(committed, 10, 64)
	r.date = time.Unix(seconds, 0).UTC()
	return r, err
}

// write fills a new folder with an archive and a wheel for each target, and their checksums as sha256sum prints them.
func (r *release) write(dir string, targets []string, log io.Writer) error {
	if err := os.Mkdir(dir, 0o777); err != nil {
		return err
	}
	var sums []byte
	add := func(name string, data []byte, err error) error {
		if err != nil {
			return err
		}
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(data), name)
		return os.WriteFile(filepath.Join(dir, name), data, 0o666)
	}
	for _, target := range targets {
		if _, err := fmt.Fprintln(log, "Building", target); err != nil {
			return err
		}
		system, processor, _ := strings.Cut(target, "/")
		files, err := r.contents(system, processor, filepath.Dir(dir))
		if err != nil {
			return err
		}
		err = add(pack(strings.Join([]string{"dartlab", r.version, system, processor}, "-"), system == "windows", files, r.date))
		if tags := platformTags[target]; tags != nil && err == nil {
			err = add(r.wheel(tags, files))
		}
		if err != nil {
			return err
		}
	}
	return os.WriteFile(filepath.Join(dir, "SHA256SUMS"), sums, 0o666)
}

// output runs a program at the checkout's root, with further environment variables.
func (r *release) output(environment []string, program string, args ...string) (string, error) {
	var stderr bytes.Buffer
	command := exec.Command(program, args...)
	command.Dir, command.Env, command.Stderr = r.root, append(os.Environ(), environment...), &stderr
	stdout, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w\n%s", program, args[0], err, bytes.TrimSpace(stderr.Bytes()))
	}
	return strings.TrimSpace(string(stdout)), nil
}
