package loader

import (
	"sync/atomic"

	"github.com/dashcache/dashcache/internal/keys"
)

// flight is the load of one key.
type flight[K comparable, V any] struct {
	ticket
	call  *call
	hash  uint64
	key   K
	value V
}

func (f *flight[K, V]) init(c *call, hash uint64, key K) {
	f.call, f.hash, f.key = c, hash, key
	if !keys.SelfEqual(key) {
		f.revoked.Store(true) // no lookup could find a NaN, here or in the store
	}
}

// ticket is the part of a flight that is the same for all keys and values.
type ticket struct {
	notify  func()
	revoked atomic.Bool
	found   bool // the loader gave a value
}

func (t *ticket) Revoked() bool       { return t.revoked.Load() }
func (t *ticket) Defer(notify func()) { t.notify = notify }

func (t *ticket) runDeferred() {
	if t.notify != nil {
		t.notify()
	}
}

// joinOrList returns the value of f's key if it has one by now, and a nil flight.
// Otherwise it returns the key's flight: one that it joined, or else f.
func (g *Group[K, V, P]) joinOrList(f *flight[K, V]) (V, *flight[K, V]) {
	value, held := g.store.LockIfAbsent(f.hash, f.key)
	if held == nil {
		return value, nil
	}
	if other := g.listed(f.hash, f.key); other != nil {
		other.call.join()
		f = other
	} else if !f.Revoked() {
		g.flights.Store(f.hash, f.key, f)
	}
	held.Unlock()
	return value, f
}

// listRefresh lists f, unless its key has a flight or no longer has this value.
func (g *Group[K, V, P]) listRefresh(f *flight[K, V], value V) bool {
	held := g.store.LockIfSame(f.hash, f.key, value)
	if held == nil {
		return false
	}
	defer held.Unlock()
	if g.listed(f.hash, f.key) != nil {
		return false
	}
	g.flights.Store(f.hash, f.key, f)
	return true
}

// listed returns the flight of key, or nil. One that is being unlisted is none.
func (g *Group[K, V, P]) listed(hash uint64, key K) *flight[K, V] {
	if f, ok := g.flights.Load(hash, key); ok && !f.Revoked() {
		return f
	}
	return nil
}

// unlist revokes f without its key's lock, and so must spare a newer flight. The
// mark comes first, so that whoever misses f in the map may take it for revoked.
func (g *Group[K, V, P]) unlist(f *flight[K, V]) {
	f.revoked.Store(true)
	g.flights.Update(f.hash, f.key, func(listed *flight[K, V], found bool) (*flight[K, V], bool) {
		return listed, found && listed != f
	})
}

// retire unlists f at the end of its call. Storing its result has usually done so.
func (g *Group[K, V, P]) retire(f *flight[K, V]) {
	if f.Revoked() {
		return
	}
	if f.call.refresh {
		g.store.PostponeRefresh(f.hash, f.key)
	}
	g.unlist(f)
}
