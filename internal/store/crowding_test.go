package store

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/policy"
	"github.com/dashcache/dashcache/weight"
)

// churn inserts n new keys, as if one writer in oneIn had waited for its lock.
func churn(s *Store[int, int], n, oneIn int) {
	first := int(s.Count(Inserts))
	for key := first; key < first+n; key++ {
		if key%oneIn == 0 {
			locate(s, key).g.noteLock(false)
		}
		put(s, key, key)
	}
}

func identity(key int) uint64 { return uint64(key) }

func TestSegmentsSplitWhileTheyAreCrowded(t *testing.T) {
	const limit = 1000
	s := newStore(t, Options{Limits: weight.Amount{Entries: limit}}, Funcs[int, int]{Hasher: identity})
	for _, phase := range []struct{ oneIn, segments int }{{20, 1}, {4, 8}, {64, 8}, {500, 1}, {4, 8}} {
		churn(s, 200_000, phase.oneIn)
		require.Len(t, s.Shares(), phase.segments, "with 1 in %d waiting", phase.oneIn)
		require.Equal(t, limit, s.Len())
	}

	for key := range int(s.Count(Inserts)) {
		s.Delete(key)
	}
	assert.Len(t, s.Shares(), 1, "once it is empty")
}

func TestCrowdingSplitsNoSegmentThatWouldEvictWorse(t *testing.T) {
	limits := weight.Amount{Entries: 1000}
	for name, s := range map[string]*Store[int, int]{
		"LRU":     newStore(t, Options{Limits: limits, Policy: policy.LRU()}, Funcs[int, int]{}),
		"Auto":    newStore(t, Options{Limits: limits, Policy: policy.Auto()}, Funcs[int, int]{}),
		"weighed": newStore(t, Options{Limits: limits}, Funcs[int, int]{Weigher: func(int, int) int64 { return 2 }}),
		"tiny":    newStore(t, Options{Limits: weight.Amount{Entries: minCrowdedEntries - 1}}, Funcs[int, int]{}),
	} {
		churn(s, 10_000, 2)
		assert.Len(t, s.Shares(), 1, name)
	}
}

func TestNewSettingsMergeSegmentsThatWereCrowded(t *testing.T) {
	for name, change := range map[string]func(*Store[int, int]){
		"the same limit": func(s *Store[int, int]) { s.Resize(weight.Amount{Entries: 1000}) },
		"a lower one":    func(s *Store[int, int]) { s.Resize(weight.Amount{Entries: 300}) },
		"a policy":       func(s *Store[int, int]) { s.SetPolicy(policy.LRU()) },
	} {
		s := newStore(t, Options{Limits: weight.Amount{Entries: 1000}}, Funcs[int, int]{Hasher: identity})
		churn(s, 20_000, 2)
		require.Len(t, s.Shares(), 8)
		change(s)
		assert.Len(t, s.Shares(), 1, name)
	}
}

func TestSegmentsThatSplitForTheirSizeAreNotTakenForCrowded(t *testing.T) {
	s := newStore(t, Options{Limits: weight.Amount{Entries: 20_000}}, Funcs[int, int]{Hasher: identity})
	churn(s, 400, 1<<30)
	s.segmentOf(0).waits = 2 * crowded
	s.withSegment(0, func(t *txn, _ *seg) { t.review() })
	require.True(t, s.segmentOf(0).spread)
	churn(s, 20_000, 1<<30)
	assert.False(t, s.segmentOf(0).spread)
}

// Clear and Resize remove from segments other than that of a key being written.
func TestACrowdedSegmentSplitsUnderAnyRemoval(t *testing.T) {
	s := newStore(t, Options{Limits: weight.Amount{Entries: 4000}}, Funcs[int, int]{Hasher: identity})
	churn(s, 8000, 1<<30)
	before := len(s.Shares())
	s.segmentOf(1 << 63).waits = 2 * crowded
	s.Resize(weight.Amount{Entries: 3000})
	assert.Len(t, s.Shares(), before+1)
}
