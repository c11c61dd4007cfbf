//go:build !unix

package snapshot

import (
	"io/fs"
	"os"
)

// keepGroup has nothing to do where files have no group.
func keepGroup(*os.File, fs.FileInfo) bool { return true }
