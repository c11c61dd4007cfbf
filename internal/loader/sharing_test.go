package loader_test

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/dashcache/dashcache/internal/race"
)

func TestCallersShareOneLoad(t *testing.T) {
	inBubble(t, 0, func(t *testing.T, c *cache) {
		first := c.begin(t.Context(), 1, after(time.Second, 5, nil))
		second := c.begin(context.Background(), 1, after(0, 6, nil))
		bulk := c.beginAll(t.Context(), allAfter(0, map[int]int{1: 7, 2: 7}, nil), 1, 2)
		assert.Equal(t, result{value: 5, took: time.Second}, first())
		assert.Equal(t, result{value: 5, took: time.Second}, second())
		assert.Equal(t, map[int]int{1: 5, 2: 7}, bulk().values)
		assert.Equal(t, result{value: 5}, c.begin(t.Context(), 1, after(0, 8, nil))(), "it was stored since the miss")
		assert.EqualValues(t, 2, c.loads.Load())
	})
}

func TestARevokedLoadAnswersOnlyThoseWhoWaited(t *testing.T) {
	for name, revoke := range map[string]func(*cache){"one": func(c *cache) { c.delete(1) }, "all": (*cache).RevokeAll} {
		for _, err := range []error{nil, errDown} {
			t.Run(name, func(t *testing.T) {
				inBubble(t, 0, func(t *testing.T, c *cache) {
					early := c.begin(t.Context(), 1, after(time.Second, 0, err))
					revoke(c)
					late := c.begin(t.Context(), 1, after(time.Minute, 6, nil))
					assert.Equal(t, result{err: err, took: time.Second}, early())
					assert.Empty(t, c.contents())
					assert.Equal(t, 6, c.begin(t.Context(), 1, after(0, 7, nil))().value, "the newer flight is still listed")
					assert.Equal(t, 6, late().value)
				})
			})
		}
	}
}

func TestALoadIsCancelledWhenItsLastCallerLeaves(t *testing.T) {
	inBubble(t, 0, func(t *testing.T, c *cache) {
		first := c.begin(within(t, time.Second), 1, untilCancelled)
		c.begin(within(t, 2*time.Second), 1, untilCancelled)
		c.beginAll(within(t, time.Minute), allAfter(0, nil, nil), 1)
		assert.Equal(t, result{err: context.DeadlineExceeded, took: time.Second}, first())
		pass(59*time.Second - 1)
		assert.Zero(t, c.loads.Load())
		pass(1)
		assert.EqualValues(t, 1, c.failures.Load())
	})
}

func TestWhatACancelledLoadLeavesUnansweredIsLoadedAgain(t *testing.T) {
	for _, err := range []error{nil, errDown} {
		inBubble(t, 0, func(t *testing.T, c *cache) {
			c.beginAll(within(t, time.Second), allAfter(time.Minute, nil, err), 1, 2)()
			pass(0)
			single := c.begin(t.Context(), 1, after(0, 6, nil))
			bulk := c.beginAll(t.Context(), allAfter(0, map[int]int{2: 7}, nil), 2)
			assert.Equal(t, result{value: 6, took: 59 * time.Second}, single())
			assert.Equal(t, map[int]int{2: 7}, bulk().values)
		})
	}
}

func TestAJoinerLoadsAgainIfTheLoaderUsedItsStartersContext(t *testing.T) {
	for _, cancelled := range []bool{false, true} {
		inBubble(t, 0, func(t *testing.T, c *cache) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			c.begin(ctx, 1, func(_ context.Context, key int) (int, error) { return untilCancelled(ctx, key) })
			joiner := c.begin(t.Context(), 1, after(0, 6, nil))
			if cancelled {
				cancel()
			}
			assert.Equal(t, 6, joiner().value)
		})
	}
}

func TestAJoinerGetsTheLoadersOwnTimeout(t *testing.T) {
	derived := func(limit time.Duration) loadFunc {
		return func(ctx context.Context, key int) (int, error) {
			ctx, cancel := context.WithTimeout(ctx, limit)
			defer cancel()
			return untilCancelled(ctx, key)
		}
	}
	for took, load := range map[time.Duration]loadFunc{
		time.Second + 1: derived(time.Second + 1),
		time.Minute:     derived(time.Minute),
		2 * time.Second: after(2*time.Second, 0, context.DeadlineExceeded),
	} {
		inBubble(t, 0, func(t *testing.T, c *cache) {
			c.begin(within(t, time.Second), 1, load)
			assert.Equal(t, result{err: context.DeadlineExceeded, took: took}, c.begin(t.Context(), 1, load)())
		})
	}
}

func TestACycleIsAnError(t *testing.T) {
	inBubble(t, 0, func(t *testing.T, c *cache) {
		var next loadFunc
		next = func(ctx context.Context, key int) (int, error) { return c.load(ctx, (key+1)%3, next) }
		assert.ErrorContains(t, c.begin(t.Context(), 0, next)().err, "itself loading")
	})
}

func TestThereIsNoCycleThroughALoadThatNobodyWaitsFor(t *testing.T) {
	for name, setOff := range map[string]func(ctx context.Context, c *cache, load loadFunc){
		"a refresh": func(ctx context.Context, c *cache, load loadFunc) {
			c.set(2, 2)
			c.refresh(ctx, 2, load)
		},
		"a load that its starter left": func(ctx context.Context, c *cache, load loadFunc) {
			ctx, cancel := context.WithTimeout(ctx, time.Millisecond)
			defer cancel()
			_, _ = c.load(ctx, 2, load)
		},
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, time.Hour, func(t *testing.T, c *cache) {
				c.begin(t.Context(), 1, func(ctx context.Context, _ int) (int, error) {
					setOff(ctx, c, func(ctx context.Context, _ int) (int, error) {
						time.Sleep(time.Second)
						return c.load(ctx, 1, after(0, 6, nil))
					})
					time.Sleep(time.Minute)
					return 5, nil
				})()
				pass(0)
				assert.Equal(t, map[int]int{1: 5, 2: 5}, c.contents())
			})
		})
	}
}

// Each writer changes the source and then deletes, so no later load may be older.
func TestNoInvalidationIsLost(t *testing.T) {
	for _, timeout := range []time.Duration{0, 20 * time.Microsecond} {
		c := newCache(timeout)
		var source atomic.Int64
		load := func(ctx context.Context, _ int) (int, error) {
			defer runtime.Gosched()
			ctx.Done()
			return int(source.Load()), nil
		}
		var wg sync.WaitGroup
		for id := range 4 {
			wg.Go(func() {
				for range 2000 {
					version := int(source.Add(1))
					if id == 0 {
						c.RevokeAll()
						c.mu.Lock()
						clear(c.values)
						c.mu.Unlock()
					} else {
						c.delete(1)
					}
					if got, err := c.load(t.Context(), 1, load); err == nil && got < version || err != nil && timeout == 0 {
						t.Errorf("got %d, %v after version %d", got, err, version)
					}
				}
			})
		}
		wg.Wait()
	}
}

func TestALoadAllocatesLittle(t *testing.T) {
	if race.Enabled {
		t.Skip("the race detector changes what is allocated")
	}
	c, ctx, load := newCache(0), t.Context(), after(0, 5, nil)
	allocs := testing.AllocsPerRun(1000, func() {
		_, _ = c.load(ctx, 1, load)
		delete(c.values, 1)
	})
	assert.LessOrEqual(t, allocs, 4.0, "the call, its channel, its goroutine's arguments and its place in the map")
}
