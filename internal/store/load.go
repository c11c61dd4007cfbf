package store

import (
	"sync"

	"github.com/dashcache/dashcache/internal/expiry"
	"github.com/dashcache/dashcache/internal/keymap"
	"github.com/dashcache/dashcache/internal/table"
)

// Loads are values that are being fetched for a store. A write of a key beats its load.
type Loads[K comparable] interface {
	// Filter says which hashes have no load.
	Filter() *keymap.Filter
	// Revoke stops the load of key, if any, from being stored. The key is locked.
	Revoke(hash uint64, key K)
	// RevokeAll does that for every key, with no lock held.
	RevokeAll()
}

// Ticket is a load's right to write its key.
type Ticket = interface {
	// Revoked reports whether a write came first. The key is locked.
	Revoked() bool
	// Defer takes the calls of the listener that the write has set off.
	Defer(notify func())
}

func (s *Store[K, V]) revokeLoad(hash uint64, key K) {
	if s.loading.MayHave(hash) {
		s.loads.Revoke(hash, key)
	}
}

// Refreshes reports whether values are reloaded as they age.
func (c *core) Refreshes() bool { return c.refreshAfter != Forever }

// Use is Get for one who will load on a miss. stale says that a refresh is due.
func (s *Store[K, V]) Use(key K) (hash uint64, value V, found, stale bool) {
	hash = s.hasher.Hash(key)
	e := s.use(hash, key)
	if e == nil {
		return hash, value, false, false
	}
	return hash, s.entry(e).Value(), true, s.Refreshes() && s.schedule.IsDue(e.Renewal().Refresh.Load())
}

func (c *core) nextRefresh() int64 { return expiry.After(c.schedule.Now(), c.refreshAfter) }

// ClaimRefresh reports whether key is due for a refresh. It says so to one caller a
// period, so that the others take no lock.
func (s *Store[K, V]) ClaimRefresh(hash uint64, key K) bool {
	e := s.peek(hash, key)
	if e == nil {
		return false
	}
	due := e.Renewal().Refresh.Load()
	return s.schedule.IsDue(due) && e.Renewal().Refresh.CompareAndSwap(due, s.nextRefresh())
}

// PostponeRefresh makes the next refresh of key wait a whole period.
func (s *Store[K, V]) PostponeRefresh(hash uint64, key K) {
	if e := s.peek(hash, key); e != nil && e.Has(table.Renewable) {
		e.Renewal().Refresh.Store(s.nextRefresh())
	}
}

// LockIfAbsent returns the value of key, or else a mutex that it has locked, and that
// keeps all writes of key out.
func (s *Store[K, V]) LockIfAbsent(hash uint64, key K) (value V, held *sync.Mutex) {
	g := s.segmentOf(hash)
	s.prefetch(g, g.HomeBucket(hash), hash)
	g = s.lockAsIs(hash)
	for {
		slot, e := s.find(g, hash, key)
		if e != nil && !s.expired(e) {
			value = s.entry(e).Value()
			g.Unlock()
			return value, nil
		}
		// A writer that saw e alive may be about to replace it.
		if e == nil || g.Settled(slot) == e {
			return value, &g.Mutex
		}
	}
}

// LockIfSame returns such a mutex if key still has this value, and otherwise nil.
func (s *Store[K, V]) LockIfSame(hash uint64, key K, value V) (held *sync.Mutex) {
	g := s.lockAsIs(hash)
	if _, e := s.find(g, hash, key); e != nil && same(s.entry(e).Value(), value) {
		return &g.Mutex
	}
	g.Unlock()
	return nil
}

// FillsQuickly reports whether TryFill may be called for this hash, and is likely to succeed.
func (c *core) FillsQuickly(hash uint64) bool {
	return c.uniform && !c.listened && c.segmentOf(hash).mode()&plain != 0
}

// TryFill is Prepare and Fill by the short path alone, so it waits for no segment and
// runs no user code.
func (s *Store[K, V]) TryFill(hash uint64, key K, value V, t Ticket) bool {
	return s.tryInsert(s.segmentOf(hash), hash, key, s.newEntry(hash, key, value, s.Prepare(key, value), nil), t)
}

// Fill stores a loaded value, unless its ticket is revoked or the key is in use. It may run
// on a new goroutine, so its frame is kept small: growing a stack costs more than a load.
func (s *Store[K, V]) Fill(hash uint64, key K, value V, terms Terms, t Ticket) {
	fresh := s.newEntry(hash, key, value, terms, nil)
	if terms.TTL == 0 || !s.tryInsert(s.segmentOf(hash), hash, key, fresh, t) {
		s.applyLoad(hash, key, fresh, terms, t)
	}
}

// Drop is Fill for a load that found nothing: it deletes the key.
func (s *Store[K, V]) Drop(hash uint64, key K, t Ticket) { s.applyLoad(hash, key, nil, Terms{}, t) }

func (s *Store[K, V]) applyLoad(hash uint64, key K, fresh *header, terms Terms, t Ticket) {
	// A compute function that holds this key may be waiting for this load.
	w := write[K, V]{txn: txn{c: &s.core, hash: hash, ticket: t}, key: key, terms: terms, fresh: fresh, neverWait: true}
	w.value, _ = s.valueOf(fresh)
	s.mutate(&w, func() Op {
		switch {
		case t.Revoked():
			return Keep
		case fresh == nil:
			return Delete
		}
		return Set
	})
}
