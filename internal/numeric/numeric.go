// Package numeric holds the small checks on floating-point numbers that many packages need.
package numeric

// IsFinite reports whether x is neither infinite nor NaN.
func IsFinite(x float64) bool { return x-x == 0 }
