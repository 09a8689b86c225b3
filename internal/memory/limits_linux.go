package memory

import (
	"fmt"
	"os"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"golang.org/x/sys/unix"
)

func limits() (all []limit) {
	var machine unix.Sysinfo_t
	if unix.Sysinfo(&machine) == nil {
		all = append(all, limit{(float64(machine.Totalram) + float64(machine.Totalswap)) * float64(machine.Unit), "this machine"})
	}
	if bytes, err := memlimit.FromCgroup(); err == nil {
		all = append(all, limit{float64(bytes), "the limit of this job or container"})
	}
	// Go reserves far more addresses than it uses, and those count against ulimit -v.
	var reserved, data, skipped float64
	if pages, err := os.ReadFile("/proc/self/statm"); err == nil {
		_, _ = fmt.Sscan(string(pages), &reserved, &skipped, &skipped, &skipped, &skipped, &data) // zero will do
	}
	for _, kind := range []struct {
		resource int
		pages    float64
		name     string
	}{{unix.RLIMIT_AS, reserved, "ulimit -v"}, {unix.RLIMIT_DATA, data, "ulimit -d"}} {
		var own unix.Rlimit
		if unix.Getrlimit(kind.resource, &own) == nil && own.Cur != unix.RLIM_INFINITY {
			all = append(all, limit{max(1, float64(own.Cur)-kind.pages*float64(os.Getpagesize())+inUse()), kind.name})
		}
	}
	return all
}
