package loader_test

import (
	"context"
	"fmt"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// loaderContext starts a load that takes an hour, and returns its loader's context.
func loaderContext(starter context.Context, c *cache) context.Context {
	got := make(chan context.Context, 1)
	c.begin(starter, 1, func(ctx context.Context, _ int) (int, error) {
		got <- ctx
		time.Sleep(time.Hour)
		return 5, nil
	})
	return <-got
}

func TestTheContextHasTheStartersValuesAndNothingElse(t *testing.T) {
	type traceKey struct{}
	inBubble(t, 0, func(t *testing.T, c *cache) {
		starter, cancel := context.WithCancelCause(context.WithValue(within(t, time.Minute), traceKey{}, 42))
		ctx := loaderContext(starter, c)
		c.begin(t.Context(), 1, untilCancelled)
		cancel(errDown)
		pass(0)
		for range 2 { // before anybody waits on it, and after
			_, has := ctx.Deadline()
			assert.False(t, has)
			assert.Equal(t, 42, ctx.Value(traceKey{}))
			assert.NoError(t, ctx.Err())
			assert.NoError(t, context.Cause(ctx))
			assert.Equal(t, ctx.Done(), ctx.Done())
		}
		assert.Equal(t, "dashcache.Load", fmt.Sprint(ctx))
		pass(time.Hour)
	})
}

func TestHowTheContextEnds(t *testing.T) {
	for name, tc := range map[string]struct {
		timeout, patience, ends time.Duration
		want                    error
	}{
		"its callers leave":       {0, time.Second, time.Second, context.Canceled},
		"the loader returns":      {0, 2 * time.Hour, time.Hour, context.Canceled},
		"it returns in good time": {3 * time.Hour, time.Second, time.Hour, context.Canceled},
		"the deadline comes":      {time.Minute, time.Second, time.Minute, context.DeadlineExceeded},
	} {
		for _, watched := range []bool{false, true} {
			t.Run(fmt.Sprint(name, "/watched=", watched), func(t *testing.T) {
				inBubble(t, tc.timeout, func(t *testing.T, c *cache) {
					starter, cancel := context.WithTimeoutCause(t.Context(), tc.patience, errDown)
					defer cancel()
					ctx := loaderContext(starter, c)
					if deadline, has := ctx.Deadline(); has || tc.timeout > 0 {
						assert.Equal(t, tc.timeout, time.Until(deadline))
					}
					var ran atomic.Bool
					derive := func() context.Context {
						context.AfterFunc(ctx, func() { ran.Store(true) })
						child, cancel := context.WithCancel(ctx)
						t.Cleanup(cancel)
						return child
					}

					var child context.Context
					if watched {
						child = derive()
					}
					pass(tc.ends - 1)
					assert.NoError(t, ctx.Err())
					assert.False(t, ran.Load())
					pass(1)
					assert.Equal(t, tc.want, context.Cause(ctx))
					if !watched {
						child = derive()
						pass(0)
					}
					assert.True(t, ran.Load())
					for _, ctx := range []context.Context{ctx, child} {
						<-ctx.Done()
						assert.Equal(t, tc.want, ctx.Err())
						assert.Equal(t, tc.want, context.Cause(ctx))
					}
				})
			})
		}
	}
}

func TestDerivedContextsNeedNoGoroutines(t *testing.T) {
	inBubble(t, 0, func(t *testing.T, c *cache) {
		ctx, before := loaderContext(t.Context(), c), runtime.NumGoroutine()
		for range 1000 {
			_, cancel := context.WithCancel(ctx)
			t.Cleanup(cancel)
		}
		assert.Less(t, runtime.NumGoroutine()-before, 500)
	})
}
