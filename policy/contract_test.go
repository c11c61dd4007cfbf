package policy_test

import (
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/internal/auto/sim"
	"github.com/dashcache/dashcache/internal/race"
	"github.com/dashcache/dashcache/policy"
	"github.com/dashcache/dashcache/policy/policytest"
)

var builtins = []policy.Factory{
	policy.Reuse(), policy.Coldest(), policy.GDSF(), policy.LFUDA(), policy.LRU(),
	policy.FIFO(), policy.SIEVE(), policy.S3FIFO(), policy.ARC(), policy.Auto(),
}

func forEachBuiltin(t *testing.T, test func(*testing.T, policy.Factory)) {
	for _, f := range builtins {
		t.Run(f.Name(), func(t *testing.T) { test(t, f) })
	}
}

func TestBuiltinsKeepTheContract(t *testing.T) {
	forEachBuiltin(t, func(t *testing.T, f policy.Factory) { require.NoError(t, policytest.Check(f)) })
}

func TestBuiltinsForkAndOnlySomeListen(t *testing.T) {
	listeners := map[string]bool{"lru": true, "arc": true, "gdsf": true, "lfuda": true}
	forEachBuiltin(t, func(t *testing.T, f policy.Factory) {
		p := f.New(sim.New(f, 7))
		require.Implements(t, (*policy.Forker)(nil), p)
		_, listens := p.(policy.HitListener)
		require.Equal(t, listeners[f.Name()], listens)
	})
}

func filled(f policy.Factory, n int) *sim.Segment {
	s := sim.New(f, n)
	for key := range uint64(n) {
		s.Insert(hashOf(key), 1, 1, 0)
	}
	return s
}

func TestHitsDoNotAllocate(t *testing.T) {
	if race.Enabled {
		t.Skip("the race detector allocates")
	}
	forEachBuiltin(t, func(t *testing.T, f policy.Factory) {
		s := filled(f, 100)
		require.Zero(t, testing.AllocsPerRun(1, func() {
			for slot := range 100 {
				s.Hit(slot)
			}
		}))
	})
}

// besieged gives a policy a segment whose entries are read again between any
// two looks at them.
type besieged struct{ policy.Factory }

func (b besieged) New(s policy.Segment) policy.Policy {
	return b.Factory.New(&besiegedSegment{Segment: s})
}

type besiegedSegment struct {
	policy.Segment
	looks int
}

func (s *besiegedSegment) Entry(slot int) policy.Entry {
	if s.looks++; s.looks > 100*s.Slots() {
		panic("the search for a victim does not end")
	}
	e := s.Segment.Entry(slot)
	if e.Counter != nil {
		e.Counter.Swap(3)
	}
	return e
}

func TestReadersCannotStallAnEviction(t *testing.T) {
	forEachBuiltin(t, func(t *testing.T, f policy.Factory) {
		s := filled(besieged{f}, 50)
		require.NotPanics(t, func() { s.Victim(hashOf(50)) })
		require.NoError(t, s.Err())
	})
}

func drain(s *sim.Segment) (order []uint64) {
	for s.Len() > 0 {
		slot := s.Victim(0)
		order = append(order, s.Entry(slot).Hash)
		s.Remove(slot, true)
	}
	return order
}

// The other policies also weigh the lengths of their queues, which a split
// changes.
func TestSplitKeepsTheOrder(t *testing.T) {
	for _, f := range []policy.Factory{policy.FIFO(), policy.LRU(), policy.SIEVE(), policy.GDSF(), policy.Coldest()} {
		t.Run(f.Name(), func(t *testing.T) {
			c := &rebuiltCache{sim.New(f, 1), bounds{60, 0, mixedWeight}, map[uint64]uint64{}}
			for i := range uint64(500) {
				if key := hashOf(i) % 150; !c.get(key) {
					c.set(key)
				}
			}
			even, odd := c.Split(c.Slots(), func(hash uint64) bool { return hash%2 == 0 })
			var want [2][]uint64
			for _, hash := range drain(c.Segment) {
				want[hash%2] = append(want[hash%2], hash)
			}
			require.Equal(t, want, [2][]uint64{drain(even), drain(odd)})
		})
	}
}

func TestCachesShareNothingThroughAFactory(t *testing.T) {
	forEachBuiltin(t, func(t *testing.T, shared policy.Factory) {
		evictions := func(f policy.Factory, from uint64) (log []uint64) {
			cfg := churnConfig
			cfg.OnRemove = onEvict(&log)
			c := newCache(f, cfg)
			for i := range uint64(8000) {
				churn(c, from+i)
			}
			return log
		}
		var together [3][]uint64
		var wg sync.WaitGroup
		for i := range together {
			wg.Go(func() { together[i] = evictions(shared, uint64(i)<<20) })
		}
		wg.Wait()
		for i, got := range together {
			own, err := policy.Parse(shared.Name())
			require.NoError(t, err)
			require.NotEmpty(t, got)
			require.True(t, slices.Equal(evictions(own, uint64(i)<<20), got), "cache %d", i)
		}
	})
}
