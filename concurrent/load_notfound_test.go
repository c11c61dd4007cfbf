package concurrent_test

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
)

// withNoRow runs a test with a backend that takes a second to find nothing.
func withNoRow(t *testing.T, test func(t *testing.T, b *slowBackend)) {
	for name, err := range map[string]error{
		"bare":    concurrent.ErrNotFound,
		"wrapped": fmt.Errorf("user 1: %w", concurrent.ErrNotFound),
	} {
		runInBubble(t, name, func(t *testing.T) { test(t, &slowBackend{delay: time.Second, value: 5, err: err}) })
	}
}

func TestNotFoundIsReturnedButNeitherCachedNorCountedAsAnError(t *testing.T) {
	withNoRow(t, func(t *testing.T, b *slowBackend) {
		c := newCache(t, intConfig{})
		starter, joiner := startLoad(t.Context(), c, 1, b.load), startLoad(t.Context(), c, 1, b.load)
		assert.Equal(t, loadOutcome[int]{err: b.err, took: time.Second}, starter())
		assert.Equal(t, loadOutcome[int]{err: b.err, took: time.Second}, joiner())
		assert.Equal(t, concurrent.Stats{Misses: 2, Loads: 1}, c.Stats())
		requireLoaded(t, c, 1, loadsValue(6), 6)
	})
}

func TestARefreshThatFindsNothingRemovesTheEntry(t *testing.T) {
	withNoRow(t, func(t *testing.T, b *slowBackend) {
		c, removed := newStaleCache(t, intConfig{})
		requireLoaded(t, c, 1, b.load, 1)
		passTime(time.Second)
		assert.Empty(t, contents(c))
		assert.Equal(t, intRemovals{{1, 1, concurrent.Deleted}}, removed.take())
		assert.Equal(t, concurrent.Stats{Hits: 1, Inserts: 1, Removes: 1, Loads: 1}, c.Stats())
	})
}

func TestARefreshThatFindsNothingSparesANewerValue(t *testing.T) {
	withNoRow(t, func(t *testing.T, b *slowBackend) {
		for name, tc := range loadBeaters {
			c, _ := newStaleCache(t, intConfig{})
			requireLoaded(t, c, 1, b.load, 1)
			tc.write(c)
			passTime(time.Second)
			assert.Equal(t, tc.holds, contents(c), name)
		}
	})
}

func TestThoseWhoWaitForARefreshHearThatItFoundNothing(t *testing.T) {
	withNoRow(t, func(t *testing.T, b *slowBackend) {
		c, _ := newStaleCache(t, intConfig{TTL: time.Minute + 1})
		requireLoaded(t, c, 1, b.load, 1)
		passTime(1)
		assert.Equal(t, b.err, startLoad(t.Context(), c, 1, loadsValue(6))().err)
	})
}

func TestABulkCallLeavesOutWhatASharedLoadDidNotFind(t *testing.T) {
	withNoRow(t, func(t *testing.T, b *slowBackend) {
		c, many := newCache(t, intConfig{}), &slowBackend{value: 6}
		single := startLoad(t.Context(), c, 1, b.load)
		assert.Equal(t, loadOutcome[map[int]int]{value: map[int]int{2: 6}, took: time.Second}, startLoadAll(t.Context(), c, many, 1, 2)())
		require.ErrorIs(t, single().err, concurrent.ErrNotFound)
		assert.Equal(t, [][]int{{2}}, many.batches())
		assert.Equal(t, concurrent.Stats{Misses: 3, Inserts: 1, Loads: 2}, c.Stats())
	})
}

func TestNotFoundFromABulkLoaderIsAboutTheKeysThatItLeftOut(t *testing.T) {
	withNoRow(t, func(t *testing.T, b *slowBackend) {
		c, _ := newStaleCache(t, intConfig{})
		b.lacks = []int{1, 3}
		bulk := startLoadAll(t.Context(), c, b, 1, 2, 3)
		found, lacking := startLoad(t.Context(), c, 2, loadsValue(6)), startLoad(t.Context(), c, 3, loadsValue(6))
		assert.Equal(t, loadOutcome[map[int]int]{value: map[int]int{1: 1, 2: 5}, took: time.Second}, bulk())
		assert.Equal(t, 5, found().value)
		assert.Equal(t, b.err, lacking().err)
		synctest.Wait()
		assert.Equal(t, map[int]int{2: 5}, contents(c))
		assert.Zero(t, c.Stats().LoadErrors)
	})
}

func TestNotFoundThatComesTooLateRemovesNothing(t *testing.T) {
	withNoRow(t, func(t *testing.T, b *slowBackend) {
		c, _ := newStaleCache(t, intConfig{LoadTimeout: time.Millisecond})
		requireLoaded(t, c, 1, func(_ context.Context, key int) (int, error) { return b.load(t.Context(), key) }, 1)
		passTime(time.Second)
		assert.Equal(t, map[int]int{1: 1}, contents(c))
	})
}
