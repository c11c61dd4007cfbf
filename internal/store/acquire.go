package store

import (
	"github.com/dashcache/dashcache/internal/keylock"
	"github.com/dashcache/dashcache/internal/table"
)

// acquire locks the segment of w, waits for its turn at the key, and claims the key's
// entry if it has a live one. It fails, with nothing locked, only if w may not wait.
func (s *Store[K, V]) acquire(w *write[K, V]) bool {
	w.lock(w.hash)
	if w.claim != nil && s.resume(w) {
		return true
	}
	for {
		var busy *header
		if w.keyLocked || !s.keyLocked(w.hash, w.key) {
			slot, e := s.find(w.seg, w.hash, w.key)
			if e == nil || e.TryClaim() {
				s.look(w, slot, e)
				return true
			}
			if e.State()&(table.Claimed|table.Sealed) != table.Claimed {
				w.seg.Settled(slot)
				continue
			}
			busy = e
		}
		if w.neverWait {
			w.unlock()
			return false
		}
		s.queue(w, busy)
	}
}

// queue returns once w has the key's lock, with the segment locked again. busy is the
// key's entry if someone has claimed it, and nobody but w has the key's lock.
func (s *Store[K, V]) queue(w *write[K, V], busy *header) {
	var turn *keylock.Turn
	if !w.keyLocked {
		turn = s.locks.Lock(w.hash, w.key)
	}
	if busy != nil {
		turn = s.locks.Lend(w.hash, w.key, func() bool { return busy.Tell(table.KeyLocked) })
	}
	if turn == nil {
		w.keyLocked = true
		return
	}
	// Nothing may panic between joining the queue and taking the turn.
	w.shrank = false
	w.unlock()
	turn.Wait()
	w.keyLocked, w.delayed = true, true
	w.lock(w.hash)
}

func (s *Store[K, V]) unlockKey(w *write[K, V]) {
	w.keyLocked = false
	s.locks.Unlock(w.hash, w.key)
}

// look notes in w the entry that it claimed, or nil. An expired one is removed.
func (s *Store[K, V]) look(w *write[K, V], slot int, e *header) {
	w.slot, w.claim = slot, e
	if e != nil && e.Has(table.Timed) && !s.alive(e, w.derived) {
		w.remove(slot, Expired)
		s.dropClaim(w)
	}
	w.old, w.found = s.valueOf(w.claim)
}

// resume finds the entry that w claimed before it unlocked the segment. It returns false
// if that has gone, and w should look again.
func (s *Store[K, V]) resume(w *write[K, V]) bool {
	e := w.claim
	slot, present := w.seg.SlotOf(w.hash, e)
	if w.slot = slot; present && e.Has(table.Timed) && !s.alive(e, w.derived) {
		w.discard(w.seg, slot, Expired)
		present = false
	}
	if present || w.computed {
		return true
	}
	w.record(e, Cause(s.dropClaim(w).Cause()))
	return false
}

// dropClaim ends the claim on an entry that has left the table. If it came with the
// key's lock, w keeps that, and so its place.
func (s *Store[K, V]) dropClaim(w *write[K, V]) table.State {
	state := w.claim.Release()
	w.claim = nil
	w.keyLocked = w.keyLocked || state&table.KeyLocked != 0
	return state
}
