package resultdir

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// ReplaceFile writes a file outside any result, and the folders above it. A failure leaves what was at
// path as it was.
func ReplaceFile(path string, data []byte) error {
	staged := filepath.Join(filepath.Dir(path), StagingPrefix+rand.Text())
	err := os.MkdirAll(filepath.Dir(path), DirMode)
	if err == nil {
		err = os.WriteFile(staged, data, FileMode)
	}
	if err == nil {
		err = os.Rename(staged, path)
	}
	if err != nil {
		_ = os.Remove(staged) // it may never have been made
	}
	return WriteError(path, err)
}

// ErrCannotWrite is part of every [WriteError].
var ErrCannotWrite = errors.New("cannot write")

// WriteError names a file as the user knows it, and not by its staged path. It is nil if err is.
func WriteError(name string, err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w %s: %w", ErrCannotWrite, name, err)
}
