//go:build (amd64 || arm64) && gc && !purego

package ticks

// Now returns the counter.
func Now() uint64

// MinRate returns a number of ticks that take no more than a second, or 0 if there
// is no counter.
func MinRate() uint64
