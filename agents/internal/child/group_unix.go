//go:build unix

package child

import (
	"os"
	"os/exec"
	"syscall"
)

// isolate gives the program a process group, so that Ctrl-C interrupts the run and does not look like the
// program's death, and so that what it starts can be stopped with it.
func isolate(command *exec.Cmd) { command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} }

func kill(process *os.Process) {
	// Each fails only if there is nothing left to stop.
	_ = syscall.Kill(-process.Pid, syscall.SIGKILL)
	_ = process.Kill()
}
