package store

import (
	"errors"
	"time"

	"github.com/dashcache/dashcache/internal/prefetch"
	"github.com/dashcache/dashcache/internal/table"
)

// ErrExpired is why a value whose TTL has run out already is not stored.
var ErrExpired = errors.New("dashcache: the value has expired")

// Set stores a value, and returns the one that it replaced. Its TTL is ttl if that is
// not nil. If it cannot be stored, the old one is still removed, and the error says why.
func (s *Store[K, V]) Set(key K, value V, ttl *time.Duration) (old V, found bool, err error) {
	hash, terms := s.hasher.Hash(key), Terms{Weight: 1, Cost: 1, TTL: s.ttl}
	if ttl != nil || !s.uniform {
		terms = s.prepare(key, value, ttl)
	}
	g := s.segmentOf(hash)
	home := g.Home(hash)
	b := g.Bucket(home)
	var fresh *header
	if !isWord[V]() {
		// Any write of such a value changes the bucket. Its line travels while the entry is made.
		prefetch.Write(prefetch.Of(b))
		fresh = s.newEntry(hash, key, value, terms, nil)
	}
	slot, e := b.Guess(hash)
	if slot += home * table.BucketSlots; e != nil {
		prefetch.Write(prefetch.Of(e)) // before its key is read, or the line would make two trips
	}
	if e == nil && b.Control().Overflowed() || e != nil && s.entry(e).Key() != key {
		slot, e = s.find(g, hash, key)
	}
	switch {
	case terms.TTL == 0:
	case e == nil:
		if s.prefetch(g, b, hash); isWord[V]() {
			fresh = s.newEntry(hash, key, value, terms, nil)
		}
		if s.tryInsert(g, hash, key, fresh, nil) {
			return old, false, nil
		}
	case g.mode()&lockFree == 0 || e.Weight() != terms.Weight || s.locks.Filter().MayHave(hash) && s.locks.Locked(hash, key):
	case isWord[V]() && s.fitsInPlace(e, terms):
		if old, ok := s.setInPlace(g, hash, e, value); ok {
			return old, true, nil
		}
	default:
		if isWord[V]() {
			prefetch.Write(prefetch.Of(b))
			fresh = s.newEntry(hash, key, value, terms, nil)
		}
		if s.swap(g, slot, e, fresh) {
			old, found = s.valueOf(s.afterSwap(g, hash, e, fresh))
			return old, found, nil
		}
	}
	return s.setLocked(hash, key, value, terms, fresh)
}

// setLocked is the rest of Set. fresh is the value's entry, if it has one yet.
func (s *Store[K, V]) setLocked(hash uint64, key K, value V, terms Terms, fresh *header) (old V, found bool, err error) {
	w := write[K, V]{txn: txn{c: &s.core, hash: hash}, key: key, value: value, terms: terms, fresh: fresh}
	s.mutate(&w, nil)
	return w.old, w.found, w.err
}

// TrySet is Set, but never evicts, and changes nothing if it is refused.
func (s *Store[K, V]) TrySet(key K, value V) (old V, found bool, err error) {
	w := s.newWrite(s.hasher.Hash(key), key)
	w.value, w.terms, w.demand.neverEvict = value, s.Prepare(key, value), true
	s.mutate(&w, nil)
	return w.old, w.found, w.err
}

// GetOrSet returns the value of key, as Get does, or else stores one. Its TTL is ttl
// if that is not nil.
func (s *Store[K, V]) GetOrSet(key K, value V, ttl *time.Duration) (actual V, found bool) {
	hash := s.hasher.Hash(key)
	if e := s.use(hash, key); e != nil {
		return s.entry(e).Value(), true
	}
	w := s.newWrite(hash, key)
	w.value, w.terms = value, s.prepare(key, value, ttl)
	if g := s.segmentOf(hash); w.terms.TTL != 0 {
		s.prefetch(g, g.HomeBucket(hash), hash)
		if w.fresh = s.newEntry(hash, key, value, w.terms, nil); s.tryInsert(g, hash, key, w.fresh, nil) {
			return value, false
		}
	}
	s.mutate(&w, func() Op {
		if w.found {
			return Keep
		}
		return Set
	})
	if w.found {
		return w.old, true
	}
	return value, false
}

// Delete removes key, and returns the value that it had.
func (s *Store[K, V]) Delete(key K) (V, bool) {
	hash := s.hasher.Hash(key)
	g := s.segmentOf(hash)
	s.prefetch(g, g.HomeBucket(hash), hash)
	if e, ok := s.tryDelete(g, hash, key); ok {
		return s.valueOf(e)
	}
	w := s.newWrite(hash, key)
	s.mutate(&w, func() Op { return Delete })
	return w.old, w.found
}

// CompareAndSwap stores value if key holds old. It panics if values cannot be compared.
func (s *Store[K, V]) CompareAndSwap(key K, old, value V) bool {
	w := s.newWrite(s.hasher.Hash(key), key)
	if !s.holds(s.peek(w.hash, key), old) {
		return false
	}
	w.value, w.terms, w.derived = value, s.prepareDerived(key, value), true
	return s.mutateIfEqual(&w, old, Set) && (w.err == nil || errors.Is(w.err, ErrExpired))
}

// CompareAndDelete removes key if it holds old. It panics if values cannot be compared.
func (s *Store[K, V]) CompareAndDelete(key K, old V) bool {
	w := s.newWrite(s.hasher.Hash(key), key)
	return s.holds(s.peek(w.hash, key), old) && s.mutateIfEqual(&w, old, Delete)
}

func (s *Store[K, V]) holds(e *header, value V) bool {
	return e != nil && any(s.entry(e).Value()) == any(value)
}

func (s *Store[K, V]) mutateIfEqual(w *write[K, V], old V, op Op) (equal bool) {
	s.mutate(w, func() Op {
		if equal = w.found && s.holds(w.claim, old); equal {
			return op
		}
		return Keep
	})
	return equal
}

// SetTTL gives the entry of key a new TTL, and reports whether it is then present.
func (s *Store[K, V]) SetTTL(key K, ttl time.Duration) bool {
	w := s.newWrite(s.hasher.Hash(key), key)
	s.mutate(&w, func() Op {
		if ttl <= 0 {
			return Set // with the zero Terms, which have expired
		}
		if old := w.claim; w.found {
			w.seg.unspare(w.slot, old)
			e := s.newEntry(w.hash, key, w.old, Terms{Weight: old.Weight(), Cost: old.Cost(), TTL: ttl}, nil)
			if old.Has(table.Renewable) {
				e.Renewal().Refresh.Store(old.Renewal().Refresh.Load())
			}
			if w.found = extend(old, deadlineOf(e)); w.found {
				w.replace(w.slot, e)
			}
		}
		return Keep
	})
	return w.found && ttl > 0
}
