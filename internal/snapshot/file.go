package snapshot

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
)

// maxLinks ends a loop of symbolic links.
const maxLinks = 40

// ReplaceFile atomically replaces the file at path with what write writes.
// If write fails or panics, the old file stays and no new one is left.
func ReplaceFile(path string, write func(io.Writer) error) error {
	path, old, err := resolve(path)
	if err != nil {
		return err
	}
	dir, _ := filepath.Split(path)
	dir = cmp.Or(dir, ".")
	tmp, err := os.CreateTemp(dir, ".dashcache-*.tmp")
	if err != nil {
		return err
	}
	renamed := false
	defer func() {
		if !renamed {
			_ = tmp.Close()
			_ = os.Remove(tmp.Name())
		}
	}()

	if old != nil {
		keepAccess(tmp, old)
	}
	if err := write(tmp); err != nil {
		return err
	}
	if err := errors.Join(tmp.Sync(), tmp.Close()); err != nil {
		return err
	}
	if err := os.Rename(tmp.Name(), path); err != nil {
		return err
	}
	renamed = true
	if err := syncDir(dir); err != nil {
		return fmt.Errorf("the new file is in place, but a crash may bring back the old: %w", err)
	}
	return nil
}

// keepAccess gives f the group and the permissions of old.
func keepAccess(f *os.File, old fs.FileInfo) {
	mode := old.Mode().Perm()
	if !keepGroup(f, old) {
		mode = forAnotherGroup(mode)
	}
	_ = f.Chmod(mode) // where a file system has no modes to set, there are none to keep
}

// forAnotherGroup leaves the group no right that others lack.
func forAnotherGroup(mode fs.FileMode) fs.FileMode {
	return mode & (0o707 | (mode&0o007)<<3)
}

// resolve follows symbolic links, even to a file that does not exist yet, so
// that the rename replaces the file and not the link. It describes that file,
// if there is one.
func resolve(path string) (string, fs.FileInfo, error) {
	if path == "" {
		return "", nil, errors.New("the path is empty")
	}
	for range maxLinks {
		info, err := os.Lstat(path)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return path, nil, nil
		case err != nil:
			return "", nil, err
		case info.Mode().IsRegular():
			return path, info, nil
		case info.Mode()&fs.ModeSymlink == 0:
			return "", nil, fmt.Errorf("%s is not a regular file", path)
		}
		target, err := os.Readlink(path)
		if err != nil {
			return "", nil, err
		}
		if !filepath.IsAbs(target) {
			dir, _ := filepath.Split(path)
			target = dir + target // Join would cancel ".." against a linked directory
		}
		path = target
	}
	return "", nil, fmt.Errorf("%s: too many symbolic links", path)
}

// syncDir makes a rename durable, where that can be done: not on Windows, on
// some file systems, or in a directory that may be written but not read.
func syncDir(dir string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	d, err := os.Open(dir)
	if err == nil {
		err = errors.Join(d.Sync(), d.Close())
	}
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL) || errors.Is(err, fs.ErrPermission) {
		return nil
	}
	return err
}
