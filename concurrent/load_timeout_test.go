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

// withHungBackend runs a test with a backend that takes an hour, whether or not it
// heeds its context.
func withHungBackend(t *testing.T, test func(t *testing.T, hung *slowBackend)) {
	for name, deaf := range map[string]bool{"it heeds its context": false, "it does not": true} {
		runInBubble(t, name, func(t *testing.T) {
			defer passTime(time.Hour)
			test(t, &slowBackend{delay: time.Hour, value: 5, deaf: deaf})
		})
	}
}

func TestAHungLoadFailsItsWaitersAndFreesItsKey(t *testing.T) {
	withHungBackend(t, func(t *testing.T, hung *slowBackend) {
		c, removed := newLoggedCache(t, intConfig{LoadTimeout: 5 * time.Second})
		starter := startLoad(t.Context(), c, 1, hung.load)
		passTime(2 * time.Second)
		joiner, bulk := startLoad(t.Context(), c, 1, hung.load), startLoadAll(t.Context(), c, hung, 1)
		assert.Equal(t, loadOutcome[int]{err: context.DeadlineExceeded, took: 5 * time.Second}, starter())
		assert.Equal(t, loadOutcome[int]{err: context.DeadlineExceeded, took: 3 * time.Second}, joiner())
		assert.Equal(t, loadOutcome[map[int]int]{err: context.DeadlineExceeded, took: 3 * time.Second}, bulk())
		assert.Equal(t, loadOutcome[int]{value: 6}, startLoad(t.Context(), c, 1, loadsValue(6))())

		passTime(time.Hour)
		assert.Equal(t, map[int]int{1: 6}, contents(c))
		assert.Empty(t, removed.take())
		assert.Equal(t, concurrent.Stats{Misses: 4, Inserts: 1, Loads: 2, LoadErrors: 1}, c.Stats())
	})
}

func TestAHungBulkLoadFreesAllItsKeys(t *testing.T) {
	withHungBackend(t, func(t *testing.T, hung *slowBackend) {
		c := newCache(t, intConfig{LoadTimeout: time.Second})
		bulk, single := startLoadAll(t.Context(), c, hung, 1, 2, 3), startLoad(t.Context(), c, 2, loadsValue(7))
		assert.Equal(t, loadOutcome[map[int]int]{err: context.DeadlineExceeded, took: time.Second}, bulk())
		assert.Equal(t, loadOutcome[int]{err: context.DeadlineExceeded, took: time.Second}, single())
		assert.Equal(t, loadOutcome[map[int]int]{value: map[int]int{1: 6, 2: 6}}, startLoadAll(t.Context(), c, &slowBackend{value: 6}, 1, 2)())
		passTime(time.Hour)
		assert.Equal(t, map[int]int{1: 6, 2: 6}, contents(c))
	})
}

func TestAHungRefreshIsTriedAgainAPeriodAfterItsDeadline(t *testing.T) {
	for name, use := range map[string]func(t *testing.T, c *intCache, b *slowBackend) int{
		"single": func(t *testing.T, c *intCache, b *slowBackend) int {
			return startLoad(t.Context(), c, 1, b.load)().value
		},
		"bulk": func(t *testing.T, c *intCache, b *slowBackend) int {
			return startLoadAll(t.Context(), c, b, 1)().value[1]
		},
	} {
		t.Run(name, func(t *testing.T) {
			withHungBackend(t, func(t *testing.T, hung *slowBackend) {
				c, _ := newStaleCache(t, intConfig{LoadTimeout: 5 * time.Second})
				for range 65 {
					require.Equal(t, 1, use(t, c, hung))
					passTime(time.Second)
				}
				assert.EqualValues(t, 1, hung.calls.Load())
				assert.EqualValues(t, 1, c.Stats().LoadErrors)

				use(t, c, &slowBackend{value: 6})
				passTime(time.Hour)
				assert.Equal(t, map[int]int{1: 6}, contents(c))
			})
		})
	}
}

func TestImpatientCallersFillTheCacheOnlyWithALoadTimeout(t *testing.T) {
	for timeout, want := range map[time.Duration]map[int]int{
		0:                      {},
		concurrent.Forever:     {},
		10 * time.Second:       {1: 5, 2: 5},
		concurrent.Forever - 1: {1: 5, 2: 5},
	} {
		runInBubble(t, timeout.String(), func(t *testing.T) {
			c, b := newCache(t, intConfig{LoadTimeout: timeout}), &slowBackend{delay: 3 * time.Second, value: 5}
			ctx := patientFor(t, 2*time.Second)
			single, bulk := startLoad(ctx, c, 1, b.load), startLoadAll(ctx, c, b, 2)
			assert.Equal(t, loadOutcome[int]{err: context.DeadlineExceeded, took: 2 * time.Second}, single())
			assert.Equal(t, loadOutcome[map[int]int]{err: context.DeadlineExceeded, took: 2 * time.Second}, bulk())
			passTime(time.Second)
			assert.Equal(t, want, contents(c))
		})
	}
}

func TestAWriteBeatsALoadThatItsCallersLeft(t *testing.T) {
	for name, tc := range loadBeaters {
		runInBubble(t, name, func(t *testing.T) {
			c := newCache(t, intConfig{LoadTimeout: time.Minute})
			startLoad(patientFor(t, time.Second), c, 1, (&slowBackend{delay: 3 * time.Second, value: 5}).load)()
			tc.write(c)
			passTime(time.Minute)
			assert.Equal(t, tc.holds, contents(c))
		})
	}
}

func TestAResultIsLateFromTheDeadlineOn(t *testing.T) {
	for delay, inTime := range map[time.Duration]bool{time.Second - 1: true, time.Second: false, time.Minute: false} {
		runInBubble(t, delay.String(), func(t *testing.T) {
			c := newCache(t, intConfig{LoadTimeout: time.Second})
			got := startLoad(t.Context(), c, 1, (&slowBackend{delay: delay, value: 5, deaf: true}).load)()
			passTime(time.Minute)
			assert.Equal(t, inTime, got.err == nil)
			assert.Equal(t, inTime, c.Contains(1))
			assert.EqualValues(t, 1, c.Stats().Loads)
		})
	}
}

func TestALateResultLeavesTheNextLoadAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intConfig{LoadTimeout: 5 * time.Second})
		startLoad(t.Context(), c, 1, (&slowBackend{delay: 6 * time.Second, value: 5, deaf: true}).load)()
		next := startLoad(t.Context(), c, 1, (&slowBackend{delay: 3 * time.Second, value: 6}).load)
		passTime(2 * time.Second)
		requireLoaded(t, c, 1, loadsValue(7), 6)
		assert.Equal(t, 6, next().value)
		assert.Equal(t, map[int]int{1: 6}, contents(c))
	})
}

func TestTheLoadersDeadlineIsLoadTimeoutAndNotItsCallers(t *testing.T) {
	for _, patience := range []time.Duration{time.Second, time.Hour} {
		runInBubble(t, patience.String(), func(t *testing.T) {
			c, start := newCache(t, intConfig{LoadTimeout: time.Minute}), time.Now()
			var ended time.Duration
			startLoad(patientFor(t, patience), c, 1, func(ctx context.Context, _ int) (int, error) {
				deadline, _ := ctx.Deadline()
				assert.Equal(t, time.Minute, deadline.Sub(start))
				<-ctx.Done()
				ended = time.Since(start)
				assert.Equal(t, context.DeadlineExceeded, ctx.Err())
				return 0, ctx.Err()
			})
			passTime(time.Hour)
			assert.Equal(t, time.Minute, ended)
		})
	}
}

// On the real clock, results race their deadlines.
func TestALoadEitherTimesOutOrIsStored(t *testing.T) {
	const timeout, callers = 200 * time.Microsecond, 4
	c, each := newCache(t, intConfig{LoadTimeout: timeout}), scaled(500)
	inParallel(callers, func(id int) {
		for key := id * each; key < (id+1)*each; key++ {
			_, err := c.GetOrLoad(t.Context(), key, func(ctx context.Context, key int) (int, error) {
				deadline, _ := ctx.Deadline()
				for time.Until(deadline) > time.Duration(key%20)*200*time.Nanosecond {
					continue
				}
				return key, nil
			})
			assert.Equal(t, err == nil, c.Contains(key), "key %d: %v", key, err)
		}
	})
	stats := c.Stats()
	assert.EqualValues(t, callers*each, stats.Loads)
	assert.Equal(t, stats.Loads, stats.Inserts+stats.LoadErrors)
}

func TestANegativeLoadTimeoutIsRefused(t *testing.T) {
	_, err := concurrent.New(intConfig{LoadTimeout: -time.Second})
	require.EqualError(t, err, "dashcache: LoadTimeout must not be negative, but is -1s")
}
