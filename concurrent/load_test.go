package concurrent_test

import (
	"context"
	"math"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
	"github.com/dashcache/dashcache/internal/race"
)

func TestALoadedValueIsStoredWithTheTTL(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intConfig{TTL: time.Minute})
		b := &slowBackend{delay: time.Hour, value: 5}
		requireLoaded(t, c, 1, b.load, 5)
		requireLoaded(t, c, 1, b.load, 5)
		assert.Equal(t, concurrent.Stats{Hits: 1, Misses: 1, Inserts: 1, Loads: 1}, c.Stats())
		requireLivesFor(t, c, time.Minute)
	})
}

func TestEachColdKeyIsLoadedOnce(t *testing.T) {
	n := scaled(20_000)
	loads := make([]atomic.Int32, n)
	loadAll := func(ctx context.Context, keys []int) (map[int]int, error) {
		values := make(map[int]int)
		for _, key := range keys {
			loads[key].Add(1)
			runtime.Gosched()
			values[key] = -key
		}
		return values, ctx.Err()
	}
	load := func(ctx context.Context, key int) (int, error) {
		values, err := loadAll(ctx, []int{key})
		return values[key], err
	}
	c := newCache(t, intConfig{})
	inParallel(8, func(id int) {
		for key := range n {
			var got int
			var err error
			if id < 6 {
				got, err = c.GetOrLoad(t.Context(), key, load)
			} else {
				var values map[int]int
				values, err = c.GetOrLoadAll(t.Context(), []int{(key + id) % n, key}, loadAll)
				got = values[key]
			}
			if err != nil || got != -key {
				t.Errorf("key %d gave %d, %v", key, got, err)
			}
		}
	})
	for key := range loads {
		require.EqualValues(t, 1, loads[key].Load(), "key %d", key)
	}
}

func TestALoadHitAllocatesNothing(t *testing.T) {
	if race.Enabled {
		t.Skip("the race detector changes what is allocated")
	}
	for _, cfg := range []intConfig{{}, {MaxEntries: 10, TTL: time.Hour, IdleTTL: time.Hour, RefreshAfter: time.Hour}} {
		c, ctx, load := newCache(t, cfg), t.Context(), loadsValue(5)
		requireLoaded(t, c, 1, load, 5)
		assert.Zero(t, testing.AllocsPerRun(100, func() { _, _ = c.GetOrLoad(ctx, 1, load) }))
	}
}

func TestAWriteDuringALoadWins(t *testing.T) {
	for name, tc := range loadBeaters {
		runInBubble(t, name, func(t *testing.T) {
			c, removed := newLoggedCache(t, intConfig{})
			b := &slowBackend{delay: time.Second, value: 5}
			single, bulk := startLoad(t.Context(), c, 1, b.load), startLoadAll(t.Context(), c, b, 1)
			tc.write(c)
			removed.take()
			assert.Equal(t, 5, single().value, "those who were waiting get the result")
			assert.Equal(t, map[int]int{1: 5}, bulk().value)
			assert.Equal(t, tc.holds, contents(c))
			assert.Empty(t, removed.take(), "a value that was never stored is not reported")
		})
	}
}

func TestACallerAfterAWriteDoesNotGetTheOlderLoad(t *testing.T) {
	for name, tc := range loadBeaters {
		// The older load may end before the newer one, or after it.
		for _, delay := range []time.Duration{time.Second, time.Minute} {
			runInBubble(t, name+"/"+delay.String(), func(t *testing.T) {
				c := newCache(t, intConfig{})
				early := startLoad(t.Context(), c, 1, (&slowBackend{delay: delay, value: 5}).load)
				tc.write(c)
				newer := &slowBackend{delay: 10 * time.Second, value: 7}
				late := startLoad(t.Context(), c, 1, newer.load)
				passTime(2 * time.Second)
				requireLoaded(t, c, 1, newer.load, 7)
				assert.Equal(t, 7, late().value)
				assert.Equal(t, 5, early().value)
				assert.Equal(t, map[int]int{1: 7}, contents(c))
				assert.EqualValues(t, 1-len(tc.holds), newer.calls.Load())
			})
		}
	}
}

func TestWhatChangesNothingLeavesALoadAlone(t *testing.T) {
	for name, f := range map[string]func(c *intCache){
		"a refused TrySet": func(c *intCache) { _, _, _ = c.TrySet(1, -1) },
		"Compute keep":     func(c *intCache) { computeTo(c, 7, concurrent.OpKeep) },
		"SetTTL":           func(c *intCache) { c.SetTTL(1, time.Hour) },
		"another key":      func(c *intCache) { c.Delete(2) },
		"splits":           func(c *intCache) { fill(c, 2, 5000) },
		"merges": func(c *intCache) {
			fill(c, 2, 5000)
			c.DeleteFunc(func(int, int) bool { return true })
		},
	} {
		runInBubble(t, name, func(t *testing.T) {
			c := newCache(t, intConfig{Weigher: weighValue})
			b := &slowBackend{delay: time.Second, value: 5}
			first := startLoad(t.Context(), c, 1, b.load)
			f(c)
			requireLoaded(t, c, 1, b.load, 5)
			first()
			assert.True(t, c.Contains(1))
			assert.EqualValues(t, 1, b.calls.Load())
		})
	}
}

func TestEachCallerFollowsItsOwnContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intConfig{})
		b := &slowBackend{delay: time.Minute, value: 5}
		ctx, cancel := context.WithCancel(t.Context())
		first := startLoad(ctx, c, 1, b.load)
		hasty := startLoad(patientFor(t, time.Second), c, 1, b.load)
		patient := startLoad(t.Context(), c, 1, b.load)
		cancel()
		assert.Equal(t, loadOutcome[int]{err: context.Canceled}, first())
		assert.Equal(t, loadOutcome[int]{err: context.DeadlineExceeded, took: time.Second}, hasty())
		assert.Equal(t, loadOutcome[int]{value: 5, took: time.Minute}, patient())
		assert.EqualValues(t, 1, b.calls.Load())
	})
}

func TestAnEndedContextStartsNoLoadButGetsHits(t *testing.T) {
	c, b := newCache(t, intConfig{}), new(slowBackend)
	c.Set(1, 1)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	value, err := c.GetOrLoad(ctx, 1, b.load)
	require.NoError(t, err)
	assert.Equal(t, 1, value)
	_, err = c.GetOrLoad(ctx, 2, b.load)
	require.ErrorIs(t, err, context.Canceled)
	_, err = c.GetOrLoadAll(ctx, []int{1, 2}, b.loadAll)
	require.ErrorIs(t, err, context.Canceled)
	assert.Zero(t, b.calls.Load())
}

func TestTheLoadersContextHasTheStartersValuesButNoDeadline(t *testing.T) {
	type traceKey struct{}
	c := newCache(t, intConfig{})
	ctx := context.WithValue(patientFor(t, time.Hour), traceKey{}, 42)
	value, err := c.GetOrLoad(ctx, 1, func(ctx context.Context, _ int) (int, error) {
		_, has := ctx.Deadline()
		assert.False(t, has)
		return ctx.Value(traceKey{}).(int), nil
	})
	require.NoError(t, err)
	assert.Equal(t, 42, value)
}

func TestALoadIsCancelledWhenItsLastCallerLeaves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intConfig{})
		b := &slowBackend{delay: time.Hour}
		startLoad(patientFor(t, time.Second), c, 1, b.load)
		startLoadAll(patientFor(t, time.Minute), c, b, 1)
		passTime(time.Minute - 1)
		assert.Zero(t, b.cancelled.Load())
		passTime(1)
		assert.EqualValues(t, 1, b.cancelled.Load())
		requireLoaded(t, c, 1, loadsValue(6), 6)
	})
}

func TestJoiningALoadThatEveryoneLeft(t *testing.T) {
	for name, tc := range map[string]struct {
		err  error
		want int
	}{
		"it succeeds anyway":             {nil, 5},
		"it fails, so there is a second": {context.Canceled, 6},
	} {
		runInBubble(t, name, func(t *testing.T) {
			c := newCache(t, intConfig{})
			b := &slowBackend{delay: time.Minute, value: 5, err: tc.err, deaf: true}
			require.ErrorIs(t, startLoad(patientFor(t, time.Second), c, 1, b.load)().err, context.DeadlineExceeded)
			late := startLoad(t.Context(), c, 1, loadsValue(6))
			assert.Equal(t, loadOutcome[int]{value: tc.want, took: 59 * time.Second}, late())
			assert.Equal(t, map[int]int{1: tc.want}, contents(c))
		})
	}
}

func TestOthersSurviveALoaderThatUsesItsCallersContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, ctx := newCache(t, intConfig{}), patientFor(t, time.Second)
		b := &slowBackend{delay: time.Minute, value: 5}
		startLoad(ctx, c, 1, func(_ context.Context, key int) (int, error) { return b.load(ctx, key) })
		requireLoaded(t, c, 1, b.load, 5)
	})
}

func TestAJoinerGetsTheLoadersOwnTimeoutThoughItsStarterTimedOutFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, b := newCache(t, intConfig{}), &slowBackend{delay: time.Hour}
		load := func(ctx context.Context, key int) (int, error) {
			ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
			defer cancel()
			return b.load(ctx, key)
		}
		startLoad(patientFor(t, time.Second), c, 1, load)
		single, bulk := startLoad(t.Context(), c, 1, load), startLoadAll(t.Context(), c, b, 1)
		assert.Equal(t, loadOutcome[int]{err: context.DeadlineExceeded, took: 5 * time.Second}, single())
		assert.Equal(t, loadOutcome[map[int]int]{err: context.DeadlineExceeded, took: 5 * time.Second}, bulk())
		assert.EqualValues(t, 1, b.calls.Load())
	})
}

func TestDeleteFreesAKeyWhoseLoadHangs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intConfig{})
		b := &slowBackend{delay: time.Hour, value: 5, deaf: true}
		for range 3 {
			require.ErrorIs(t, startLoad(patientFor(t, time.Second), c, 1, b.load)().err, context.DeadlineExceeded)
		}
		assert.EqualValues(t, 1, b.calls.Load(), "loads must not pile up on a stuck backend")
		c.Delete(1)
		requireLoaded(t, c, 1, loadsValue(6), 6)
		passTime(time.Hour)
		assert.Equal(t, map[int]int{1: 6}, contents(c))
	})
}

func TestOtherKeysGoOnWhileALoadBlocks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intConfig{Hasher: badHashers["constant"]})
		blocked := startLoad(t.Context(), c, 0, (&slowBackend{delay: time.Hour}).load)
		var fibonacci func(ctx context.Context, n int) (int, error)
		fibonacci = func(ctx context.Context, n int) (int, error) {
			if n <= 2 {
				return 1, nil
			}
			a, _ := c.GetOrLoad(ctx, n-1, fibonacci)
			b, err := c.GetOrLoad(ctx, n-2, fibonacci)
			return a + b, err
		}
		assert.Equal(t, loadOutcome[int]{value: 832040}, startLoad(t.Context(), c, 30, fibonacci)())
		assert.EqualValues(t, 30, c.Stats().Loads)
		blocked()
	})
}

func TestALoaderThatAsksForItsOwnKeyGetsAnError(t *testing.T) {
	for name, ask := range map[string]func(ctx context.Context, c *intCache) (int, error){
		"directly": func(ctx context.Context, c *intCache) (int, error) { return c.GetOrLoad(ctx, 1, loadsValue(5)) },
		"in bulk": func(ctx context.Context, c *intCache) (int, error) {
			_, err := c.GetOrLoadAll(ctx, []int{2, 1}, new(slowBackend).loadAll)
			return 0, err
		},
		"through another key": func(ctx context.Context, c *intCache) (int, error) {
			return c.GetOrLoad(ctx, 2, func(ctx context.Context, _ int) (int, error) {
				return c.GetOrLoad(ctx, 1, loadsValue(5))
			})
		},
	} {
		runInBubble(t, name, func(t *testing.T) {
			c := newCache(t, intConfig{})
			_, err := c.GetOrLoad(t.Context(), 1, func(ctx context.Context, _ int) (int, error) { return ask(ctx, c) })
			require.ErrorContains(t, err, "itself loading")
			requireLoaded(t, c, 1, loadsValue(6), 6)
		})
	}
}

func TestALoaderMayWriteItsOwnKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intConfig{TTL: time.Hour})
		requireLoaded(t, c, 1, func(_ context.Context, key int) (int, error) {
			c.SetWithTTL(key, 5, time.Minute)
			return 5, nil
		}, 5)
		requireLivesFor(t, c, time.Minute)
	})
}

func TestLoadingAKeyThatComputeHolds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intConfig{})
		c.Compute(1, func(int, bool) (int, concurrent.Op) {
			requireLoaded(t, c, 1, loadsValue(5), 5)
			assert.False(t, c.Contains(1), "the key must not change under the compute function")
			return 7, concurrent.OpSet
		})
		requireLoaded(t, c, 1, loadsValue(5), 7)
	})
}

func TestALoadedValueThatCannotBeStoredIsStillReturned(t *testing.T) {
	for _, value := range []int{101, -1} {
		synctest.Test(t, func(t *testing.T) {
			c := newCache(t, intConfig{MaxWeight: 100, Weigher: weighValue})
			c.Set(2, 2)
			b := &slowBackend{delay: time.Second, value: value}
			first := startLoad(t.Context(), c, 1, b.load)
			requireLoaded(t, c, 1, b.load, value)
			assert.Equal(t, value, first().value)
			assert.Equal(t, map[int]int{2: 2}, contents(c))
			assert.Equal(t, concurrent.Stats{Misses: 2, Inserts: 1, Rejections: 1, Loads: 1}, c.Stats())
		})
	}
}

func TestLoadingANaNKeyStoresNothing(t *testing.T) {
	c := newCache(t, concurrent.Config[float64, int]{})
	value, err := c.GetOrLoad(t.Context(), math.NaN(), func(context.Context, float64) (int, error) { return 5, nil })
	require.NoError(t, err)
	assert.Equal(t, 5, value)
	assert.Zero(t, c.Len(), "no lookup could ever find it")
}

func TestANilLoaderIsAnError(t *testing.T) {
	c := newCache(t, intConfig{})
	_, err := c.GetOrLoad(t.Context(), 1, nil)
	require.ErrorContains(t, err, "loader is nil")
	_, err = c.GetOrLoadAll(t.Context(), []int{1}, nil)
	require.ErrorContains(t, err, "loader is nil")
}
