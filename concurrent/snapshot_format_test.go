package concurrent_test

import (
	"bytes"
	"encoding/gob"
	"maps"
	"net/netip"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
)

// snapRefuse checks that file gives an error and no wrong entry. It returns how
// many right ones it gave.
func snapRefuse(t *testing.T, file []byte) int {
	t.Helper()
	c := snapEmpty[int, string]()
	require.Error(t, c.Restore(bytes.NewReader(file)))
	snapRequireGenuine(t, c)
	return c.Len()
}

func TestRestoreRefusesEveryTruncationAndChangedByte(t *testing.T) {
	file := snapSave(t, snapFilled(snapConfig{}, 5))
	for i := range file {
		snapRefuse(t, file[:i])
		changed := slices.Clone(file)
		changed[i] ^= 1 << (i % 8)
		snapRefuse(t, changed)
	}
}

func TestRestoreKeepsTheEntriesBeforeTheDamage(t *testing.T) {
	const n = 10_000
	file := snapSave(t, snapFilled(snapConfig{}, n))
	file[len(file)/2]++
	kept := snapRefuse(t, file)
	require.Positive(t, kept)
	require.Less(t, kept, n/2)
}

func TestRestoreRefusesAnOversizeBlockWithoutAllocatingIt(t *testing.T) {
	c := snapEmpty[int, string]()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	err := c.Restore(strings.NewReader("DASHSNAP\x00\x00\x00\x01" + "\x40\x00\x00\x00"))
	runtime.ReadMemStats(&after)
	require.ErrorContains(t, err, "claims 1073741824 bytes, above the limit of 65536")
	require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(1<<20))
}

// snapGolden is the value type of the golden files. It reaches each part of the
// format.
type snapGolden struct {
	Text   string
	Data   []byte
	On     *bool
	At     time.Time
	Pair   [2]float64
	Groups map[string][]map[int]int
	Extra  any
	Next   *snapGolden
}

type snapExtra struct{ Tags []string }

func init() {
	gob.RegisterName("snapExtra", snapExtra{})
	gob.RegisterName("snapVisit", snapVisit{})
}

// The golden files were saved at the start of a synctest bubble, from a cache
// with a TTL of 90 minutes and an IdleTTL of an hour. They must never be written
// again: they stand for the files that users have.
func snapRequireGolden(t *testing.T, path string, want map[string]snapGolden) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		time.Sleep(45 * time.Minute)
		c := concurrent.Must(concurrent.New(concurrent.Config[string, snapGolden]{IdleTTL: time.Hour}))
		require.NoError(t, c.RestoreFile(path))
		require.Equal(t, want, maps.Collect(c.All()))

		info, _ := c.Inspect("zero")
		require.WithinDuration(t, start.Add(time.Hour), info.ExpiresAt, 0)
		c.Get("zero")
		info, _ = c.Inspect("zero")
		require.WithinDuration(t, start.Add(90*time.Minute), info.ExpiresAt, 0)
	})
}

func TestVersion1SnapshotsStayReadable(t *testing.T) {
	snapRequireGolden(t, "testdata/snapshot-v1.bin", snapGoldenEntries())
}

func TestVersion2SnapshotsStayReadable(t *testing.T) {
	snapRequireGolden(t, "testdata/snapshot-v2.bin", snapGoldenEntries2())

	c := concurrent.Must(concurrent.New(snapConfig{Codec: snapCodec{}}))
	require.NoError(t, c.RestoreFile("testdata/snapshot-v2-codec.bin"))
	require.Equal(t, maps.Collect(snapFilled(snapConfig{}, 3).All()), maps.Collect(c.All()))
}

// A snapVisit inherits two pairs of methods, neither of which encodes all of it.
type snapVisit struct {
	netip.Addr
	time.Time
}

// snapGoldenEntries2 adds what version 1 could not hold.
func snapGoldenEntries2() map[string]snapGolden {
	entries := snapGoldenEntries()
	entries["JSON"] = snapGolden{Extra: map[string]any{"a": []any{1.5, nil, true, map[string]any{"b": "c"}}}}
	entries["nil element"] = snapGolden{Extra: map[string]*string{"none": nil, "empty": new("")}}
	entries["numbers"] = snapGolden{Extra: []any{int8(-128), uint64(1 << 63), float32(0.1), 1 - 2i, time.Second}}
	entries["embedded"] = snapGolden{Extra: &snapVisit{netip.MustParseAddr("192.0.2.1"), time.Unix(1e9, 5).UTC()}}
	return entries
}

func snapGoldenEntries() map[string]snapGolden {
	return map[string]snapGolden{
		"zero":       {},
		"two blocks": {Text: strings.Repeat("0123456789", 6600)},
		"full": {
			Text: "héllo", Data: []byte{0, 255}, On: new(true), At: time.Unix(1e9, 5).UTC(),
			Pair: [2]float64{-1.5, 1e300}, Extra: 7, Next: &snapGolden{Text: "next"},
		},
		"patched": {
			Data: []byte{}, On: new(false), Groups: map[string][]map[int]int{"a": {{1: 2}, nil, {}}, "b": {}},
			Extra: snapExtra{[]string{}}, Next: &snapGolden{Data: []byte{}},
		},
	}
}
