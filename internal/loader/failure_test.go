package loader_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/dashcache/dashcache/internal/loader"
)

var errNoRow = fmt.Errorf("no row: %w", loader.ErrNotFound)

func TestAnErrorReachesEveryWaiter(t *testing.T) {
	inBubble(t, 0, func(t *testing.T, c *cache) {
		load := after(time.Second, 5, errDown)
		for _, wait := range []func() result{
			c.begin(t.Context(), 1, load), c.begin(t.Context(), 1, load), c.beginAll(t.Context(), allAfter(0, nil, nil), 1),
		} {
			assert.Equal(t, result{err: errDown, took: time.Second}, wait())
		}
		assert.Empty(t, c.contents())
		assert.EqualValues(t, 1, c.failures.Load())
	})
}

func TestACrashFailsTheLoad(t *testing.T) {
	for _, place := range []string{"loader", "Prepare", "Fill"} {
		forEachCrash(t, time.Hour, func(t *testing.T, c *cache, name string, crash func()) {
			crashIn := func(here string) {
				if here == place {
					crash()
				}
			}
			c.onPrepare, c.onFill = func(int) { crashIn("Prepare") }, func(int) { crashIn("Fill") }
			load := func(context.Context, int) (int, error) {
				time.Sleep(time.Second)
				crashIn("loader")
				return 5, nil
			}
			starter, joiner := c.begin(t.Context(), 1, load), c.begin(t.Context(), 1, load)
			assertCrashed(t, name, starter())
			assert.ErrorContains(t, joiner().err, name)
			pass(2 * time.Hour)
			assert.Empty(t, c.contents())
			assert.EqualValues(t, 1, c.failures.Load())
		})
	}
}

func TestABulkLoadStoresNothingIfOneValueCannotBePrepared(t *testing.T) {
	forEachCrash(t, 0, func(t *testing.T, c *cache, name string, crash func()) {
		c.onPrepare = func(key int) {
			if key == 3 {
				crash()
			}
		}
		assertCrashed(t, name, c.beginAll(t.Context(), allAfter(0, map[int]int{1: 1, 2: 2, 3: 3}, nil), 1, 2, 3)())
		assert.Empty(t, c.contents())
	})
}

func TestAListenerHoldsUpAndFailsOnlyTheStarter(t *testing.T) {
	forEachCrash(t, 0, func(t *testing.T, c *cache, name string, crash func()) {
		c.onNotify = func(int) {
			time.Sleep(time.Minute)
			crash()
		}
		starter := c.beginAll(t.Context(), allAfter(time.Second, map[int]int{1: 1, 2: 2, 3: 3}, nil), 1, 2, 3)
		assert.Equal(t, result{value: 3, took: time.Second}, c.begin(t.Context(), 3, untilCancelled)())
		assertCrashed(t, name, starter())
		assert.Equal(t, 3*time.Minute+time.Second, starter().took, "all three were heard")
		assert.Zero(t, c.failures.Load())
	})
}

func TestNotFoundIsAnAnswer(t *testing.T) {
	inBubble(t, 0, func(t *testing.T, c *cache) {
		load := after(time.Second, 5, errNoRow)
		starter, joiner := c.begin(t.Context(), 1, load), c.begin(t.Context(), 1, load)
		bulk := c.beginAll(t.Context(), allAfter(0, map[int]int{2: 2}, nil), 1, 2)
		assert.Equal(t, result{err: errNoRow, took: time.Second}, starter())
		assert.Equal(t, result{err: errNoRow, took: time.Second}, joiner())
		assert.Equal(t, result{values: map[int]int{2: 2}, took: time.Second}, bulk())
		assert.Equal(t, map[int]int{2: 2}, c.contents())
		assert.Zero(t, c.failures.Load())
	})
}

func TestNotFoundFromABulkLoaderIsAboutTheKeysThatItLeftOut(t *testing.T) {
	inBubble(t, 0, func(t *testing.T, c *cache) {
		bulk := c.beginAll(t.Context(), allAfter(time.Second, map[int]int{1: 1}, errNoRow), 1, 2)
		one, two := c.begin(t.Context(), 1, untilCancelled), c.begin(t.Context(), 2, untilCancelled)
		assert.Equal(t, result{values: map[int]int{1: 1}, took: time.Second}, bulk())
		assert.Equal(t, result{value: 1, took: time.Second}, one())
		assert.Equal(t, result{err: errNoRow, took: time.Second}, two())
		assert.Zero(t, c.failures.Load())
	})
}

func TestACrashInAStoreThatSeemedQuickFailsTheLoad(t *testing.T) {
	forEachCrash(t, 0, func(t *testing.T, c *cache, name string, crash func()) {
		c.seemsQuick, c.onFill = true, func(int) { crash() }
		starter := c.begin(t.Context(), 1, after(time.Second, 10, nil))
		joiner := c.begin(t.Context(), 1, after(0, 20, nil))
		assert.ErrorContains(t, joiner().err, name)
		assertCrashed(t, name, starter())
		assert.Empty(t, c.contents())
		assert.EqualValues(t, 1, c.failures.Load())
	})
}

func TestTheStarterMayLeaveAStoreThatSeemedQuick(t *testing.T) {
	inBubble(t, 0, func(t *testing.T, c *cache) {
		c.seemsQuick, c.onPrepare = true, func(int) { time.Sleep(time.Hour) }
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		leaver, stayer := c.begin(ctx, 1, after(time.Second, 10, nil)), c.begin(t.Context(), 2, after(time.Second, 20, nil))
		assert.Equal(t, result{err: context.DeadlineExceeded, took: time.Minute}, leaver())
		assert.Equal(t, result{value: 20, took: time.Hour + time.Second}, stayer())
		pass(time.Second)
		assert.Equal(t, map[int]int{1: 10, 2: 20}, c.contents())
	})
}
