//go:build unix

package resultdir

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// TryLock holds a file until it is closed or the process dies, and reports false if another process holds
// it. Some clusters' file systems have no locks, and there it reports true.
func TryLock(file *os.File) bool {
	return !errors.Is(unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK)
}
