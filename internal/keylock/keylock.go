package keylock

import "github.com/dashcache/dashcache/internal/keymap"

// Locks is a set of locks by key. Callers bring the hash of each key, and a key
// must equal itself. The zero value has no key locked.
type Locks[K comparable] struct {
	// A key is present while it is locked. Its waiters form a ring, and this is
	// the last of them, or nil.
	held keymap.Map[K, *Turn]
}

// Turn is a place in the queue for a lock.
type Turn struct {
	next  *Turn
	ready chan struct{}
}

// Wait returns once the lock has passed to this turn.
func (t *Turn) Wait() { <-t.ready }

// turnAfter adds a turn to the ring that ends in last, between that and the first.
func turnAfter(last *Turn) *Turn {
	t := &Turn{ready: make(chan struct{})}
	if t.next = t; last != nil {
		t.next, last.next = last.next, t
	}
	return t
}

// Filter says quickly, of most keys, that they are not locked.
func (l *Locks[K]) Filter() *keymap.Filter { return &l.held.Filter }

// Locked reports whether key is locked.
func (l *Locks[K]) Locked(hash uint64, key K) bool {
	_, locked := l.held.Load(hash, key)
	return locked
}

// TryLock locks key, unless it is locked.
func (l *Locks[K]) TryLock(hash uint64, key K) (ok bool) {
	l.held.Update(hash, key, func(last *Turn, locked bool) (*Turn, bool) {
		ok = !locked
		return last, true
	})
	return ok
}

// Lock locks key and returns nil, or else joins the back of its queue.
func (l *Locks[K]) Lock(hash uint64, key K) (turn *Turn) {
	l.held.Update(hash, key, func(last *Turn, locked bool) (*Turn, bool) {
		if locked {
			turn = turnAfter(last)
		}
		return turn, true
	})
	return turn
}

// Lend lets the holder of a lock give it to someone else, and be the next to get
// it back. It does so only if accept returns true, and else returns nil. Nobody
// can release the lock between the two.
func (l *Locks[K]) Lend(hash uint64, key K, accept func() bool) (turn *Turn) {
	l.held.Update(hash, key, func(last *Turn, _ bool) (*Turn, bool) {
		if accept() {
			turn = turnAfter(last)
		}
		if last == nil {
			return turn, true
		}
		return last, true
	})
	return turn
}

// Unlock passes the lock of key to its first waiter, or frees it.
func (l *Locks[K]) Unlock(hash uint64, key K) {
	var first *Turn
	l.held.Update(hash, key, func(last *Turn, _ bool) (*Turn, bool) {
		if last == nil {
			return nil, false
		}
		if first = last.next; first == last {
			return nil, true
		}
		last.next = first.next
		return last, true
	})
	if first != nil {
		close(first.ready)
	}
}
