package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/csv"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"
)

// platformTags gives each target's tags in a wheel's name. The binary is static, so one for Linux suits any C library.
var platformTags = map[string][]string{
	"linux/amd64":   {"manylinux2014_x86_64", "musllinux_1_1_x86_64"},
	"linux/arm64":   {"manylinux2014_aarch64", "musllinux_1_1_aarch64"},
	"darwin/amd64":  {"macosx_12_0_x86_64"},
	"darwin/arm64":  {"macosx_12_0_arm64"},
	"windows/amd64": {"win_amd64"},
}

// project is the table of that name in pyproject.toml.
type project struct {
	Version, Description, License string
	RequiresPython                string `toml:"requires-python"`
	Dependencies                  []string
	Scripts                       map[string]string
}

var (
	releaseNumber = regexp.MustCompile(`^v?(\d+(?:\.\d+)*)$`)
	separators    = regexp.MustCompile(`[^0-9a-z]+`)
)

// pythonVersion spells a version as Python's packaging asks. One that is no release's number becomes a local label.
func (p *project) pythonVersion(version string) string {
	if number := releaseNumber.FindStringSubmatch(version); number != nil {
		return number[1]
	}
	return p.Version + "+" + strings.Trim(separators.ReplaceAllString(strings.ToLower(version), "."), ".")
}

// wheel returns the name and bytes of the Python package with the binary inside, from the files of a target's archive.
func (r *release) wheel(tags []string, archived []file) (name string, data []byte, err error) {
	var described struct{ Project project }
	var files, licences []file
	for _, f := range archived {
		switch inPackage, isSource := strings.CutPrefix(f.name, "python/src/"); {
		case f.name == "python/pyproject.toml":
			err = toml.Unmarshal(f.data, &described)
		case isSource:
			files = append(files, file{name: inPackage, data: f.data})
		case strings.TrimSuffix(f.name, ".exe") == "dartlab":
			files = append(files, file{name: "dartlab/bin/" + f.name, data: f.data, executable: true})
		case strings.Contains(f.name, "LICENSE"):
			licences = append(licences, f)
		}
	}
	if err != nil {
		return "", nil, err
	}
	p := &described.Project
	stem := "dartlab-" + p.pythonVersion(r.version)
	for _, f := range p.distInfo(r.version, tags, licences) {
		files = append(files, file{name: stem + ".dist-info/" + f.name, data: f.data})
	}
	var wheel bytes.Buffer
	err = writeZip(&wheel, "", append(files, record(stem+".dist-info/RECORD", files)), r.date)
	return stem + "-py3-none-" + strings.Join(tags, ".") + ".whl", wheel.Bytes(), err
}

func (p *project) distInfo(version string, tags []string, licences []file) (files []file) {
	metadata := fmt.Appendf(nil, "Metadata-Version: 2.4\nName: dartlab\nVersion: %s\nSummary: %s\nLicense-Expression: %s\nRequires-Python: %s\n",
		p.pythonVersion(version), p.Description, p.License, p.RequiresPython)
	for _, dependency := range p.Dependencies {
		metadata = fmt.Appendf(metadata, "Requires-Dist: %s\n", dependency)
	}
	for _, licence := range licences {
		metadata, files = fmt.Appendf(metadata, "License-File: %s\n", licence.name), append(files, file{name: "licenses/" + licence.name, data: licence.data})
	}
	wheel, scripts := []byte("Wheel-Version: 1.0\nGenerator: dartlab\nRoot-Is-Purelib: false\n"), []byte("[console_scripts]\n")
	for _, tag := range tags {
		wheel = fmt.Appendf(wheel, "Tag: py3-none-%s\n", tag)
	}
	for _, script := range slices.Sorted(maps.Keys(p.Scripts)) {
		scripts = fmt.Appendf(scripts, "%s = %s\n", script, p.Scripts[script])
	}
	return append(files, file{name: "METADATA", data: metadata}, file{name: "WHEEL", data: wheel}, file{name: "entry_points.txt", data: scripts})
}

// record lists each file with its hash and size, and itself without them.
func record(name string, files []file) file {
	var rows [][]string
	for _, f := range files {
		hash := sha256.Sum256(f.data)
		rows = append(rows, []string{f.name, "sha256=" + base64.RawURLEncoding.EncodeToString(hash[:]), strconv.Itoa(len(f.data))})
	}
	var text bytes.Buffer
	_ = csv.NewWriter(&text).WriteAll(append(rows, []string{name, "", ""})) // a buffer cannot fail
	return file{name: name, data: text.Bytes()}
}
