package snapshot

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

var errRefused = errors.New("refused")

// A sealed value can be saved by a codec alone.
type sealed struct{ data []byte }

// A sealedCodec passes the data through uncopied. The data also says how to
// misbehave.
type sealedCodec struct{}

func (sealedCodec) Encode(s sealed) ([]byte, error) { return s.data, misbehave(s.data, "encode") }

func (sealedCodec) Decode(p []byte) (sealed, error) { return sealed{p}, misbehave(p, "decode") }

func misbehave(data []byte, step string) error {
	switch string(data) {
	case "panic to " + step:
		panic("out of patience")
	case "fail to " + step:
		return errRefused
	}
	return nil
}

func saveSealed(data ...[]byte) ([]Entry[int, sealed], []byte, error) {
	var entries []Entry[int, sealed]
	for i, d := range data {
		entries = append(entries, Entry[int, sealed]{Key: i, Value: sealed{d}})
	}
	var buf bytes.Buffer
	err := Write(&buf, slices.Values(entries), sealedCodec{})
	return entries, buf.Bytes(), err
}

func TestACodecGetsBackItsBytesToKeep(t *testing.T) {
	want, file, err := saveSealed([]byte("one"), []byte("two"), nil, []byte{}, make([]byte, 3*maxBlock))
	require.NoError(t, err)
	got, err := loadWith[int](file, sealedCodec{})
	require.NoError(t, err)
	require.Equal(t, want, got)
}

func TestASnapshotWithACodecNeedsOne(t *testing.T) {
	_, file, err := saveSealed()
	require.NoError(t, err)
	require.ErrorIs(t, loadAs[int, sealed](file), errNeedsCodec)
	require.ErrorIs(t, loadAs[int, []byte](file), errNeedsCodec)
}

// An idleCodec panics if it is used.
type idleCodec struct{ Codec[string] }

func TestASnapshotWithoutACodecIgnoresOne(t *testing.T) {
	old := version1File(t, shapeOf[string](t), gobRecord[int, string]{Value: "a"})
	for _, file := range [][]byte{mustSave(t, numbered("a")...), old} {
		got, err := loadWith[int](file, idleCodec{})
		require.NoError(t, err)
		require.Equal(t, numbered("a"), got)
	}
}

func TestAFailedEncodeFailsTheSave(t *testing.T) {
	_, _, err := saveSealed([]byte("fail to encode"))
	require.ErrorIs(t, err, errRefused)
	_, _, err = saveSealed([]byte("panic to encode"))
	require.EqualError(t, err, "value of type snapshot.sealed: panic: out of patience")
}

func TestAFailedDecodeSkipsTheEntry(t *testing.T) {
	all, file, err := saveSealed([]byte("fail to decode"), []byte("panic to decode"), []byte("fine"))
	require.NoError(t, err)
	got, err := loadWith[int](file, sealedCodec{})
	require.ErrorIs(t, err, errRefused)
	require.ErrorContains(t, err, "skipped 2 of 3 entries")
	require.Equal(t, all[2:], got)
}
