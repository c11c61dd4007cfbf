package concurrent_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
)

// newStaleCache returns a cache in which key 1 holds 1, and is due for a refresh.
func newStaleCache(t *testing.T, cfg intConfig) (*intCache, *removalLog[int, int]) {
	cfg.RefreshAfter = time.Minute
	c, removed := newLoggedCache(t, cfg)
	c.Set(1, 1)
	passTime(time.Minute)
	return c, removed
}

func TestARefreshServesTheOldValueMeanwhile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, removed := newStaleCache(t, intConfig{TTL: time.Hour})
		b := &slowBackend{delay: time.Second, value: 5}
		inParallel(8, func(int) {
			value, _ := c.GetOrLoad(t.Context(), 1, b.load)
			assert.Equal(t, 1, value)
		})
		passTime(time.Second)
		requireLoaded(t, c, 1, b.load, 5)
		assert.Equal(t, intRemovals{{1, 1, concurrent.Replaced}}, removed.take())
		assert.Equal(t, concurrent.Stats{Hits: 9, Inserts: 1, Updates: 1, Loads: 1}, c.Stats())
		requireLivesFor(t, c, time.Hour)
	})
}

func TestARefreshIsDueAPeriodAfterTheLastWrite(t *testing.T) {
	for name, tc := range map[string]struct {
		touch func(c *intCache)
		due   time.Duration
	}{
		"Set":     {func(c *intCache) { c.Set(1, 1) }, time.Minute},
		"Compute": {func(c *intCache) { computeTo(c, 1, concurrent.OpSet) }, time.Minute},
		"Get":     {func(c *intCache) { c.Get(1) }, 40 * time.Second},
		"SetTTL":  {func(c *intCache) { c.SetTTL(1, time.Hour) }, 40 * time.Second},
	} {
		runInBubble(t, name, func(t *testing.T) {
			c := newCache(t, intConfig{RefreshAfter: time.Minute})
			c.Set(1, 1)
			passTime(20 * time.Second)
			tc.touch(c)
			passTime(tc.due - 1)
			requireLoaded(t, c, 1, loadsValue(5), 1)
			passTime(1)
			requireLoaded(t, c, 1, loadsValue(6), 1)
			synctest.Wait()
			assert.Equal(t, map[int]int{1: 6}, contents(c))
		})
	}
}

func TestARefreshOutlivesItsRequest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, _ := newStaleCache(t, intConfig{})
		b := &slowBackend{delay: time.Minute, value: 5}
		assert.Equal(t, loadOutcome[int]{value: 1}, startLoad(patientFor(t, time.Second), c, 1, b.load)())
		passTime(time.Minute)
		assert.Equal(t, map[int]int{1: 5}, contents(c))
	})
}

func TestAFailedRefreshKeepsTheValueAndWaitsAPeriod(t *testing.T) {
	ways := map[string]func(){"error": func() {}, "panic": failures["panic"], "Goexit": failures["Goexit"]}
	for name, fail := range ways {
		runInBubble(t, name, func(t *testing.T) {
			capturePanicLog(t)
			c, removed := newStaleCache(t, intConfig{})
			load := func(context.Context, int) (int, error) {
				time.Sleep(10 * time.Second)
				fail()
				return 5, errBackendDown
			}
			for range 70 {
				requireLoaded(t, c, 1, load, 1)
				passTime(time.Second)
			}
			assert.Equal(t, concurrent.Stats{Hits: 70, Inserts: 1, Loads: 1, LoadErrors: 1}, c.Stats())
			assert.Empty(t, removed.take())

			requireLoaded(t, c, 1, loadsValue(6), 1)
			synctest.Wait()
			assert.Equal(t, map[int]int{1: 6}, contents(c))
		})
	}
}

func TestARefreshThatHangsPastTheTTL(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, _ := newStaleCache(t, intConfig{TTL: 10 * time.Minute})
		b := &slowBackend{delay: time.Hour, value: 5}
		for range 9 {
			requireLoaded(t, c, 1, b.load, 1)
			passTime(time.Minute)
		}
		assert.False(t, c.Contains(1))
		assert.Equal(t, loadOutcome[int]{value: 5, took: 51 * time.Minute}, startLoad(t.Context(), c, 1, b.load)())
		assert.EqualValues(t, 1, b.calls.Load())
	})
}

func TestAHungRefreshDoesNotBlockItsKeyForGood(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, _ := newStaleCache(t, intConfig{TTL: 2 * time.Minute})
		hung := &slowBackend{delay: 1000 * time.Hour}
		requireLoaded(t, c, 1, hung.load, 1)
		passTime(time.Minute)
		require.ErrorIs(t, startLoad(patientFor(t, time.Second), c, 1, loadsValue(6))().err, context.DeadlineExceeded)
		assert.Equal(t, loadOutcome[int]{value: 6}, startLoad(t.Context(), c, 1, loadsValue(6))())
		assert.EqualValues(t, 1, hung.cancelled.Load())
	})
}

func TestAWriteDuringARefreshWins(t *testing.T) {
	race := func(name string, write func(c *intCache), holds map[int]int) {
		runInBubble(t, name, func(t *testing.T) {
			c, _ := newStaleCache(t, intConfig{})
			requireLoaded(t, c, 1, (&slowBackend{delay: time.Second, value: 5}).load, 1)
			write(c)
			passTime(time.Second)
			assert.Equal(t, holds, contents(c))
		})
	}
	for name, tc := range loadBeaters {
		race(name, tc.write, tc.holds)
	}
	race("CompareAndSwap", func(c *intCache) { c.AsMap().CompareAndSwap(1, 1, 7) }, map[int]int{1: 7})
	race("CompareAndDelete", func(c *intCache) { c.AsMap().CompareAndDelete(1, 1) }, map[int]int{})
	race("DeleteFunc", func(c *intCache) { c.DeleteFunc(func(int, int) bool { return true }) }, map[int]int{})
}

func TestARefreshedValueThatIsTooLargeRemovesTheOldOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, removed := newStaleCache(t, intConfig{MaxWeight: 100, Weigher: weighValue})
		requireLoaded(t, c, 1, loadsValue(101), 1)
		synctest.Wait()
		assert.Equal(t, intRemovals{{1, 1, concurrent.Replaced}}, removed.take())
		assert.Zero(t, c.Len())
	})
}

func TestABulkRefreshIsOneCallAndDropsWhatItLeavesOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, removed := newLoggedCache(t, intConfig{RefreshAfter: time.Minute})
		fill(c, 1, 4)
		passTime(time.Minute)
		c.Set(4, 4)
		b := &slowBackend{delay: time.Second, value: 9, lacks: []int{2, 3}}
		assert.Equal(t, loadOutcome[map[int]int]{value: contents(c)}, startLoadAll(t.Context(), c, b, 1, 2, 3, 4)())
		c.Set(3, 7)
		removed.take()
		passTime(time.Second)
		assert.Equal(t, [][]int{{1, 2, 3}}, b.batches())
		assert.Equal(t, map[int]int{1: 9, 3: 7, 4: 4}, contents(c))
		assert.Equal(t, intRemovals{{1, 1, concurrent.Replaced}, {2, 2, concurrent.Deleted}}, removed.take())
	})
}

func TestAFailedBulkRefreshKeepsEveryValue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, _ := newStaleCache(t, intConfig{})
		b := &slowBackend{err: errBackendDown, lacks: []int{1}}
		for range 3 {
			assert.Equal(t, map[int]int{1: 1}, startLoadAll(t.Context(), c, b, 1)().value)
		}
		assert.EqualValues(t, 1, b.calls.Load())
	})
}

func TestARefreshSetOffInALoaderMayAskForThatLoadersKey(t *testing.T) {
	for _, bulk := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			c, _ := newStaleCache(t, intConfig{})
			refresh := func(ctx context.Context, _ int) (int, error) { return c.GetOrLoad(ctx, 2, loadsValue(6)) }
			requireLoaded(t, c, 2, func(ctx context.Context, _ int) (_ int, err error) {
				if bulk {
					_, err = c.GetOrLoadAll(ctx, []int{1}, func(ctx context.Context, _ []int) (map[int]int, error) {
						value, err := refresh(ctx, 1)
						return map[int]int{1: value}, err
					})
				} else {
					_, err = c.GetOrLoad(ctx, 1, refresh)
				}
				time.Sleep(time.Second)
				return 5, err
			}, 5)
			synctest.Wait()
			assert.Equal(t, map[int]int{1: 5, 2: 5}, contents(c))
			assert.Zero(t, c.Stats().LoadErrors)
		})
	}
}

func TestAnEndedContextStartsNoRefresh(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, _ := newStaleCache(t, intConfig{})
		b, ended := &slowBackend{value: 5}, patientFor(t, 0)
		assert.Equal(t, loadOutcome[int]{value: 1}, startLoad(ended, c, 1, b.load)())
		assert.Equal(t, map[int]int{1: 1}, startLoadAll(ended, c, b, 1)().value)
		assert.Zero(t, b.calls.Load())

		requireLoaded(t, c, 1, b.load, 1)
		synctest.Wait()
		assert.Equal(t, map[int]int{1: 5}, contents(c), "the next caller starts it")
	})
}

func TestARefreshToTheSameValueStillReportsIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, removed := newStaleCache(t, intConfig{})
		requireLoaded(t, c, 1, loadsValue(1), 1)
		synctest.Wait()
		assert.Equal(t, intRemovals{{1, 1, concurrent.Replaced}}, removed.take())
		assert.Equal(t, map[int]int{1: 1}, contents(c))
	})
}
