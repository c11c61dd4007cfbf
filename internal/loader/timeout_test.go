package loader_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestAtTheDeadlineWaitersFailAndTheKeyIsFree(t *testing.T) {
	inBubble(t, time.Minute, func(t *testing.T, c *cache) {
		c.onPrepare = func(key int) { assert.Equal(t, 1, key, "a late value was prepared") }
		starter := c.beginAll(t.Context(), allAfter(time.Hour, map[int]int{1: 5, 2: 5}, nil), 1, 2)
		pass(time.Second)
		joiner := c.begin(t.Context(), 1, untilCancelled)
		assert.Equal(t, result{err: context.DeadlineExceeded, took: time.Minute}, starter())
		assert.Equal(t, result{err: context.DeadlineExceeded, took: 59 * time.Second}, joiner())
		assert.Equal(t, result{value: 6}, c.begin(t.Context(), 1, after(0, 6, nil))())
		pass(time.Hour)
		assert.Equal(t, map[int]int{1: 6}, c.contents())
		assert.EqualValues(t, 2, c.loads.Load())
		assert.EqualValues(t, 1, c.failures.Load())
	})
}

func TestAResultAtTheDeadlineIsLate(t *testing.T) {
	for _, err := range []error{nil, errDown} {
		inBubble(t, time.Minute, func(t *testing.T, c *cache) {
			assert.Equal(t, result{err: context.DeadlineExceeded, took: time.Minute}, c.begin(t.Context(), 1, after(time.Minute, 5, err))())
			assert.Equal(t, 5, c.begin(t.Context(), 2, after(time.Minute-1, 5, nil))().value)
			assert.Equal(t, map[int]int{2: 5}, c.contents())
		})
	}
}

func TestWithADeadlineALoadOutlivesItsCallers(t *testing.T) {
	inBubble(t, time.Minute, func(t *testing.T, c *cache) {
		c.begin(within(t, time.Second), 1, func(ctx context.Context, _ int) (int, error) {
			time.Sleep(3 * time.Second)
			return 5, ctx.Err()
		})
		pass(3 * time.Second)
		assert.Equal(t, map[int]int{1: 5}, c.contents())
	})
}

func TestTheDeadlineCoversPreparingButNotTheListener(t *testing.T) {
	inBubble(t, time.Minute, func(t *testing.T, c *cache) {
		c.onPrepare = func(key int) { time.Sleep(time.Duration(key) * time.Hour) }
		c.onNotify = func(int) { time.Sleep(time.Hour) }
		assert.Equal(t, result{err: context.DeadlineExceeded, took: time.Minute}, c.begin(t.Context(), 1, after(0, 5, nil))())
		assert.Equal(t, result{value: 5, took: time.Hour}, c.begin(t.Context(), 0, after(0, 5, nil))())
		assert.Equal(t, map[int]int{0: 5}, c.contents())
	})
}

func TestALateCrashReachesNobody(t *testing.T) {
	forEachCrash(t, time.Minute, func(t *testing.T, c *cache, _ string, crash func()) {
		got := c.begin(t.Context(), 1, func(ctx context.Context, _ int) (int, error) {
			<-ctx.Done()
			crash()
			return 0, nil
		})()
		assert.Equal(t, result{err: context.DeadlineExceeded, took: time.Minute}, got)
		pass(0)
		assert.EqualValues(t, 1, c.loads.Load())
	})
}
