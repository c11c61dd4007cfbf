//go:build unix

package snapshot

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func stat(t *testing.T, path string) fs.FileInfo {
	t.Helper()
	info, err := os.Stat(path)
	require.NoError(t, err)
	return info
}

func TestTheGroupIsKept(t *testing.T) {
	path := filepath.Join(t.TempDir(), "snap")
	require.NoError(t, ReplaceFile(path, text("old")))
	require.NoError(t, os.Chmod(path, 0o640))
	usual := groupOf(stat(t, path))
	groups, _ := os.Getgroups()
	groups = append(groups, usual+1) // root may give any
	i := slices.IndexFunc(groups, func(g int) bool { return g != usual && os.Chown(path, -1, g) == nil })
	if i < 0 {
		t.Skip("needs a second group")
	}

	require.NoError(t, ReplaceFile(path, text("new")))
	require.Equal(t, groups[i], groupOf(stat(t, path)))
	require.Equal(t, fs.FileMode(0o640), stat(t, path).Mode())
}

func TestAnotherGroupGainsNoRights(t *testing.T) {
	for old, want := range map[fs.FileMode]fs.FileMode{0o640: 0o600, 0o664: 0o644, 0o604: 0o604, 0o666: 0o666} {
		require.Equal(t, want, forAnotherGroup(old), "%o", old)
	}
}
