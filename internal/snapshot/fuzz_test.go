package snapshot

import (
	"bytes"
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// FuzzBlocks checks that whatever the reader releases from a damaged file is a
// prefix of what was written, and that only the undamaged file passes.
func FuzzBlocks(f *testing.F) {
	file := sampleFile(f)
	payload := unframe(f, file)
	f.Add(file)
	f.Add(file[:len(file)/2])
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := newBlockReader(bytes.NewReader(data))
		if err != nil {
			return
		}
		got, err := io.ReadAll(r)
		require.True(t, bytes.HasPrefix(payload, got))
		require.Equal(t, bytes.Equal(data, file), err == nil)
	})
}

// FuzzRead gives its input valid checksums, to reach the layer behind them.
// Nothing may panic, and what is accepted must be usable.
func FuzzRead(f *testing.F) {
	type value struct {
		Count *int
		List  *link
		Held  any
		At    time.Time
		Table map[point][2]*string
	}
	f.Add(unframe(f, mustSave(f,
		Entry[string, value]{Key: "plain", Expires: time.Unix(1, 2)},
		Entry[string, value]{Key: "full", Uses: 3, Value: value{
			new(0), &link{Tags: []string{}, Next: &link{}}, map[string]any{"a": []any{1.5, nil}},
			time.Unix(3, 4).UTC(), map[point][2]*string{{1, 2}: {nil, new("b")}},
		}},
	)))
	f.Add(unframe(f, mustSave(f, Entry[string, value]{Value: value{Held: &point{1, 2}}})))
	f.Fuzz(func(t *testing.T, payload []byte) {
		entries, _ := load[string, value](frame(t, payload))
		for i := range entries {
			require.LessOrEqual(t, entries[i].Uses, uint8(maxUses))
			v := &entries[i].Value
			v.At = v.At.UTC() // not every zone can be encoded
			v.Held = nil      // nor every type that other tests register
		}
		again, err := load[string, value](mustSave(t, entries...))
		require.NoError(t, err)
		require.Len(t, again, len(entries))
	})
}

// FuzzVersion1 is FuzzRead for the gob stream.
func FuzzVersion1(f *testing.F) {
	// No maps: gob allocates them at whatever size the input claims.
	f.Add(unframe(f, version1File(f, shapeOf[link](f), gobRecord[int, link]{
		Key: 1, Value: link{Next: &link{}}, Patch: &patch{Parts: []patch{{Field: "Tags"}}},
	})))
	f.Fuzz(func(t *testing.T, payload []byte) {
		entries, _ := load[int, link](frameAs(t, 1, payload))
		again, err := load[int, link](mustSave(t, entries...))
		require.NoError(t, err)
		require.Equal(t, entries, again)
	})
}
