package main

import "runtime/debug"

// version returns the version that the Go toolchain stamped on this binary: a release's tag, or a name
// made of the commit's time and hash. A build outside version control, or by "go run", has none.
func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
