package reuse

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/freq"
)

// A segment holds up to limit keys under a Policy.
type segment struct {
	*Policy
	limit   int
	entries []entry // by slot
	slots   map[uint64]int
	free    []int
}

type entry struct {
	hash    uint64
	weight  int64
	counter freq.Counter
}

func newSegment(limit, slots int) *segment {
	s := &segment{Policy: new(Policy), limit: limit, entries: make([]entry, slots), slots: map[uint64]int{}}
	for slot := range slots {
		s.free = append(s.free, slot)
	}
	s.Init(s, slots)
	return s
}

func hashOf(key int) uint64 { return rand.NewPCG(uint64(key), 0).Uint64() }

func (s *segment) Counter(slot int) *freq.Counter { return &s.entries[slot].counter }
func (s *segment) Weight(slot int) int64          { return s.entries[slot].weight }

func (s *segment) get(key int) bool {
	slot, ok := s.slots[hashOf(key)]
	if ok {
		s.Counter(slot).Increment()
	} else {
		s.Miss(hashOf(key))
	}
	return ok
}

func (s *segment) set(key int, weight int64) {
	hash := hashOf(key)
	if slot, ok := s.slots[hash]; ok {
		old := s.entries[slot].weight
		s.entries[slot].weight = weight
		s.Reweigh(slot, old, weight)
		return
	}
	for len(s.slots) >= s.limit {
		s.remove(s.Victim(hash), true)
	}
	s.Insert(s.place(hash, weight, 0), hash, weight)
}

func (s *segment) place(hash uint64, weight int64, count int) (slot int) {
	slot, s.free = s.free[len(s.free)-1], s.free[:len(s.free)-1]
	s.entries[slot].hash, s.entries[slot].weight, s.slots[hash] = hash, weight, slot
	s.Counter(slot).Swap(count)
	return slot
}

func (s *segment) delete(key int) {
	if slot, ok := s.slots[hashOf(key)]; ok {
		s.remove(slot, false)
	}
}

func (s *segment) remove(slot int, evicted bool) {
	e := &s.entries[slot]
	s.Remove(slot, e.hash, e.weight, evicted)
	delete(s.slots, e.hash)
	e.hash, s.free = 0, append(s.free, slot)
}

// rebuilt returns a copy of s with so many slots.
func (s *segment) rebuilt(slots int) *segment {
	to, moved := newSegment(s.limit, slots), slices.Repeat([]int{-1}, len(s.entries))
	for slot := range s.entries {
		if e := &s.entries[slot]; e.hash != 0 {
			moved[slot] = to.place(e.hash, e.weight, e.counter.Load())
		}
	}
	s.Fork(to.Policy, to, slots, moved)
	return to
}

// queued returns the hashes in a queue, from its head.
func (s *segment) queued(q queue) (hashes []uint64) {
	for position := s.ends[q].head; position != s.ends[q].tail; position++ {
		if it := *s.rings[q].at(position); it != hole {
			hashes = append(hashes, s.entries[s.slotOf(it)].hash)
		}
	}
	return hashes
}

// check requires that each entry is queued once, and that the totals agree.
func (s *segment) check(t *testing.T) {
	t.Helper()
	seen, want := map[uint64]bool{}, weights{weightlessInserts: s.weightlessInserts}
	for q := range main + 1 {
		hashes := s.queued(q)
		require.Len(t, hashes, s.count(q))
		require.True(t, s.empty(q) || s.head(q) != hole)
		for _, hash := range hashes {
			slot, ok := s.slots[hash]
			if !ok || seen[hash] {
				t.Fatalf("hash %x is gone, or is queued twice", hash)
			}
			seen[hash] = true
			want.addWeight(q, s.Weight(slot))
		}
	}
	require.Len(t, seen, len(s.slots))
	require.Equal(t, want, s.weights)
}
