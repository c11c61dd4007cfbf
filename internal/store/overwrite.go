package store

import (
	"unsafe"

	"github.com/dashcache/dashcache/internal/table"
	"github.com/dashcache/dashcache/segment"
)

// claimSpins bounds how often a writer looks at a claim before it queues. It is enough
// for a holder on another core that runs no slow user code.
const claimSpins = 2000

// claimSoon claims an entry if it is free, or is in a moment.
func claimSoon(e *header) bool {
	for range claimSpins {
		if e.TryClaim() {
			return true
		}
		if e.State()&(table.Sealed|table.KeyLocked) != 0 {
			break
		}
	}
	return false
}

// keyLocked reports whether writers of key must queue.
func (s *Store[K, V]) keyLocked(hash uint64, key K) bool {
	return s.locks.Filter().MayHave(hash) && s.locks.Locked(hash, key)
}

// isWord reports whether a V can be stored atomically. It is constant once V is known.
func isWord[V any]() bool {
	var value V
	return unsafe.Sizeof(value) == unsafe.Sizeof(uintptr(0)) && unsafe.Alignof(value) == unsafe.Sizeof(value)
}

// fitsInPlace reports whether a write changes nothing of e but a value of one word.
func (s *Store[K, V]) fitsInPlace(e *header, terms Terms) bool {
	return isWord[V]() && (s.uniform && terms.TTL == Forever && !e.Has(table.Timed) || meetsTerms(e, terms))
}

// meetsTerms reports whether e has the weight, cost and times that terms would give.
func meetsTerms(e *header, terms Terms) bool {
	return (terms.TTL == Forever && !e.Has(table.Timed) || terms.TTL == keepTTL && !e.Has(table.Renewable)) &&
		e.Weight() == terms.Weight && e.Cost() == terms.Cost
}

// setInPlace overwrites an untimed entry under its claim alone.
func (s *Store[K, V]) setInPlace(g *seg, hash uint64, e *header, value V) (old V, ok bool) {
	if !e.TryClaim() && !claimSoon(e) {
		return old, false
	}
	whole := table.As[segment.Entry[K, V]](e)
	old = whole.Value()
	whole.Overwrite(value)
	e.Counter().Increment()
	state := e.Release()
	s.observeUpdate(g, hash, e)
	if state&leftForHolder != 0 || s.listened {
		s.finishInPlace(hash, e, state, old)
	}
	return old, true
}

// finishInPlace reports the value that was overwritten in e, and does what others left
// to the holder of its claim. state is what releasing that returned.
func (s *Store[K, V]) finishInPlace(hash uint64, e *header, state table.State, old V) {
	t := txn{c: &s.core, hash: hash}
	defer t.finish()
	if s.listened {
		defer s.funcs.OnRemove(s.entry(e).Key(), old, Replaced)
	}
	t.afterRelease(e, state)
}

// swap puts fresh in the place of e, which is in a slot of g and has the same weight,
// if that can be done without the lock.
func (c *core) swap(g *seg, slot int, e, fresh *header) bool {
	if (e.Has(table.Timed) || fresh.Has(table.Timed)) && !c.mayReplace(e, fresh) || !e.TrySealIdle() {
		return false
	}
	return g.replaceSealed(slot, e, fresh, false)
}

// mayReplace reports whether e is alive, and fresh can take its place without a change
// to the deadline index.
func (c *core) mayReplace(e, fresh *header) bool {
	if !e.Has(table.Timed) || !fresh.Has(table.Timed) {
		return e.Has(table.Timed) == fresh.Has(table.Timed)
	}
	return deadlineOf(fresh) >= deadlineOf(e) && c.alive(e, look)
}

// replaceSealed replaces an entry that the caller has sealed, or else unseals it.
func (g *seg) replaceSealed(slot int, e, fresh *header, derived bool) bool {
	// These checks must follow the seal. A rebuild forbids the swap and then looks
	// for seals, and so does the start of a load, having seen e expire.
	if g.mode()&lockFree == 0 || deadlineOf(e) == dead || derived && !extend(e, deadlineOf(fresh)) {
		e.Clear(table.Sealed)
		return false
	}
	fresh.InitCount(e.Counter().Load() + 1)
	g.Replace(slot, fresh)
	return true
}

// afterSwap accounts for the replacement of e, and returns e. It returns nil if a reader
// saw e expire meanwhile: the write then came just after that, and so was an insert.
func (c *core) afterSwap(g *seg, hash uint64, e, fresh *header) (replaced *header) {
	cause := Expired
	if deadlineOf(e) != dead {
		replaced, cause = e, Replaced
		c.observeUpdate(g, hash, fresh)
	} else {
		c.count(Expirations)
		c.count(Inserts)
	}
	if c.listened {
		c.typed.notify(e, cause)
	}
	return replaced
}

// observeUpdate counts an overwrite, and passes it on to Auto's contest.
func (c *core) observeUpdate(g *seg, hash uint64, e *header) {
	if c.countsWrites {
		c.events.Mine().Add(int(Updates))
	}
	if g.mode()&contested != 0 {
		if contest := c.contest(); contest != nil {
			contest.Update(policyHash(hash), e.Weight(), e.Cost())
		}
	}
}
