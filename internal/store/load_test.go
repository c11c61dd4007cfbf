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
