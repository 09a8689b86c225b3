// Package checkpoint saves the state of a run or a search, so that another process can go on from it. A checkpoint is
// read only by the version that wrote it.
package checkpoint

import (
	"bufio"
	"encoding/gob"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"dartlab/internal/files/input"
	"dartlab/internal/files/resultdir"
)

// Stateful is whatever can be saved and restored.
type Stateful interface {
	// State returns pointers to all that changes as it works. The list has the same types at every call.
	State() []any
}

// Save replaces a file with the values that some pointers lead to. A kill leaves the old file or the new one.
func Save(path string, pointers ...any) error {
	staged := path + ".new"
	file, err := os.Create(staged)
	if err != nil {
		return resultdir.WriteError("a checkpoint", err)
	}
	buffered := bufio.NewWriter(file)
	encoder := gob.NewEncoder(buffered)
	for i := 0; i < len(pointers) && err == nil; i++ {
		err = encoder.Encode(pointers[i])
	}
	if err = errors.Join(err, buffered.Flush(), file.Sync(), file.Close()); err == nil {
		err = os.Rename(staged, path)
	}
	if err != nil {
		_ = os.Remove(staged) // the failure to write it is what matters
	}
	return resultdir.WriteError("a checkpoint", err)
}

// Load sets the values that [Save] saved. It reports false if there is no such file.
func Load(path string, pointers ...any) (found bool, err error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	defer func() { _ = file.Close() }() // it was only read
	decoder := gob.NewDecoder(bufio.NewReader(file))
	for _, pointer := range pointers {
		if err := decoder.Decode(pointer); err != nil {
			return false, Damaged(path, err)
		}
	}
	return true, nil
}

// Damaged is the fault of a file that is not as it was saved.
func Damaged(path string, cause error) error {
	return &input.Error{File: filepath.Base(path), Message: fmt.Sprintf("this checkpoint is damaged (%v); start the command afresh, with --force", cause)}
}
