//go:build !unix

package milp

import "os/exec"

// endWithChildren leaves the default, which kills the solver alone.
func endWithChildren(*exec.Cmd) {}
