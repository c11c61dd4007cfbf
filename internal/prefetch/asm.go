//go:build (amd64 || arm64) && gc && !purego

package prefetch

// Read fetches the line at a, to be read.
func Read(a uintptr)

// Read2 is Read of two lines, in one call.
func Read2(a, b uintptr)

// Write fetches the line at a, to be written.
func Write(a uintptr)

// Write2 is Write of two lines, in one call.
func Write2(a, b uintptr)
