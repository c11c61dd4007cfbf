package concurrent

import (
	"github.com/dashcache/dashcache/internal/keys"
	"github.com/dashcache/dashcache/policy"
	"github.com/dashcache/dashcache/segment"
)

// view shows a segment to its policy.
type view[K comparable, V any] struct {
	segment *seg[K, V]
	hasher  *keys.Hasher[K]
}

func (v *view[K, V]) Slots() int { return v.segment.Slots() }

func (v *view[K, V]) Entry(slot int) policy.Entry {
	if uint(slot) < uint(v.segment.Slots()) {
		if e := v.segment.At(slot); e != nil {
			return describe(slot, v.segment.HashAt(slot), e)
		}
	}
	return policy.Entry{Slot: slot}
}

// Address is no part of policy.Segment. It lets Reuse prefetch.
func (v *view[K, V]) Address(slot int) uintptr { return v.segment.Address(slot) }

func (v *view[K, V]) KeyHash(slot int) uint64 {
	return v.hasher.Unmixed(v.segment.At(slot).Key())
}

func (v *view[K, V]) CompareKeys(a, b int) int {
	return v.hasher.Compare(v.segment.At(a).Key(), v.segment.At(b).Key())
}

func describe[K comparable, V any](slot int, hash uint64, e *entry[K, V]) policy.Entry {
	return policy.Entry{Slot: slot, Hash: policyHash(hash), Weight: e.Weight(), Cost: 1, Counter: e.Counter()}
}

// policyHash spreads the bits that the table keeps over a whole word. Each step
// can be undone, so a result is 0 only if its input is, and that has a bit set.
func policyHash(hash uint64) uint64 {
	h := hash&segment.HashBits | 0x80
	h = (h ^ h>>27) * 0x9e3779b97f4a7c15
	return h ^ h>>32
}

// newPolicy returns an empty policy for s.
func (c *Cache[K, V]) newPolicy(s *seg[K, V], r *rule) policy.Policy {
	p := r.factory().New(&view[K, V]{s, &c.hasher})
	if _, ok := p.(policy.HitListener); ok && !r.listens.Load() {
		r.listens.Store(true)
		r.observed.Store(true)
	}
	return p
}

// evictionOrder returns the occupied slots of s, the first to go first. It uses
// up the segment's policy, and makes do if there is none or it misbehaves.
func evictionOrder[K comparable, V any](s *seg[K, V]) []int {
	if s.Len() == 0 {
		return nil
	}
	// Policies wear counters down as they look for victims, so note them first.
	// A count is kept plus one, and cleared once its slot is in the order.
	counts := make([]uint8, s.Slots())
	for slot := range counts {
		if e := s.At(slot); e != nil {
			counts[slot] = uint8(e.Counter().Load() + 1)
		}
	}
	order := make([]int, 0, s.Len())
	take := func(slot int) {
		s.At(slot).Counter().Swap(int(counts[slot]) - 1)
		counts[slot] = 0
		order = append(order, slot)
	}
	p := s.policy
	s.policy = nil
	for p != nil && len(order) < s.Len() {
		slot := p.Victim(0)
		if uint(slot) >= uint(len(counts)) || counts[slot] == 0 {
			break
		}
		p.Remove(describe(slot, s.HashAt(slot), s.At(slot)), false)
		take(slot)
	}
	for slot, count := range counts {
		if count != 0 {
			take(slot)
		}
	}
	return order
}

// seed inserts slots into the policy of s.
func seed[K comparable, V any](s *seg[K, V], slots []int) {
	if p := s.policy; p != nil {
		for _, slot := range slots {
			p.Insert(describe(slot, s.HashAt(slot), s.At(slot)))
		}
	}
}

// observe passes a hit on to those who asked. It never waits.
func (c *Cache[K, V]) observe(r *rule, hash uint64, e *entry[K, V]) {
	if contest := r.contest.Load(); contest != nil {
		contest.Hit(policyHash(hash), e.Weight(), 1)
	}
	if r.listens.Load() {
		tellHit(c.segmentOf(hash), hash, e)
	}
}

// tellHit tells the policy of s of a hit, unless s is busy.
func tellHit[K comparable, V any](s *seg[K, V], hash uint64, e *entry[K, V]) {
	if !s.TryLock() {
		return
	}
	heard := false
	defer func() {
		if !heard {
			s.rule, s.policy = nil, nil
		}
		s.Unlock()
	}()
	if listener, ok := s.policy.(policy.HitListener); ok && s.rule != nil && !s.Retired() {
		if slot, now := s.Find(hash, e.Key()); now == e {
			listener.Hit(describe(slot, hash, e))
		}
	}
	heard = true
}
