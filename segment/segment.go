package segment

import "github.com/dashcache/dashcache/internal/table"

// Span is the range of hashes that share their top Depth bits.
type Span struct {
	// First is the lowest hash in the span.
	First uint64
	// Depth is from 0, which spans every hash, to 28.
	Depth uint8
}

// Last returns the highest hash in the span.
func (s Span) Last() uint64 { return table.Span(s).Last() }

// Contains reports whether hash is in the span.
func (s Span) Contains(hash uint64) bool { return table.Span(s).Contains(hash) }

// Segment holds the entries of one [Span], and embeds a sync.Mutex. Call Init first.
//
// Find, Guess, At, Slots, Span, Prefetch and Address need no lock.
// Everything else does. The fields that follow an embedded Segment share the
// lock's cache line, which a writer has anyway.
type Segment[K comparable, V any] table.Table

func (s *Segment[K, V]) table() *table.Table { return (*table.Table)(s) }

// Init makes room for at least n entries.
func (s *Segment[K, V]) Init(span Span, n int) { s.table().Init(table.Span(span), n) }

// Span returns the hashes that belong here.
func (s *Segment[K, V]) Span() Span { return Span(s.table().Span()) }

// Slots returns the number of slots.
func (s *Segment[K, V]) Slots() int { return s.table().Slots() }

// Len returns the number of entries.
func (s *Segment[K, V]) Len() int { return s.table().Len() }

// Full reports whether the segment must be replaced before the next Insert.
func (s *Segment[K, V]) Full() bool { return s.table().Full() }

// Retire marks the segment as replaced. It must not be changed afterwards.
func (s *Segment[K, V]) Retire() { s.table().Retire() }

// Retired reports whether the segment was replaced.
func (s *Segment[K, V]) Retired() bool { return s.table().Retired() }

// Find returns the entry of key and its slot, or nil.
func (s *Segment[K, V]) Find(hash uint64, key K) (slot int, e *Entry[K, V]) {
	t := (*table.Table)(s)
	home := t.Home(hash)
	for i := home; ; {
		b := t.Bucket(i)
		c := b.Control()
		for m := c.Match(hash); m != 0; m = m.Rest() {
			// The slot may have changed hands since c was loaded; the key decides.
			if e := table.As[Entry[K, V]](b.At(m.First())); e != nil && e.key == key {
				return i*table.BucketSlots + m.First(), e
			}
		}
		if i = t.Next(i); !c.Overflowed() || i == home {
			return 0, nil
		}
	}
}

// Guess returns the entry that a key with this hash most likely has, or another,
// or nil. It is right about 19 times in 20.
func (s *Segment[K, V]) Guess(hash uint64) *Entry[K, V] {
	_, e := s.table().HomeBucket(hash).Guess(hash)
	return table.As[Entry[K, V]](e)
}

// At returns the entry in a slot, or nil.
func (s *Segment[K, V]) At(slot int) *Entry[K, V] { return table.As[Entry[K, V]](s.table().At(slot)) }

// HashBits are the bits of a hash that the table uses and keeps.
const HashBits = table.HashBits

// HashAt returns the [HashBits] of the entry in an occupied slot.
func (s *Segment[K, V]) HashAt(slot int) uint64 { return s.table().HashAt(slot) }

// Insert adds an entry whose key is absent to a segment that is not full, and
// returns its slot.
func (s *Segment[K, V]) Insert(hash uint64, e *Entry[K, V]) (slot int) {
	return s.table().Insert(hash, table.HeaderOf(e))
}

// Replace puts an entry with the same key in an occupied slot.
func (s *Segment[K, V]) Replace(slot int, e *Entry[K, V]) { s.table().Replace(slot, table.HeaderOf(e)) }

// Remove empties an occupied slot.
func (s *Segment[K, V]) Remove(slot int) { s.table().Remove(slot) }

// Count returns the number of entries within span.
func (s *Segment[K, V]) Count(span Span) (n int) {
	for _, e := range s.table().All {
		if span.Contains(e.Hash()) {
			n++
		}
	}
	return n
}

// CopyFrom inserts those entries of src that belong here, and calls moved with
// each and its slots. There must be room for them.
func (s *Segment[K, V]) CopyFrom(src *Segment[K, V], moved func(e *Entry[K, V], from, to int)) {
	for slot, e := range src.table().All {
		if s.Span().Contains(e.Hash()) {
			moved(src.At(slot), slot, s.table().Insert(src.HashAt(slot), e))
		}
	}
}
