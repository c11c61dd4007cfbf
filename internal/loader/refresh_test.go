package loader_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestWhatARefreshLeaves(t *testing.T) {
	for name, tc := range map[string]struct {
		delay     time.Duration
		err       error
		want      map[int]int
		postponed int
	}{
		"a value":   {time.Second, nil, map[int]int{1: 5}, 0},
		"not found": {time.Second, errNoRow, map[int]int{}, 0},
		"an error":  {time.Second, errDown, map[int]int{1: 1}, 1},
		"too late":  {time.Hour, nil, map[int]int{1: 1}, 1},
		"late no":   {time.Hour, errNoRow, map[int]int{1: 1}, 1},
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, time.Minute, func(t *testing.T, c *cache) {
				c.set(1, 1)
				c.refresh(within(t, 1), 1, after(tc.delay, 5, tc.err))
				c.refresh(t.Context(), 1, after(0, 6, nil))
				pass(2 * time.Hour)
				assert.Equal(t, tc.want, c.contents())
				assert.EqualValues(t, 1, c.loads.Load())
				assert.EqualValues(t, tc.postponed, c.postponed.Load())
			})
		})
	}
}

func TestABulkRefreshRemovesWhatItLeavesOutUnlessItWasWritten(t *testing.T) {
	inBubble(t, 0, func(t *testing.T, c *cache) {
		c.values = map[int]int{1: 1, 2: 2, 3: 3}
		c.refreshAll(t.Context(), allAfter(time.Second, map[int]int{1: 5}, nil), 1, 2, 3)
		c.set(3, 7)
		pass(time.Second)
		assert.Equal(t, map[int]int{1: 5, 3: 7}, c.contents())
	})
}

func TestACancelledBulkRefreshRemovesNothing(t *testing.T) {
	inBubble(t, 0, func(t *testing.T, c *cache) {
		c.values = map[int]int{1: 1, 2: 2}
		c.refreshAll(t.Context(), allAfter(time.Minute, nil, nil), 1, 2)
		delete(c.values, 1) // as by eviction
		c.begin(within(t, time.Second), 1, untilCancelled)
		pass(time.Minute)
		assert.Equal(t, map[int]int{2: 2}, c.contents())
	})
}

func TestAValueThatWasReplacedIsNotRefreshed(t *testing.T) {
	inBubble(t, 0, func(t *testing.T, c *cache) {
		c.set(1, 2)
		c.Refresh(t.Context(), c.Hash(1), 1, 1, after(0, 5, nil))
		pass(0)
		assert.Zero(t, c.loads.Load())
	})
}

func TestAnEndedContextLeavesTheRefreshToTheNextCaller(t *testing.T) {
	inBubble(t, 0, func(t *testing.T, c *cache) {
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		c.set(1, 1)
		c.refresh(ctx, 1, after(0, 5, nil))
		c.refreshAll(ctx, allAfter(0, nil, nil), 1)
		pass(0)
		assert.Zero(t, c.loads.Load())
		assert.Zero(t, c.claims.Load())
	})
}
