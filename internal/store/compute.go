package store

import (
	"github.com/dashcache/dashcache/internal/keys"
	"github.com/dashcache/dashcache/internal/table"
)

// Compute changes key atomically to what fn says, and returns what the key then holds.
func (s *Store[K, V]) Compute(key K, fn func(old V, found bool) (V, Op)) (V, bool) {
	w := write[K, V]{txn: txn{c: &s.core, hash: s.hasher.Hash(key)}, key: key, derived: true}
	defer s.finish(&w)
	g := s.segmentOf(w.hash)
	if !s.claimLive(&w, g) {
		g = s.hold(&w)
	}

	old, found := w.old, w.found
	value, op := fn(old, found)
	if w.value, w.computed = value, true; op == Set && found {
		w.terms = s.prepareDerived(key, value)
	} else if op == Set {
		w.terms = s.Prepare(key, value)
	}
	if !found || !s.commitUnlocked(&w, g, op) {
		s.commit(&w, op)
	}

	switch {
	case op == Keep:
		return old, found
	case op == Set && w.err == nil:
		return value, true
	default:
		var none V
		return none, false
	}
}

// claimLive claims the live entry of w's key in g without the lock, if it can.
func (s *Store[K, V]) claimLive(w *write[K, V], g *seg) bool {
	slot, e := s.find(g, w.hash, w.key)
	if e == nil || !e.TryClaim() && !claimSoon(e) {
		return false
	}
	w.slot, w.claim = slot, e
	// In this order: whoever removes e from now on finds the key free, and locks it for w.
	if s.keyLocked(w.hash, w.key) || e.State()&table.Sealed != 0 || e.Has(table.Timed) && !s.alive(e, renew) {
		w.release()
		w.notify()
		return false
	}
	w.old, w.found = s.entry(e).Value(), true
	return true
}

// hold gives w the claim on its key's live entry, or else the key's lock. It returns
// the segment in which it looked.
func (s *Store[K, V]) hold(w *write[K, V]) *seg {
	for {
		s.acquire(w)
		g := w.seg
		if w.removed.first.entry == nil {
			// A key that does not equal itself is one that nobody else can name.
			if !w.found && !w.keyLocked && keys.SelfEqual(w.key) {
				w.keyLocked = s.locks.TryLock(w.hash, w.key)
			}
			w.unlock()
			return g
		}
		// The entry had expired. The listener may write the key, so let go for it.
		w.unlock()
		if w.keyLocked {
			s.unlockKey(w)
		}
		w.notify()
	}
}

// commitUnlocked carries out op on the entry that w found in g, if that needs no lock.
func (s *Store[K, V]) commitUnlocked(w *write[K, V], g *seg, op Op) bool {
	e := w.claim
	if op == Delete || e.State()&table.Sealed != 0 || e.Has(table.Timed) && !s.alive(e, renew) {
		return false
	}
	switch {
	case op == Keep:
		e.Counter().Increment()
	case g.mode()&lockFree == 0 || w.terms.TTL == 0 || e.Weight() != w.terms.Weight:
		return false
	case !s.listened && s.fitsInPlace(e, w.terms):
		s.entry(e).Overwrite(w.value)
		e.Counter().Increment()
		w.release()
		s.observeUpdate(g, w.hash, e)
		return true
	default:
		fresh := s.entryFor(w)
		if !s.mayReplace(e, fresh) || !e.TrySealOwn() || !g.replaceSealed(w.slot, e, fresh, true) {
			return false
		}
		w.report(e, Replaced)
		s.observeUpdate(g, w.hash, fresh)
	}
	w.release()
	return true
}

// commit carries out op under the lock.
func (s *Store[K, V]) commit(w *write[K, V], op Op) {
	s.apply(w, func() Op {
		switch {
		case w.found && w.claim.State()&table.Orphaned != 0:
			s.commitOrphan(w, op)
			return Keep
		case w.found && op == Keep:
			w.claim.Counter().Increment()
		}
		return op
	})
}

// commitOrphan accounts for a computation whose entry was removed meanwhile, as though
// op had come first.
func (s *Store[K, V]) commitOrphan(w *write[K, V], op Op) {
	e := w.claim
	cause := Cause(s.dropClaim(w).Cause())
	if op != Keep {
		s.revokeLoad(w.hash, w.key)
	}
	switch {
	case op == Keep:
	case op == Delete:
		cause = Deleted
	case w.terms.TTL == 0:
		w.err, cause = ErrExpired, Expired
	default:
		if w.err = s.checkWeight(w.terms.Weight); w.err != nil {
			s.count(Rejections)
			cause = Replaced
			break
		}
		s.count(Updates)
		w.report(e, Replaced)
		e = s.newEntry(w.hash, w.key, w.value, w.terms, e)
	}
	w.record(e, cause)
}
