package concurrent_test

import (
	"context"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
)

// blockers each start a call on a key, which lasts until the gate is closed.
var blockers = map[string]func(c *intCache, key int, gate chan struct{}){
	"Compute": func(c *intCache, key int, gate chan struct{}) {
		c.Compute(key, func(int, bool) (int, concurrent.Op) { <-gate; return 0, concurrent.OpKeep })
	},
	"GetOrLoad": func(c *intCache, key int, gate chan struct{}) {
		_, _ = c.GetOrLoad(context.Background(), key, func(context.Context, int) (int, error) { <-gate; return 0, errBackendDown })
	},
}

// blockKeys blocks a call on each of the keys from -n to -1.
func blockKeys(c *intCache, n int, block func(*intCache, int, chan struct{})) (release func()) {
	gate := make(chan struct{})
	for key := -n; key < 0; key++ {
		go block(c, key, gate)
	}
	synctest.Wait()
	return func() {
		close(gate)
		synctest.Wait()
	}
}

func TestEvictionPassesAHeldEntryOnlyOnce(t *testing.T) {
	const limit, inserts = 600, 3000
	for _, held := range []int{limit / 2, limit - 1, limit} {
		synctest.Test(t, func(t *testing.T) {
			calls := 0
			c := newCache(t, intConfig{MaxEntries: limit, SizeHint: limit, Policy: fragile{trip: func() { calls++ }}})
			fill(c, -limit, 0)
			release := blockKeys(c, held, blockers["Compute"])
			defer release()
			calls = 0
			fill(c, 0, inserts)
			// An insert is Victim, Remove and Insert, and passing an entry is the first two.
			require.LessOrEqual(t, calls, 3*inserts+2*held, "with %d held", held)
			for key := range contents(c) {
				if key < 0 {
					held--
				}
			}
			require.LessOrEqual(t, held, 1, "only the first insert may have nothing else to evict")
		})
	}
}

// workDone is what can be counted of a cache's work from outside.
type workDone struct{ hashes, policyCalls, bytes uint64 }

func TestBlockedCallsAddNoWorkToWritesOfOtherKeys(t *testing.T) {
	const blocked, keys = 2000, 5000
	measure := func(t *testing.T, n int, block func(*intCache, int, chan struct{})) workDone {
		var hashes, policyCalls atomic.Uint64
		c := newCache(t, intConfig{
			MaxEntries: keys / 2,
			Hasher:     func(key int) uint64 { hashes.Add(1); return uint64(key) },
			Policy:     fragile{trip: func() { policyCalls.Add(1) }},
		})
		c.Delete(0) // so that the first policy is made
		defer blockKeys(c, n, block)()
		hashes.Store(0)
		policyCalls.Store(0)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		// Segments grow, split, evict, shrink and merge.
		fill(c, 0, keys)
		for key := range keys {
			c.Compute(keys-1, addOne)
			c.Delete(key)
		}
		runtime.ReadMemStats(&after)
		return workDone{hashes.Load(), policyCalls.Load(), after.TotalAlloc - before.TotalAlloc}
	}
	for name, block := range blockers {
		runInBubble(t, name, func(t *testing.T) {
			alone, beside := measure(t, 0, block), measure(t, blocked, block)
			require.Equal(t, alone.hashes, beside.hashes)
			require.Equal(t, alone.policyCalls, beside.policyCalls)
			// Copying a word for each blocked call at each rebuild would add several times this.
			require.Less(t, beside.bytes, alone.bytes+32*blocked)
		})
	}
}

func TestBlockedCallsDoNotSendOtherKeysOverwritesToTheLock(t *testing.T) {
	for name, block := range blockers {
		runInBubble(t, name, func(t *testing.T) {
			c := newCache(t, intConfig{})
			defer blockKeys(c, 2000, block)()
			fill(c, 0, 100)
			for key := range 100 {
				for _, overwrite := range overwriters {
					unlock := concurrent.LockSegment(c, key)
					old := overwrite(c, key, key) // it would hang
					unlock()
					require.Equal(t, key, old)
				}
			}
		})
	}
}
