//go:build !linux

package memory

// limits knows of none on systems that swap without bound.
func limits() []limit { return nil }
