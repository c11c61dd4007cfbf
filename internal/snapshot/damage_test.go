package snapshot

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"
)

const (
	headerSize = len(magic) + word
	smallBlock = 40
)

var sample = numbered("zero", "", "two", "three", strings.Repeat("four", 30), "five")

// sampleFile has many small blocks, so that every byte can be tried.
func sampleFile(tb testing.TB) []byte {
	tb.Helper()
	payload := unframe(tb, mustSave(tb, sample...))
	return frame(tb, slices.Collect(slices.Chunk(payload, smallBlock))...)
}

// refused checks that file gives an error, and no wrong entry before it.
func refused(t *testing.T, file []byte) error {
	t.Helper()
	got, err := load[int, string](file)
	require.Error(t, err)
	require.True(t, slices.Equal(sample[:len(got)], got), "wrong entries: %v", got)
	return err
}

func TestBlocksMayEndAnywhere(t *testing.T) {
	var got []Entry[int, string]
	r := iotest.DataErrReader(iotest.OneByteReader(bytes.NewReader(sampleFile(t))))
	require.NoError(t, Read(r, func(e Entry[int, string]) { got = append(got, e) }, nil))
	require.Equal(t, sample, got)
}

func TestPayloadsAroundTheBlockSize(t *testing.T) {
	for _, size := range []int{0, 1, maxBlock - 1, maxBlock, maxBlock + 1, 2 * maxBlock} {
		payload := bytes.Repeat([]byte{7}, size)
		require.True(t, bytes.Equal(payload, unframe(t, frame(t, payload))), "size %d", size)
	}
}

func TestEveryTruncationIsRefused(t *testing.T) {
	file := sampleFile(t)
	for n := range file {
		err := refused(t, file[:n])
		require.ErrorIs(t, err, errTruncated, "cut at %d", n)
		require.NotContains(t, err.Error(), "skipped", "an entry that was cut is not a bad one")
	}
}

func TestEveryChangedByteIsRefused(t *testing.T) {
	file := sampleFile(t)
	for i := range file {
		for _, bits := range []byte{0x01, 0x80, 0xff} {
			changed := slices.Clone(file)
			changed[i] ^= bits
			_ = refused(t, changed)
		}
	}
}

func TestMisplacedBlocksAreRefused(t *testing.T) {
	file := sampleFile(t)
	var blocks [][]byte
	for rest := file[headerSize:]; len(rest) > 0; {
		n := word + binary.BigEndian.Uint32(rest) + word
		blocks, rest = append(blocks, rest[:n]), rest[n:]
	}
	require.Greater(t, len(blocks), 5)
	join := func(blocks [][]byte) []byte { return slices.Concat(file[:headerSize], slices.Concat(blocks...)) }

	for i := range len(blocks) - 1 {
		dropped := slices.Delete(slices.Clone(blocks), i, i+1)
		repeated := slices.Insert(slices.Clone(blocks), i, blocks[i])
		swapped := slices.Clone(blocks)
		swapped[i], swapped[i+1] = swapped[i+1], swapped[i]
		for _, changed := range [][][]byte{dropped, repeated, swapped} {
			require.ErrorContains(t, refused(t, join(changed)), "fails its checksum", "block %d", i)
		}
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	file := sampleFile(t)
	payload := unframe(t, file)
	for want, bad := range map[string][]byte{
		"not a dashcache snapshot":                     []byte("{}"),
		"truncated after 0 bytes":                      nil,
		"format version 0":                             []byte(magic + "\x00\x00\x00\x00"),
		"format version 3":                             []byte(magic + "\x00\x00\x00\x03"),
		"claims 65537 bytes":                           slices.Concat(file[:headerSize], []byte{0, 1, 0, 1}),
		"claims 4294967295 bytes":                      slices.Concat(file[:headerSize], []byte{255, 255, 255, 255}),
		"data follows the end mark":                    slices.Concat(file, []byte{0}),
		"damaged: EOF":                                 frame(t),
		"entry 6: snapshot is damaged: unexpected EOF": frame(t, payload[:len(payload)-2]),
	} {
		require.ErrorContains(t, refused(t, bad), want)
	}
}

func TestReadErrorsArePassedOn(t *testing.T) {
	file, broken := sampleFile(t), errors.New("disk on fire")
	for n := range len(file) + 1 {
		r := io.MultiReader(bytes.NewReader(file[:n]), iotest.ErrReader(broken))
		require.ErrorIs(t, Read(r, func(Entry[int, string]) {}, nil), broken, "after %d bytes", n)
	}
}

// A flakyWriter fails on one call only.
type flakyWriter struct {
	failAt int
	err    error
}

func (w *flakyWriter) Write(p []byte) (int, error) {
	if w.failAt--; w.failAt == -1 {
		return 0, w.err
	}
	return len(p), nil
}

func TestWriteErrorsArePassedOn(t *testing.T) {
	entries := slices.Values(numbered(strings.Repeat("x", maxBlock)))
	full := errors.New("disk full")
	for call := range 4 { // the header, two blocks and the end mark
		require.ErrorIs(t, Write(&flakyWriter{call, full}, entries, nil), full)
		require.ErrorIs(t, Write(&flakyWriter{call, nil}, entries, nil), io.ErrShortWrite)
	}
}
