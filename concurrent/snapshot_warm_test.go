package concurrent_test

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/policy"
)

const (
	snapSaved = 10_000 // entries in the cache that is saved
	snapRoom  = 1000   // in the one that is restored
	snapHot   = 500    // in use
)

// snapUse reads each key that is in use, a number of times.
func snapUse(c *snapCache, times int) {
	for range times {
		for key := 0; key < snapSaved; key += snapSaved / snapHot {
			c.Get(key)
		}
	}
}

func snapReadAll(c *snapCache) {
	for key := range snapSaved {
		c.Get(key)
	}
}

// snapRequireWarm checks that a small cache restores the keys that are in use.
func snapRequireWarm(t *testing.T, p policy.Factory, file []byte) {
	t.Helper()
	c := snapRestore(t, snapConfig{MaxEntries: snapRoom, Policy: p}, file)
	require.Equal(t, snapRoom, c.Len())
	snapUse(c, 1)
	require.GreaterOrEqual(t, int(c.Stats().Hits), snapHot*95/100)
}

func TestASmallerCacheRestoresWhatWasInUse(t *testing.T) {
	policies := map[string]policy.Factory{
		"default": nil, "Auto": policy.Auto(), "ARC": policy.ARC(), "Coldest": policy.Coldest(),
		"FIFO": policy.FIFO(), "GDSF": policy.GDSF(), "LFUDA": policy.LFUDA(), "LRU": policy.LRU(),
		"S3FIFO": policy.S3FIFO(), "SIEVE": policy.SIEVE(),
	}
	histories := map[string]func(c *snapCache){
		"read once":          func(c *snapCache) { snapUse(c, 1) },
		"read often":         func(c *snapCache) { snapUse(c, 10) },
		"the rest read once": func(c *snapCache) { snapReadAll(c); snapUse(c, 3) },
		"while evicting": func(c *snapCache) {
			snapReadAll(c)
			for key := snapSaved; key < snapSaved+2000; key++ {
				if key%100 == 0 {
					for hot := 0; hot < snapSaved; hot += snapSaved / snapHot {
						c.GetOrSet(hot, snapValue(hot))
					}
				}
				c.Set(key, snapValue(key))
			}
		},
	}
	for history, run := range histories {
		t.Run(history+"/no limit", func(t *testing.T) {
			c := snapFilled(snapConfig{}, snapSaved)
			run(c)
			snapRequireWarm(t, nil, snapSave(t, c))
		})
		for name, p := range policies {
			t.Run(history+"/"+name, func(t *testing.T) {
				c := snapFilled(snapConfig{MaxEntries: snapSaved, Policy: p}, snapSaved)
				run(c)
				snapRequireWarm(t, p, snapSave(t, c))
			})
		}
	}
}

func TestUseCountsOutlastSeveralRestarts(t *testing.T) {
	c := snapFilled(snapConfig{MaxEntries: snapSaved}, snapSaved)
	snapUse(c, 3)
	c = snapRestore(t, snapConfig{MaxEntries: snapSaved}, snapSave(t, c))
	snapRequireWarm(t, nil, snapSave(t, c))
}

// A snapFullDisk takes one write, which is the file's header.
type snapFullDisk struct{ writes int }

func (d *snapFullDisk) Write(p []byte) (int, error) {
	if d.writes++; d.writes > 1 {
		return 0, errors.New("disk full")
	}
	return len(p), nil
}

func TestOneSaveDoesNotSpoilAnother(t *testing.T) {
	c := snapFilled(snapConfig{}, snapSaved)
	snapUse(c, 3)
	check := func(file []byte) {
		snapRequireWarm(t, nil, file)
		require.Equal(t, maps.Collect(c.All()), maps.Collect(snapRestore(t, snapConfig{}, file).All()))
	}
	require.ErrorContains(t, c.Save(&snapFullDisk{}), "disk full")
	check(snapSave(t, c))
	require.NoError(t, c.Save(io.Discard))

	var outer bytes.Buffer
	require.NoError(t, c.Save(snapTap{&outer, func() { check(snapSave(t, c)) }}))
	check(outer.Bytes())
}

func TestReadsDuringASaveLoseNoEntry(t *testing.T) {
	c := snapFilled(snapConfig{}, snapSaved)
	var file bytes.Buffer
	require.NoError(t, c.Save(snapTap{&file, func() { snapReadAll(c) }}))
	require.Equal(t, snapSaved, snapRestore(t, snapConfig{}, file.Bytes()).Len())
}
