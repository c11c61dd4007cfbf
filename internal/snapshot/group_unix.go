//go:build unix

package snapshot

import (
	"io/fs"
	"os"
	"syscall"
)

// keepGroup gives f the group of old, and reports whether f now has it.
func keepGroup(f *os.File, old fs.FileInfo) bool {
	if info, err := f.Stat(); err == nil && groupOf(info) == groupOf(old) {
		return true // even on a file system that refuses every Chown
	}
	return f.Chown(-1, groupOf(old)) == nil
}

func groupOf(info fs.FileInfo) int { return int(info.Sys().(*syscall.Stat_t).Gid) }
