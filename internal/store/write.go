package store

import (
	"github.com/dashcache/dashcache/internal/table"
	"github.com/dashcache/dashcache/weight"
)

// Op is what to do with a key. It has the values of concurrent.Op.
type Op uint8

// The operations.
const (
	Keep Op = iota
	Set
	Delete
)

// write is one change to one key, made under its segment's lock.
type write[K comparable, V any] struct {
	txn
	demand demand

	key   K
	value V
	terms Terms
	fresh *header // the entry for value, if it was made before the lock

	derived   bool // the value builds on the old one, and so must not outlive its removal
	computed  bool // it was built under the claim, so the key cannot be looked at anew
	neverWait bool // give up if the key is in use
	keyLocked bool // the write holds the key's lock

	// What it found, and why the value was not stored.
	found bool
	slot  int
	old   V
	err   error
}

func (s *Store[K, V]) newWrite(hash uint64, key K) write[K, V] {
	return write[K, V]{txn: txn{c: &s.core, hash: hash}, key: key}
}

// mutate carries out w, and then tells the listener.
func (s *Store[K, V]) mutate(w *write[K, V], decide func() Op) {
	defer s.finish(w)
	s.apply(w, decide)
}

// finish ends w. It is always deferred.
func (s *Store[K, V]) finish(w *write[K, V]) {
	if w.keyLocked {
		s.unlockKey(w)
	}
	w.finish()
}

// apply is the locked path: lock, look, decide, change, unlock. Whenever it has to let
// go of the lock midway, it starts over. decide sees what w found; nil means Set.
func (s *Store[K, V]) apply(w *write[K, V], decide func() Op) {
	op := Set
	for {
		if !s.acquire(w) {
			return
		}
		if decide != nil {
			op = decide()
		}
		if op != Set || s.store(w) {
			break
		}
		w.delayed = true
	}
	if op == Delete {
		s.removeKey(w, Deleted)
	}
	contest := w.seg.settings.contest.Load()
	// The key is freed first, or a load that got the segment would take it to be in use.
	if w.claim != nil {
		w.seg.unspare(w.slot, w.claim)
		w.release()
	}
	if w.keyLocked {
		s.unlockKey(w)
	}
	w.unlock()
	switch {
	case contest == nil:
	case op == Delete:
		contest.Remove(policyHash(w.hash))
	case op == Set && w.err == nil && !w.found:
		s.observeInsert(contest, w.hash, w.terms)
	}
}

// store puts the value of w in the table, or sets w.err. It returns false if it had to
// unlock the segment to make room.
func (s *Store[K, V]) store(w *write[K, V]) bool {
	if w.terms.TTL == 0 {
		w.err = ErrExpired
		s.removeKey(w, Expired)
		return true
	}
	if s.weighed {
		if err := s.checkWeight(w.terms.Weight); err != nil {
			s.refuse(w, err)
			return true
		}
	}
	d := &w.demand
	d.weight, d.Amount = w.terms.Weight, weight.Amount{Entries: 1, Weight: w.terms.Weight}
	if w.found {
		d.Amount = weight.Amount{Weight: w.terms.Weight - w.claim.Weight()}
	} else if w.seg.Full() {
		w.grow()
	}
	if w.seg.metered && (d.Entries > 0 || d.Weight > 0) {
		switch w.makeRoom(d) {
		case roomRefused:
			s.refuse(w, weight.ErrFull)
			return true
		case roomElsewhere:
			return false
		case roomMade:
		}
	}
	// The policy hears last, and may panic, so the load must be revoked first.
	s.revokeLoad(w.hash, w.key)
	if w.found {
		s.update(w)
	} else {
		w.insert(s.entryFor(w))
	}
	return true
}

func (s *Store[K, V]) refuse(w *write[K, V], err error) {
	w.err = err
	s.count(Rejections)
	// The caller meant to replace the old value, so it must not be served again.
	if !w.demand.neverEvict {
		s.removeKey(w, Replaced)
	}
}

func (s *Store[K, V]) removeKey(w *write[K, V], cause Cause) {
	s.revokeLoad(w.hash, w.key)
	if w.found {
		w.remove(w.slot, cause)
	}
}

// entryFor returns the entry that w stores. Its TTL does not include any wait.
func (s *Store[K, V]) entryFor(w *write[K, V]) *header {
	var base *header
	if w.derived && w.found {
		base = w.claim
	}
	if w.fresh == nil {
		w.fresh = s.newEntry(w.hash, w.key, w.value, w.terms, base)
	} else if w.delayed && w.fresh.Has(table.Timed) {
		s.initTimes(w.fresh, w.terms.TTL, base)
	}
	return w.fresh
}

// insert publishes a new entry, whose room is in the credit.
func (t *txn) insert(e *header) {
	c, g, weight := t.c, t.seg, e.Weight()
	c.count(Inserts)
	if g.metered {
		t.earn(-1, -weight)
	} else {
		c.shardOf(t.hash).unmetered.Add(1)
	}
	g.weight += weight
	slot := g.Insert(t.hash, e)
	if e.Has(table.Timed) {
		c.track(g, slot, e)
	}
	// The policy goes last: if it panics, everything else is done.
	g.tellInsert(slot, t.hash, e)
}

// update overwrites the entry that w claimed. Any weight that it gains is in the credit.
func (s *Store[K, V]) update(w *write[K, V]) {
	g, old := w.seg, w.claim
	g.unspare(w.slot, old)
	// The listener is given whole entries, so then the old one must stay as it is.
	if w.fresh == nil && !s.listened && s.fitsInPlace(old, w.terms) {
		s.entry(old).Overwrite(w.value)
		s.observeUpdate(g, w.hash, old)
		g.tellUpdate(w.slot, old, w.terms.Weight)
		return
	}

	// A reader may have seen old expire since w looked at it. A write that builds on
	// old then came just before, and expires with it. Any other came just after.
	e := s.entryFor(w)
	if w.derived && !extend(old, deadlineOf(e)) {
		e.InitDeadline(dead)
	}
	w.replace(w.slot, e)
	if !w.derived && deadlineOf(old) == dead {
		var none V
		w.found, w.old = false, none
		w.record(old, Expired)
		s.count(Inserts)
	} else {
		w.report(old, Replaced)
		s.observeUpdate(g, w.hash, e)
	}
	g.tellUpdate(w.slot, e, old.Weight())
}

// replace puts e in the slot of the entry that t claimed, and hands it that one's count.
func (t *txn) replace(slot int, e *header) {
	g, old := t.seg, t.claim
	gain := e.Weight() - old.Weight()
	g.weight += gain
	t.earn(0, -gain)
	e.InitCount(old.Counter().Load())
	old.Set(table.Sealed)
	g.Replace(slot, e)
	if e.Has(table.Timed) {
		t.c.track(g, slot, e)
	}
	if old.Has(table.Timed) {
		t.c.untrack(g)
	}
}
