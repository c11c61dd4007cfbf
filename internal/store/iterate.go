package store

import "github.com/dashcache/dashcache/internal/keys"

// listed is an entry that an iteration has yet to yield.
type listed struct {
	hash  uint64
	entry *header
}

// list yields each entry that a segment held when the walk came to it.
func (c *core) list(yield func(listed) bool) {
	var items []listed
	walk(func(first uint64) (uint64, bool) {
		// Listing under the lock keeps out a key that leaves and returns in
		// a later slot. A merge may have brought in hashes below first.
		g := c.lockAsIs(first)
		items = items[:0]
		for slot, e := range g.All {
			if e.Hash() >= first {
				items = append(items, listed{g.HashAt(slot), e})
			}
		}
		g.Unlock()
		for _, item := range items {
			if !yield(item) {
				return 0, false
			}
		}
		return g.Span().Last(), true
	})
}

// entries yields each live entry with its hash.
func (s *Store[K, V]) entries(yield func(uint64, *header) bool) {
	s.list(func(item listed) bool {
		e := item.entry
		if key := s.entry(e).Key(); keys.SelfEqual(key) {
			e = s.peek(item.hash, key)
		} else if _, ok := s.segmentOf(item.hash).SlotOf(item.hash, e); !ok || s.expired(e) {
			e = nil
		}
		return e == nil || yield(item.hash, e)
	})
}

// All yields each key that is present throughout once, and any other at most once.
func (s *Store[K, V]) All(yield func(K, V) bool) {
	s.entries(func(_ uint64, e *header) bool { return yield(s.entry(e).Key(), s.entry(e).Value()) })
}

// DeleteFunc removes the entries for which del returns true, unless they have another
// value by then, and returns how many.
func (s *Store[K, V]) DeleteFunc(del func(K, V) bool) (deleted int) {
	s.entries(func(hash uint64, e *header) bool {
		key, value := s.entry(e).Key(), s.entry(e).Value()
		if !del(key, value) {
			return true
		}
		w := s.newWrite(hash, key)
		s.mutate(&w, func() Op {
			// A new deadline comes with a new entry, so it is the values that count.
			if w.found && (w.claim == e && s.entry(e).Holds(value) || same(w.old, value)) {
				deleted++
				return Delete
			}
			// A key that holds a NaN can be found only by its entry.
			if slot, ok := w.seg.SlotOf(hash, e); ok && !w.found {
				deleted++
				w.discard(w.seg, slot, Deleted)
			}
			return Keep
		})
		return true
	})
	return deleted
}
