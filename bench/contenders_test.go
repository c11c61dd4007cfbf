package bench

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/bench/internal/contender"
	"github.com/dashcache/dashcache/bench/internal/keys"
)

// each runs test on every contender that supports cfg.
func each[K comparable, V any](t *testing.T, all roster[K, V], cfg contender.Config[K, V], test func(*testing.T, contender.Cache[K, V])) {
	t.Helper()
	for _, who := range all.supporting(cfg) {
		t.Run(who.Name, func(t *testing.T) {
			c := who.Open(cfg)
			defer c.Close()
			test(t, c)
		})
	}
}

// kept writes n keys and counts those that the cache then holds.
func kept(c intCache, n int) (count int) {
	setRange(c, 0, n)
	for _, k := range keys.Distinct[uint64](n) {
		if v, ok := c.Get(k); ok && v == k {
			count++
		}
	}
	return count
}

func TestEveryContenderReturnsWhatItWasGiven(t *testing.T) {
	each(t, slices.Concat(ints, intMaps, policies()), intConfig{Entries: 10_000}, func(t *testing.T, c intCache) {
		assert.Equal(t, 100, kept(c, 100))
		_, ok := c.Get(0)
		assert.False(t, ok)
	})
}

// A peer that got more room than the others would show a better hit ratio.
func TestEveryCacheGetsTheSameRoom(t *testing.T) {
	const room = 8192
	test := func(t *testing.T, c intCache) { assert.InEpsilon(t, room, kept(c, 2*room), 0.05) }
	each(t, ints, intConfig{Entries: room}, test)
	each(t, ints, intConfig{Entries: 2 * room, MaxWeight: 10 * room, Weigher: func(uint64) int64 { return 10 }}, test)
}

func TestMapsDelete(t *testing.T) {
	each(t, intMaps, intConfig{}, func(t *testing.T, c intCache) {
		c.Set(7, 7)
		c.Delete(7)
		_, ok := c.Get(7)
		assert.False(t, ok)
	})
}

func TestLoadStoresWhatTheLoaderReturns(t *testing.T) {
	for _, ttl := range []time.Duration{0, time.Hour} {
		cfg := intConfig{Entries: 1000, TTL: ttl, Loader: func(_ context.Context, k uint64) (uint64, error) { return k + 1, nil }}
		each(t, ints, cfg, func(t *testing.T, c intCache) {
			loaded, err := c.Load(t.Context(), 7)
			require.NoError(t, err)
			stored, _ := c.Get(7)
			assert.Equal(t, []uint64{8, 8}, []uint64{loaded, stored})
		})
	}
}

func TestIncrementAddsOne(t *testing.T) {
	cfg := contender.Config[string, int]{Entries: 10}
	each(t, slices.Concat(counters, counterMaps), cfg, func(t *testing.T, c contender.Cache[string, int]) {
		c.Increment("a")
		c.Increment("a")
		n, _ := c.Get("a")
		assert.Equal(t, 2, n)
	})
}

// phuslu is left out of the tests of time, as its clock runs outside the bubble.
func TestEntriesExpire(t *testing.T) {
	for _, who := range ints.only("otter", "freelru") {
		synctest.Test(t, func(t *testing.T) {
			c := who.Open(intConfig{Entries: 1000, TTL: time.Minute})
			defer c.Close()
			has := func(k uint64) bool { _, ok := c.Get(k); return ok }
			c.Set(1, 1)
			if c.SetWithTTL != nil {
				c.SetWithTTL(2, 2, time.Second)
			}
			time.Sleep(40 * time.Second)
			assert.True(t, has(1), who.Name)
			assert.False(t, has(2), who.Name)
			time.Sleep(40 * time.Second)
			assert.False(t, has(1), who.Name)
		})
	}
}

func TestReadsPutOffAnIdleTTL(t *testing.T) {
	for _, who := range ints.only("otter") {
		synctest.Test(t, func(t *testing.T) {
			c := who.Open(intConfig{Entries: 10, IdleTTL: time.Minute})
			defer c.Close()
			c.Set(1, 1)
			for _, idle := range []time.Duration{40 * time.Second, 40 * time.Second, 80 * time.Second} {
				time.Sleep(idle)
				_, ok := c.Get(1)
				assert.Equal(t, idle < time.Minute, ok, who.Name)
			}
		})
	}
}

func TestPeersSitOutWhatTheyCannotDo(t *testing.T) {
	for want, cfg := range map[[3]string]intConfig{
		{"otter", "phuslu", "freelru"}:   {TTL: time.Hour},
		{"otter", "freelru"}:             {TTL: 50 * time.Millisecond},
		{"otter", "phuslu"}:              {IdleTTL: time.Hour},
		{"otter", "theine", "ristretto"}: {Weigher: keys.Weigher[uint64]()},
	} {
		var got [3]string
		for i, who := range ints.supporting(cfg)[1:] {
			got[i] = who.Name
		}
		assert.Equal(t, want, got)
	}
}
