package concurrent_test

import (
	"math"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/policy"
)

func valueCost(_, value int) int64 { return int64(value) }

// costSpy is FIFO, and notes the cost that it was last told for each key. The cache's
// Hasher must be identity.
type costSpy struct {
	policy.Policy
	segment policy.Segment
	costs   map[int]int64
}

func newCostSpy() costSpy { return costSpy{costs: make(map[int]int64)} }

func (p costSpy) Name() string { return "cost spy" }

func (p costSpy) New(s policy.Segment) policy.Policy {
	return costSpy{policy.FIFO().New(s), s, p.costs}
}

func (p costSpy) Insert(e policy.Entry)            { p.note(e); p.Policy.Insert(e) }
func (p costSpy) Update(e policy.Entry, old int64) { p.note(e); p.Policy.Update(e, old) }

func (p costSpy) note(e policy.Entry) {
	if p.segment.Entry(e.Slot).Cost != e.Cost {
		panic("the segment gives another cost")
	}
	p.costs[int(p.segment.KeyHash(e.Slot))] = e.Cost
}

// costsIn returns the costs that a new policy of c is given.
func costsIn(t *testing.T, c *intCache) map[int]int64 {
	spy := newCostSpy()
	require.NoError(t, c.SetPolicy(spy))
	return spy.costs
}

func TestCostIsComputedOnceForEachWrite(t *testing.T) {
	const absent = 0
	for kind, cfg := range writePaths {
		for name, tc := range valueWrites {
			runInBubble(t, kind+"/"+name, func(t *testing.T) {
				// An entry of cost 1 stores none, and so has another layout.
				for _, old := range []int{absent, 1, 9} {
					for _, value := range []int{1, 9, 17} {
						if old == absent && !tc.inserts || old != absent && !tc.overwrites {
							continue
						}
						var asked *atomic.Int32
						cfg.Cost, asked = counted(valueCost)
						cfg.Hasher = identity
						c := newCache(t, cfg)
						if old != absent {
							c.Set(1, old)
						}
						asked.Store(0)
						tc.write(c, value)
						c.Get(1)
						c.SetTTL(1, time.Hour)
						require.NoError(t, c.Resize(5, 0))
						require.Equal(t, map[int]int64{1: int64(value)}, costsIn(t, c), "over %d", old)
						require.EqualValues(t, 1, asked.Load(), "%d over %d", value, old)
					}
				}
			})
		}
	}
}

func TestAPolicyHearsOfEachNewCost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		spy := newCostSpy()
		c := newCache(t, intConfig{MaxEntries: 10, Cost: valueCost, Hasher: identity, Policy: spy, RefreshAfter: time.Minute})
		for _, value := range []int{5, 1, math.MaxInt, 0, 7, -3, math.MinInt} {
			c.SetWithTTL(1, value, time.Hour)
			assert.EqualValues(t, max(value, 1), spy.costs[1])
		}
		passTime(time.Minute)
		requireLoaded(t, c, 1, loadsValue(8), math.MinInt)
		synctest.Wait()
		assert.EqualValues(t, 8, spy.costs[1], "after a refresh")
	})
}

func TestWithoutACostFunctionEveryCostIsOne(t *testing.T) {
	c := newCache(t, intConfig{Weigher: weighValue, Hasher: identity})
	c.Set(1, 50)
	assert.Equal(t, map[int]int64{1: 1}, costsIn(t, c))
}

func TestCostsSurviveRebuildsAndEveryPolicy(t *testing.T) {
	const lasting, passing = 300, 5000
	cost, asked := counted(valueCost)
	spy := newCostSpy()
	c := newCache(t, intConfig{MaxEntries: 100_000, Cost: cost, Hasher: identity, Policy: spy})
	want := make(map[int]int64)
	for key := 1; key <= lasting; key++ {
		c.Set(key, key)
		want[key] = int64(key)
	}
	// Only a rebuild tells the policy of these keys again.
	requireToldAgain := func(reshape func()) {
		clear(spy.costs)
		reshape()
		for key, cost := range want {
			require.Equal(t, cost, spy.costs[key], "key %d", key)
		}
	}
	requireToldAgain(func() { fill(c, lasting+1, lasting+1+passing) })
	requireToldAgain(func() { c.DeleteFunc(func(key, _ int) bool { return key > lasting }) })

	for _, f := range allPolicies() {
		require.NoError(t, c.SetPolicy(f))
		require.Equal(t, want, costsIn(t, c), f.Name())
	}
	assert.EqualValues(t, lasting+passing, asked.Load())
}
