//go:build !unix

package batch

import "os"

// tryLock takes no lock on this system, so the checksums alone guard a journal.
func tryLock(*os.File) bool { return true }
