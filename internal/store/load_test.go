package store

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/internal/keymap"
	"github.com/dashcache/dashcache/policy"
	"github.com/dashcache/dashcache/weight"
)

// countedLoads counts how often a store looks among its loads.
type countedLoads struct {
	keymap.Map[int, bool]
	looks int
}

func (l *countedLoads) Filter() *keymap.Filter { return &l.Map.Filter }
func (l *countedLoads) Revoke(uint64, int)     { l.looks++ }
func (l *countedLoads) RevokeAll()             { l.looks++ }

func TestAWriteLooksAmongTheLoadsOnceAtMostAndOnlyIfOneIsNear(t *testing.T) {
	const writes = 5000 // enough to grow, split and evict
	for inFlight, want := range map[int]struct{ least, most int }{0: {0, 0}, 1: {1, writes / 50}, 32_000: {writes, writes}} {
		s, loads := new(Store[int, int]), new(countedLoads)
		s.Init(Options{Limits: weight.Amount{Entries: writes / 2}, Policy: policy.Reuse()}, Funcs[int, int]{}, loads)
		for key := range inFlight {
			loads.Store(s.Hash(key), key, true)
		}
		putRange(s, 0, writes)
		require.GreaterOrEqual(t, loads.looks, want.least, "with %d in flight", inFlight)
		require.LessOrEqual(t, loads.looks, want.most, "with %d in flight", inFlight)
	}
}

func TestTryFillGivesUpRatherThanWaitOrRunAPolicy(t *testing.T) {
	s := newStore(t, Options{Limits: weight.Amount{Entries: 10}}, Funcs[int, int]{})
	try := func(key int) bool {
		require.True(t, s.FillsQuickly(s.Hash(key)))
		filled := s.TryFill(s.Hash(key), key, key, nil)
		require.Equal(t, filled, s.Contains(key))
		return filled
	}
	put(s, 0, 0) // a new segment has no policy yet
	require.True(t, try(1))

	g := s.lockAsIs(s.Hash(2))
	require.False(t, try(2), "the segment is locked")
	g.Unlock()

	s.Clear()
	all := weight.Amount{Entries: 10}
	s.budget.Add(all)
	require.False(t, try(3), "the room is elsewhere")
	s.budget.Add(weight.Amount{Entries: -all.Entries})

	s.settings.Store(s.newSettings(policy.LRU(), all))
	require.False(t, try(4), "the segment has yet to adopt a policy")
	s.SetPolicy(policy.LRU())
	require.False(t, s.FillsQuickly(s.Hash(4)))
}
