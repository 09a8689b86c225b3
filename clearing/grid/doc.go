// Package grid holds DC networks: buses, lines, flows and shift factors, and the reader of
// MATPOWER cases.
package grid
