package store

import (
	"sync/atomic"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/dashcache/dashcache/internal/table"
	"github.com/dashcache/dashcache/segment"
)

// Get returns the value of key, and counts as a use and as a hit or a miss. It is use,
// cut down to the common hit so that nearly all is inlined.
func (s *Store[K, V]) Get(key K) (value V, ok bool) {
	var hash uint64
	if s.hasher.IsWord() {
		hash = s.hasher.Word(key)
	} else if text, seed, ok := s.hasher.ShortText(key); ok {
		hash = xxh3.HashStringSeed(text, seed)
	} else {
		hash = s.hasher.Hash(key)
	}
	g := s.segmentOf(hash)
	_, h := g.HomeBucket(hash).Guess(hash)
	e := table.As[segment.Entry[K, V]](h)
	if e == nil || e.Key() != key {
		return s.valueOf(s.use(hash, key))
	}
	if g.mode()&(hearsHits|contested) != 0 || h.Has(table.Timed) && !s.schedule.Far(h.Deadline().Load(), s.idleMargin) {
		return s.valueOf(s.useFound(g, hash, h))
	}
	h.Counter().Increment()
	value = e.Value()
	if s.countsReads {
		s.events.Mine().Add(int(Hits))
	}
	return value, true
}

// Load is Get for a map. A nil store is empty, and one that counts nothing has neither
// deadlines nor a policy to keep up. It loads the pointer itself, so that its caller is
// small enough to be inlined.
func Load[K comparable, V any](p *atomic.Pointer[Store[K, V]], key K) (value V, ok bool) {
	s := p.Load()
	if s == nil {
		_ = map[K]struct{}(nil)[key] // panics on an unhashable key, as a built-in map does
		return value, false
	}
	if s.countsWrites {
		return s.Get(key)
	}
	var hash uint64
	if s.hasher.IsWord() {
		hash = s.hasher.Word(key)
	} else if text, seed, ok := s.hasher.ShortText(key); ok {
		hash = xxh3.HashStringSeed(text, seed)
	} else {
		hash = s.hasher.Hash(key)
	}
	_, h := s.segmentOf(hash).HomeBucket(hash).Guess(hash)
	e := table.As[segment.Entry[K, V]](h)
	if e == nil || e.Key() != key {
		return s.valueOf(s.peek(hash, key))
	}
	return e.Value(), true
}

// use returns the live entry of key, as a read that counts.
func (s *Store[K, V]) use(hash uint64, key K) *header {
	g := s.segmentOf(hash)
	_, e := s.table(g).Find(hash, key)
	return s.useFound(g, hash, table.HeaderOf(e))
}

// useFound is the rest of use, given the entry that g has for the key, or nil.
func (s *Store[K, V]) useFound(g *seg, hash uint64, e *header) *header {
	if e != nil && e.Has(table.Timed) && !s.alive(e, renew) {
		e = s.lookPast(hash, e, renew)
	}
	if e == nil {
		s.observeMiss(g, hash)
		return nil
	}
	e.Counter().Increment()
	if g.mode()&(hearsHits|contested) != 0 {
		s.observeHit(g, hash, e)
	}
	if s.countsReads {
		s.events.Mine().Add(int(Hits))
	}
	return e
}

// peek returns the live entry of key, and leaves no trace.
func (s *Store[K, V]) peek(hash uint64, key K) *header {
	_, e := s.find(s.segmentOf(hash), hash, key)
	if e != nil && s.expired(e) {
		return s.lookPast(hash, e, look)
	}
	return e
}

// lookPast finishes a read that met an expired entry. That entry may have been
// overwritten before its deadline, in which case the key was never absent.
func (s *Store[K, V]) lookPast(hash uint64, stale *header, renewing bool) *header {
	for {
		_, e := s.find(s.segmentOf(hash), hash, s.entry(stale).Key())
		if e == nil || e == stale {
			return nil
		}
		if !e.Has(table.Timed) || s.alive(e, renewing) {
			return e
		}
		stale = e
	}
}

func (s *Store[K, V]) valueOf(e *header) (value V, ok bool) {
	if e == nil {
		return value, false
	}
	return s.entry(e).Value(), true
}

// Peek is Get, but leaves no trace.
func (s *Store[K, V]) Peek(key K) (V, bool) { return s.valueOf(s.peek(s.hasher.Hash(key), key)) }

// Contains reports whether key is present, and leaves no trace.
func (s *Store[K, V]) Contains(key K) bool { return s.peek(s.hasher.Hash(key), key) != nil }

// Inspect returns the weight of an entry and its deadline, which is zero for never.
func (s *Store[K, V]) Inspect(key K) (weight int64, expires time.Time, ok bool) {
	for hash := s.hasher.Hash(key); ; {
		e := s.peek(hash, key)
		if e == nil {
			return 0, time.Time{}, false
		}
		if deadline := deadlineOf(e); deadline != dead {
			return e.Weight(), s.schedule.Time(deadline), true
		}
	}
}
