//go:build !((amd64 || arm64) && gc && !purego)

package ticks

// Now returns 0 on this target.
func Now() uint64 { return 0 }

// MinRate returns 0, since this target has no counter.
func MinRate() uint64 { return 0 }
