//go:build unix

package milp

import (
	"os/exec"
	"syscall"
)

// endWithChildren makes a cancelled command take along what it started, as a wrapper script on the PATH would.
func endWithChildren(command *exec.Cmd) {
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	command.Cancel = func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGKILL) }
}
