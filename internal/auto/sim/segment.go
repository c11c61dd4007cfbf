// Package sim simulates one segment of a cache, with hashes for keys and no
// values, and drives a policy as the cache would.
package sim

import (
	"cmp"
	"fmt"
	"iter"

	"github.com/dashcache/dashcache/freq"
	"github.com/dashcache/dashcache/internal/reuse"
	"github.com/dashcache/dashcache/policy"
)

// Segment is a [policy.Segment] together with its policy. It never evicts or
// grows by itself, and is not safe for concurrent use.
type Segment struct {
	factory  policy.Factory
	policy   policy.Policy
	listener policy.HitListener // nil if the policy does not listen
	reuse    *reuse.Policy      // nil unless it is Reuse

	entries  []policy.Entry  // by slot
	counters []*freq.Counter // by slot; kept for the slot's next entry
	slotOf   map[uint64]int
	free     []int
	weight   int64
	err      error
}

// New returns an empty segment with the given number of slots.
func New(f policy.Factory, slots int) *Segment {
	s := newSegment(f, slots)
	s.adopt(f.New(s))
	return s
}

func newSegment(f policy.Factory, slots int) *Segment {
	s := &Segment{
		factory:  f,
		entries:  make([]policy.Entry, slots),
		counters: make([]*freq.Counter, slots),
		slotOf:   map[uint64]int{},
		free:     make([]int, slots),
	}
	for slot := range slots {
		s.entries[slot].Slot, s.free[slot] = slot, slot
	}
	return s
}

func (s *Segment) adopt(p policy.Policy) {
	if p == nil {
		panic("New or Fork returned a nil Policy")
	}
	s.policy = p
	s.listener, _ = p.(policy.HitListener)
	if s.factory == policy.Reuse() {
		s.reuse = p.(interface{ Core() *reuse.Policy }).Core()
	}
}

// Slots implements [policy.Segment].
func (s *Segment) Slots() int { return len(s.entries) }

// Entry implements [policy.Segment].
func (s *Segment) Entry(slot int) policy.Entry { return s.entries[slot] }

// KeyHash implements [policy.Segment].
func (s *Segment) KeyHash(slot int) uint64 {
	if !s.holds(slot) {
		panic(fmt.Sprintf("asked for the key of slot %d, which holds no entry", slot))
	}
	return s.entries[slot].Hash
}

// CompareKeys implements [policy.Segment].
func (s *Segment) CompareKeys(a, b int) int { return cmp.Compare(s.KeyHash(a), s.KeyHash(b)) }

func (s *Segment) holds(slot int) bool {
	return slot >= 0 && slot < len(s.entries) && s.entries[slot].Counter != nil
}

// TrialShare returns the share that Reuse has learnt, or 0 under another policy.
func (s *Segment) TrialShare() uint16 {
	if s.reuse == nil {
		return 0
	}
	return s.reuse.Share()
}

// Len returns the number of entries.
func (s *Segment) Len() int { return len(s.entries) - len(s.free) }

// Weight returns the total weight of the entries.
func (s *Segment) Weight() int64 { return s.weight }

// Err describes the first bad victim that the policy named, here or in a
// segment that this one was rebuilt from.
func (s *Segment) Err() error { return s.err }

// Find returns the slot of the entry with the given hash.
func (s *Segment) Find(hash uint64) (slot int, ok bool) {
	slot, ok = s.slotOf[hash]
	return slot, ok
}

// All yields the entries in slot order.
func (s *Segment) All() iter.Seq[policy.Entry] {
	return func(yield func(policy.Entry) bool) {
		for _, e := range s.entries {
			if e.Counter != nil && !yield(e) {
				return
			}
		}
	}
}

// NextSlot returns the slot that the next insert takes. There must be one.
func (s *Segment) NextSlot() int { return s.free[len(s.free)-1] }

// Insert adds an entry whose counter starts at count. There must be a free
// slot, and no entry with that hash.
func (s *Segment) Insert(hash uint64, weight, cost int64, count int) {
	s.policy.Insert(s.place(hash, weight, cost, count))
}

func (s *Segment) place(hash uint64, weight, cost int64, count int) policy.Entry {
	slot := s.NextSlot()
	s.free = s.free[:len(s.free)-1]
	if s.counters[slot] == nil {
		s.counters[slot] = new(freq.Counter)
	}
	s.counters[slot].Swap(count)
	s.entries[slot] = policy.Entry{Slot: slot, Hash: hash, Weight: weight, Cost: cost, Counter: s.counters[slot]}
	s.slotOf[hash] = slot
	s.weight += weight
	return s.entries[slot]
}

// Hit reads the entry in a slot.
func (s *Segment) Hit(slot int) {
	e := s.entries[slot]
	e.Counter.Increment()
	if s.listener != nil {
		s.listener.Hit(e)
	}
}

// Miss reads a key that is not there.
func (s *Segment) Miss(hash uint64) {
	if s.reuse != nil {
		s.reuse.Miss(hash)
	}
}

// Update overwrites the entry in a slot.
func (s *Segment) Update(slot int, weight, cost int64) {
	e := &s.entries[slot]
	oldWeight := e.Weight
	e.Weight, e.Cost = weight, cost
	s.weight += weight - oldWeight
	s.policy.Update(*e, oldWeight)
}

// MoveCounter moves the count of an entry, as an overwrite in the cache may.
func (s *Segment) MoveCounter(slot int) {
	moved := new(freq.Counter)
	moved.Swap(s.counters[slot].Load())
	s.entries[slot].Counter, s.counters[slot] = moved, moved
}

// Remove empties a slot.
func (s *Segment) Remove(slot int, evicted bool) {
	e := s.entries[slot]
	s.policy.Remove(e, evicted)
	s.entries[slot] = policy.Entry{Slot: slot}
	s.free = append(s.free, slot)
	delete(s.slotOf, e.Hash)
	s.weight -= e.Weight
}

// Victim asks the policy for a victim. If it names no entry, Victim picks one
// itself and sets [Segment.Err]. The segment must not be empty.
func (s *Segment) Victim(newcomer uint64) int {
	slot := s.policy.Victim(newcomer)
	if s.holds(slot) {
		return slot
	}
	if s.err == nil {
		s.err = s.badVictim(slot)
	}
	for e := range s.All() {
		return e.Slot
	}
	return policy.None
}

func (s *Segment) badVictim(slot int) error {
	switch {
	case slot == policy.None:
		return fmt.Errorf("no victim: Victim returned None with %d of %d slots occupied", s.Len(), s.Slots())
	case slot < 0 || slot >= s.Slots():
		return fmt.Errorf("victim out of range: Victim returned slot %d, and the segment has %d", slot, s.Slots())
	default:
		return fmt.Errorf("empty victim: Victim returned slot %d, which holds no entry", slot)
	}
}
