package sim

import (
	"slices"

	"github.com/dashcache/dashcache/policy"
)

// Resize moves the entries to a new segment with the given number of slots.
// Unless the policy is a [policy.Forker], that empties s.
func (s *Segment) Resize(slots int) *Segment {
	return s.rebuild(slots, 1, func(uint64) int { return 0 })[0]
}

// Split is like [Segment.Resize], but makes two segments: one of the entries
// that pass test, and one of the rest.
func (s *Segment) Split(slots int, test func(hash uint64) bool) (passed, failed *Segment) {
	halves := s.rebuild(slots, 2, func(hash uint64) int {
		if test(hash) {
			return 0
		}
		return 1
	})
	return halves[0], halves[1]
}

func (s *Segment) rebuild(slots, n int, partOf func(hash uint64) int) []*Segment {
	parts := make([]*Segment, n)
	if forker, ok := s.policy.(policy.Forker); ok {
		for i := range parts {
			to := newSegment(s.factory, slots)
			moved := slices.Repeat([]int{policy.None}, s.Slots())
			for e := range s.All() {
				if partOf(e.Hash) == i {
					moved[e.Slot] = to.place(e.Hash, e.Weight, e.Cost, e.Counter.Load()).Slot
				}
			}
			to.adopt(forker.Fork(to, moved))
			parts[i] = to
		}
	} else {
		for i := range parts {
			parts[i] = New(s.factory, slots)
		}
		for s.Len() > 0 {
			e := s.entries[s.Victim(0)]
			s.Remove(e.Slot, false)
			parts[partOf(e.Hash)].Insert(e.Hash, e.Weight, e.Cost, e.Counter.Load())
		}
	}
	for _, part := range parts {
		part.err = s.err
	}
	return parts
}
