package snapshot

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func save[K comparable, V any](entries ...Entry[K, V]) ([]byte, error) {
	var buf bytes.Buffer
	err := Write(&buf, slices.Values(entries), nil)
	return buf.Bytes(), err
}

func mustSave[K comparable, V any](tb testing.TB, entries ...Entry[K, V]) []byte {
	tb.Helper()
	file, err := save(entries...)
	require.NoError(tb, err)
	return file
}

func load[K comparable, V any](file []byte) ([]Entry[K, V], error) {
	return loadWith[K, V](file, nil)
}

func loadWith[K comparable, V any](file []byte, codec Codec[V]) ([]Entry[K, V], error) {
	var entries []Entry[K, V]
	err := Read(bytes.NewReader(file), func(e Entry[K, V]) { entries = append(entries, e) }, codec)
	return entries, err
}

// numbered gives each value its position as its key.
func numbered[V any](values ...V) []Entry[int, V] {
	entries := make([]Entry[int, V], len(values))
	for i, v := range values {
		entries[i] = Entry[int, V]{Key: i, Value: v}
	}
	return entries
}

// frame wraps payload in valid blocks, ending one after each piece.
func frame(tb testing.TB, payload ...[]byte) []byte {
	tb.Helper()
	return frameAs(tb, version, payload...)
}

func frameAs(tb testing.TB, version uint32, payload ...[]byte) []byte {
	tb.Helper()
	buf := bytes.NewBuffer(binary.BigEndian.AppendUint32([]byte(magic), version))
	w := &blockWriter{w: buf, block: make([]byte, word)}
	w.sum.add(buf.Bytes())
	for _, piece := range payload {
		if len(piece) > 0 {
			_, err := w.Write(piece)
			require.NoError(tb, err)
			require.NoError(tb, w.flush())
		}
	}
	require.NoError(tb, w.finish())
	return buf.Bytes()
}

// unframe returns the payload of a valid file.
func unframe(tb testing.TB, file []byte) []byte {
	tb.Helper()
	r, err := newBlockReader(bytes.NewReader(file))
	require.NoError(tb, err)
	var payload bytes.Buffer
	_, err = payload.ReadFrom(r)
	require.NoError(tb, err)
	return payload.Bytes()
}

// edited returns a valid file in which one text stands for another, as if
// another program had written it.
func edited(t *testing.T, file []byte, from, to string) []byte {
	t.Helper()
	payload := unframe(t, file)
	require.Contains(t, string(payload), from)
	return frame(t, bytes.ReplaceAll(payload, []byte(from), []byte(to)))
}
