package checkpoint

import (
	"bufio"
	"crypto/sha256"
	"encoding/gob"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"dartlab/internal/files/resultdir"
)

// Key identifies a question.
type Key [sha256.Size]byte

// Memo keeps answers that took long to work out. Each process appends to a file of its own, and reads those of earlier
// ones as far as they are whole. It is safe for concurrent use.
type Memo[T any] struct {
	earlier map[Key]T

	mutex   sync.Mutex
	path    string
	file    *os.File // made for the first answer
	encoder *gob.Encoder
	err     error
}

type entry[T any] struct {
	Key    Key
	Answer T
}

// OpenMemo reads the answers that a folder holds under a name.
func OpenMemo[T any](dir, name string) *Memo[T] {
	m := &Memo[T]{earlier: map[Key]T{}}
	for attempt := 1; ; attempt++ {
		m.path = filepath.Join(dir, fmt.Sprintf("%s-%d", name, attempt))
		file, err := os.Open(m.path)
		if err != nil {
			return m
		}
		for decoder := gob.NewDecoder(bufio.NewReader(file)); ; {
			var next entry[T]
			if decoder.Decode(&next) != nil {
				break
			}
			m.earlier[next.Key] = next.Answer
		}
		_ = file.Close() // it was only read
	}
}

// Recall returns an earlier process's answer.
func (m *Memo[T]) Recall(key Key) (answer T, found bool) {
	answer, found = m.earlier[key]
	return answer, found
}

// Keep saves an answer. Close reports a failure.
func (m *Memo[T]) Keep(key Key, answer T) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.file == nil && m.err == nil {
		m.file, m.err = os.Create(m.path)
		m.encoder = gob.NewEncoder(m.file)
	}
	if m.err == nil {
		m.err = m.encoder.Encode(entry[T]{key, answer})
	}
}

// Close ends the memo's use.
func (m *Memo[T]) Close() error {
	if m.file != nil {
		m.err, m.file = errors.Join(m.err, m.file.Close()), nil
	}
	return resultdir.WriteError("a checkpoint", m.err)
}
