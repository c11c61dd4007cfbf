package concurrent_test

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
)

func TestSteadyTrafficDoesNotPutOffRemoval(t *testing.T) {
	const (
		perTick, tick = 20, time.Millisecond
		alive         = perTick * int(time.Second/tick)
		ticks         = 5000
	)
	for name, tc := range map[string]struct {
		readExpired bool
		stall       time.Duration // of the listener's call for the first key
	}{
		"reads of keys that have just expired": {readExpired: true},
		"one slow call of the listener":        {stall: 400 * time.Millisecond},
		"both":                                 {true, 400 * time.Millisecond},
	} {
		runInBubble(t, name, func(t *testing.T) {
			start := time.Now()
			var late atomic.Int64
			c := newCache(t, intConfig{TTL: time.Second, OnRemove: func(key, _ int, _ concurrent.Cause) {
				if key == 0 {
					time.Sleep(tc.stall)
				}
				if deadline := time.Duration(key/perTick)*tick + time.Second; time.Since(start) > deadline+time.Second {
					late.Add(1)
				}
			}})
			longest := 0
			for key := 0; key < ticks*perTick; key += perTick {
				fill(c, key, key+perTick)
				if tc.readExpired {
					_, ok := c.Get(key - alive)
					require.False(t, ok)
				}
				longest = max(longest, c.Len())
				time.Sleep(tick)
			}
			passTime(2 * time.Second)
			assert.LessOrEqual(t, longest, 2*alive)
			assert.Zero(t, late.Load(), "entries were removed more than a second late")
			assert.EqualValues(t, ticks*perTick, c.Stats().Expirations)
		})
	}
}

func TestABlockedListenerHoldsOneTimerGoroutine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const n = 100
		var calls atomic.Int32
		unblock := make(chan struct{})
		c := newCache(t, intConfig{TTL: time.Second, OnRemove: func(int, int, concurrent.Cause) {
			calls.Add(1)
			<-unblock
		}})
		for key := range n {
			c.Set(key, key)
			passTime(2 * time.Second)
			assert.False(t, c.Contains(key), "deadlines stay exact")
		}
		assert.EqualValues(t, 1, calls.Load())

		close(unblock)
		passTime(time.Second)
		assert.EqualValues(t, n, calls.Load())
		assert.Zero(t, c.Len())
	})
}

func TestAWriteAfterAMassExpiryReportsOnlyAFewEntries(t *testing.T) {
	const n, fewDozen = 20_000, 48
	for limit, cfg := range map[string]intConfig{"entries": {MaxEntries: n}, "weight": {MaxWeight: n, Weigher: weighValue}} {
		for name, write := range map[string]func(t *testing.T, c *intCache, key int){
			"Set":       func(_ *testing.T, c *intCache, key int) { c.Set(key, 1) },
			"TrySet":    func(_ *testing.T, c *intCache, key int) { _, _, _ = c.TrySet(key, 1) },
			"GetOrLoad": func(t *testing.T, c *intCache, key int) { requireLoaded(t, c, key, loadsValue(1), 1) },
		} {
			runInBubble(t, limit+"/"+name, func(t *testing.T) {
				c, removed := newLoggedCache(t, cfg)
				fillWithSomeExpired(t, c, n, 1)
				// Enough writes that segments are rebuilt, split and merged on the way.
				for key := n; key < n+scaledAlone(n); key++ {
					write(t, c, key)
					if calls := len(removed.take()); calls > fewDozen || !c.Contains(key) {
						t.Fatalf("write %d made %d calls; it was stored: %t", key-n, calls, c.Contains(key))
					}
				}
				assert.Zero(t, c.Stats().Evictions)
			})
		}
	}
}
