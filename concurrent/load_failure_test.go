package concurrent_test

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
)

func TestALoadsErrorReachesAllAndIsNotCached(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intConfig{})
		b := &slowBackend{delay: time.Second, value: 5, err: errBackendDown}
		first, second := startLoad(t.Context(), c, 1, b.load), startLoad(t.Context(), c, 1, b.load)
		bulk := startLoadAll(t.Context(), c, b, 1)
		assert.Equal(t, loadOutcome[int]{err: errBackendDown, took: time.Second}, first())
		assert.Equal(t, loadOutcome[int]{err: errBackendDown, took: time.Second}, second())
		assert.Equal(t, loadOutcome[map[int]int]{err: errBackendDown, took: time.Second}, bulk())
		assert.Equal(t, concurrent.Stats{Misses: 3, Loads: 1, LoadErrors: 1}, c.Stats())
		requireLoaded(t, c, 1, loadsValue(6), 6)
	})
}

// requireFailedAs checks what the starter of a load sees of one of failures.
func requireFailedAs[T any](t *testing.T, failure string, got loadOutcome[T]) {
	t.Helper()
	if failure == "panic" {
		require.Equal(t, "user code failed", got.panicked)
	} else {
		require.ErrorContains(t, got.err, "Goexit")
	}
}

func TestUserCodeThatFailsDuringALoad(t *testing.T) {
	for name, fail := range failures {
		for _, culprit := range []string{"loader", "weigher", "hasher"} {
			runInBubble(t, culprit+"/"+name, func(t *testing.T) {
				logged := capturePanicLog(t)
				var broken atomic.Bool
				failIn := func(place string) {
					if place == culprit && broken.Load() {
						fail()
					}
				}
				c := newCache(t, intConfig{
					MaxEntries: 1,
					Policy:     hashesOnRemove,
					Weigher:    func(int, int) int64 { failIn("weigher"); return 1 },
					Hasher:     func(key int) uint64 { failIn("hasher"); return uint64(key) },
				})
				c.Set(2, 2)
				load := func(context.Context, int) (int, error) {
					time.Sleep(time.Second)
					failIn("loader")
					return 5, nil
				}
				starter, waiter := startLoad(t.Context(), c, 1, load), startLoad(t.Context(), c, 1, load)
				broken.Store(true)

				requireFailedAs(t, name, starter())
				require.ErrorContains(t, waiter().err, name)
				if name == "panic" {
					assert.Contains(t, logged.String(), "load_failure_test.go", "the log shows where it began")
				}
				broken.Store(false)
				assert.Equal(t, map[int]int{2: 2}, contents(c))
				assert.Equal(t, concurrent.Stats{Misses: 2, Inserts: 1, Loads: 1, LoadErrors: 1}, c.Stats())
				requireLoaded(t, c, 1, loadsValue(6), 6)
			})
		}
	}
}

func TestABulkLoaderThatFailsFreesAllItsKeys(t *testing.T) {
	for name, fail := range failures {
		runInBubble(t, name, func(t *testing.T) {
			capturePanicLog(t)
			c := newCache(t, intConfig{})
			requireFailedAs(t, name, startCall(func() (map[int]int, error) {
				return c.GetOrLoadAll(t.Context(), []int{1, 2, 3}, func(context.Context, []int) (map[int]int, error) {
					fail()
					return nil, nil
				})
			})())
			assert.Equal(t, map[int]int{1: 6, 2: 6, 3: 6}, startLoadAll(t.Context(), c, &slowBackend{value: 6}, 1, 2, 3)().value)
		})
	}
}

func TestAWeigherThatFailsInABulkLoadLeavesNoKeyCached(t *testing.T) {
	for name, fail := range failures {
		runInBubble(t, name, func(t *testing.T) {
			capturePanicLog(t)
			c := newCache(t, intConfig{Weigher: func(key, _ int) int64 {
				if key == 3 {
					fail()
				}
				return 1
			}})
			b := &slowBackend{delay: time.Second, value: 5}
			starter, waiter := startLoadAll(t.Context(), c, b, 1, 2, 3, 4), startLoad(t.Context(), c, 1, b.load)
			requireFailedAs(t, name, starter())
			require.ErrorContains(t, waiter().err, name)
			assert.Empty(t, contents(c))
		})
	}
}

func TestAHasherThatFailsInABulkCallStrandsNoKey(t *testing.T) {
	for name, fail := range failures {
		// Each of the calls that it makes for key 2 fails in turn.
		for nth := range int32(2) {
			runInBubble(t, name, func(t *testing.T) {
				var calls atomic.Int32
				c := newCache(t, intConfig{Hasher: func(key int) uint64 {
					if key == 2 && calls.Add(1) == nth+1 {
						fail()
					}
					return uint64(key)
				}})
				assert.False(t, returns(func() { _, _ = c.GetOrLoadAll(t.Context(), []int{1, 2}, new(slowBackend).loadAll) }))
				requireLoaded(t, c, 1, loadsValue(6), 6)
			})
		}
	}
}

func TestALoaderThatFailsAfterItsStarterLeft(t *testing.T) {
	for name, fail := range failures {
		for _, waited := range []bool{false, true} {
			runInBubble(t, name, func(t *testing.T) {
				logged := capturePanicLog(t)
				c := newCache(t, intConfig{})
				startLoad(patientFor(t, time.Second), c, 1, func(context.Context, int) (int, error) {
					time.Sleep(time.Minute)
					fail()
					return 0, nil
				})
				if waited {
					require.ErrorContains(t, startLoad(t.Context(), c, 1, loadsValue(6))().err, name)
				}
				passTime(time.Minute)
				if name == "panic" {
					assert.Contains(t, logged.String(), "user code failed")
				}
				requireLoaded(t, c, 1, loadsValue(6), 6)
			})
		}
	}
}

func TestAListenerThatFailsAfterALoadTroublesOnlyItsStarter(t *testing.T) {
	for name, fail := range failures {
		runInBubble(t, name, func(t *testing.T) {
			capturePanicLog(t)
			c := newCache(t, intConfig{MaxEntries: 1, OnRemove: func(int, int, concurrent.Cause) { fail() }})
			c.Set(2, 2)
			b := &slowBackend{delay: time.Second, value: 5}
			starter, waiter := startLoad(t.Context(), c, 1, b.load), startLoad(t.Context(), c, 1, b.load)
			requireFailedAs(t, name, starter())
			assert.Equal(t, loadOutcome[int]{value: 5, took: time.Second}, waiter())
			assert.Equal(t, map[int]int{1: 5}, contents(c))
			assert.Zero(t, c.Stats().LoadErrors)
		})
	}
}

func TestAListenerMayWaitForThoseWhoJoinedItsLoad(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		// Storing 1 evicts 2, whose listener asks for 3, whose loader waits for 1.
		var c *intCache
		c = newCache(t, intConfig{MaxEntries: 1, OnRemove: func(key, _ int, _ concurrent.Cause) {
			if key == 2 {
				value, _ := c.GetOrLoad(t.Context(), 3, loadsValue(0))
				assert.Equal(t, 5, value)
			}
		}})
		c.Set(2, 2)
		b := &slowBackend{delay: time.Second, value: 5}
		one := startLoad(t.Context(), c, 1, b.load)
		three := startLoad(t.Context(), c, 3, func(ctx context.Context, _ int) (int, error) {
			defer time.Sleep(time.Second)
			return c.GetOrLoad(ctx, 1, b.load)
		})
		assert.Equal(t, 5, one().value)
		assert.Equal(t, 5, three().value)
	})
}
