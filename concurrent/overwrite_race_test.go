package concurrent_test

import (
	"cmp"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/dashcache/dashcache/concurrent"
	"github.com/dashcache/dashcache/policy"
)

// The gaps in which an overwrite can go wrong last nanoseconds, so this makes many more
// calls than a history could hold. Each value must be reported once, or be present.
func TestNoOverwriteIsLostOrReportedTwice(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(max(4, runtime.NumCPU())))
	for name, tc := range map[string]struct {
		cfg    intConfig
		meddle func(c *intCache)
	}{
		"rebuilds": {intConfig{}, func(c *intCache) {
			fill(c, -60, 0)
			for key := -60; key < 0; key++ {
				c.Delete(key)
			}
		}},
		"evictions": {intConfig{MaxEntries: 2}, func(c *intCache) { fill(c, -20, 0) }},
		"clears":    {intConfig{}, (*intCache).Clear},
		"deletes":   {intConfig{}, func(c *intCache) { c.Delete(0); c.Delete(1) }},
		"switches":  {intConfig{MaxEntries: 10}, func(c *intCache) { _ = c.SetPolicy(policy.LRU()); _ = c.SetPolicy(policy.Reuse()) }},
		"sweeps":    {intConfig{MaxEntries: 2, TTL: time.Microsecond}, func(c *intCache) { fill(c, -20, 0) }},
	} {
		for way, ttl := range map[string]time.Duration{"in place": 0, "by a new entry": time.Hour} {
			t.Run(name+"/"+way, func(t *testing.T) {
				const writers = 3
				each := scaled(60_000)
				fates := make([]atomic.Int32, writers*each)
				var heard atomic.Int64
				cfg := tc.cfg
				cfg.TTL = cmp.Or(cfg.TTL, ttl)
				cfg.OnRemove = func(key, value int, _ concurrent.Cause) {
					if key >= 0 {
						fates[value].Add(1)
						heard.Add(1)
					}
				}
				c := newCache(t, cfg)
				stop := repeatedly(func() { tc.meddle(c) })
				inParallel(writers, func(id int) {
					for value := id * each; value < (id+1)*each; value++ {
						if key := value / 8 % 2; value%4 == 0 {
							overwriters["Compute"](c, key, value)
						} else {
							c.Set(key, value)
						}
						if value%64 == 0 {
							runtime.Gosched()
						}
					}
				})
				stop()
				c.Clear()
				// The timer's sweep may have yet to report the last.
				assert.Eventually(t, func() bool { return heard.Load() >= int64(len(fates)) }, 20*time.Second, time.Millisecond)
				for value := range fates {
					if n := fates[value].Load(); n != 1 {
						t.Fatalf("value %d was reported %d times", value, n)
					}
				}
			})
		}
	}
}

// A Map that is no cache's has a read path of its own, which no history takes.
func TestAMapShowsEachWriterItsOwnLastWriteThroughRebuilds(t *testing.T) {
	var m concurrent.Map[int, int]
	defer repeatedly(func() {
		for key := -300; key < 0; key++ {
			m.Store(key, 0)
		}
		for key := -300; key < 0; key++ {
			m.Delete(key)
		}
	})()
	inParallel(3, func(key int) {
		for n := range scaled(200_000) {
			old, _ := m.Swap(key, n+1)
			if now, _ := m.Load(key); old != n || now != n+1 {
				t.Errorf("writing %d replaced %d, and left %d", n+1, old, now)
				return
			}
		}
	})
}

func TestNoInsertOrDeleteLandsInASegmentThatWasReplaced(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(max(4, runtime.NumCPU())))
	const writers, each = 4, 40
	c := newCache(t, intConfig{})
	inParallel(writers, func(id int) {
		for range scaled(3000) {
			fill(c, id*each, (id+1)*each)
			for key := id * each; key < (id+1)*each; key++ {
				if _, found := c.Delete(key); !found || c.Contains(key) {
					t.Errorf("key %d was lost, or outlived its Delete", key)
					return
				}
			}
		}
	})
}
