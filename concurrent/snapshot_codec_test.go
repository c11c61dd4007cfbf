package concurrent_test

import (
	"bytes"
	"errors"
	"maps"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
)

var errSnapOdd = errors.New("odd")

// A snapCodec marks what it encodes. A picky one decodes only even numbers.
type snapCodec struct{ picky bool }

func (snapCodec) Encode(value string) ([]byte, error) { return []byte("coded " + value), nil }

func (c snapCodec) Decode(data []byte) (string, error) {
	if c.picky && data[len(data)-1]%2 == 1 {
		return "", errSnapOdd
	}
	return strings.TrimPrefix(string(data), "coded "), nil
}

func TestACodecEncodesTheValues(t *testing.T) {
	cfg := snapConfig{Codec: snapCodec{}}
	saved := snapFilled(cfg, 10)
	file := snapSave(t, saved)
	require.Contains(t, string(file), "coded "+snapValue(7))
	require.Equal(t, maps.Collect(saved.All()), maps.Collect(snapRestore(t, cfg, file).All()))

	path, restored := filepath.Join(t.TempDir(), "snap"), concurrent.Must(concurrent.New(cfg))
	require.NoError(t, saved.SaveFile(path))
	require.NoError(t, restored.RestoreFile(path))
	require.Equal(t, maps.Collect(saved.All()), maps.Collect(restored.All()))
	require.ErrorContains(t, snapEmpty[int, string]().RestoreFile(path), "was saved with a Codec, and this cache has none")
}

func TestACacheWithACodecRestoresASnapshotWithout(t *testing.T) {
	c := snapRestore(t, snapConfig{Codec: snapCodec{picky: true}}, snapSave(t, snapFilled(snapConfig{}, 10)))
	require.Equal(t, 10, c.Len())
	snapRequireGenuine(t, c)
}

func TestRestoreCountsTheEntriesThatDoNotDecode(t *testing.T) {
	cfg := snapConfig{Codec: snapCodec{picky: true}}
	c := concurrent.Must(concurrent.New(cfg))
	err := c.Restore(bytes.NewReader(snapSave(t, snapFilled(cfg, 10))))
	require.ErrorIs(t, err, errSnapOdd)
	require.ErrorContains(t, err, "dashcache: restore: skipped 5 of 10 entries")
	require.Equal(t, 5, c.Len())
	snapRequireGenuine(t, c)
}
