//go:build !((amd64 || arm64) && gc && !purego)

package prefetch

// Read does nothing on this target.
func Read(uintptr) {}

// Read2 does nothing on this target.
func Read2(_, _ uintptr) {}

// Write does nothing on this target.
func Write(uintptr) {}

// Write2 does nothing on this target.
func Write2(_, _ uintptr) {}
