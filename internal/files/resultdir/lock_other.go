//go:build !unix

package resultdir

import "os"

// TryLock takes no lock on this system.
func TryLock(*os.File) bool { return true }
