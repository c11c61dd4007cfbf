package store

import "github.com/dashcache/dashcache/internal/table"

// Cause says why a value left. It has the values of concurrent.Cause.
type Cause uint8

// The causes.
const (
	Deleted Cause = iota
	Replaced
	Evicted
	Expired
)

// removal is a call of the listener that waits until no lock is held.
type removal struct {
	entry *header
	cause Cause
}

// removals is a list whose first item, usually the only one, needs no allocation.
type removals struct {
	first removal
	rest  []removal
}

// record counts an entry that has gone, and reports it.
func (t *txn) record(e *header, cause Cause) {
	t.c.count([...]Event{Deleted: Removes, Replaced: Removes, Evicted: Evictions, Expired: Expirations}[cause&3])
	t.report(e, cause)
}

// report notes for the listener that the value of e has left. It must not change.
func (t *txn) report(e *header, cause Cause) {
	switch {
	case !t.c.listened:
	case t.removed.first.entry == nil:
		t.removed.first = removal{e, cause}
	default:
		t.removed.rest = append(t.removed.rest, removal{e, cause})
	}
}

// notify calls the listener for each value that t removed.
func (t *txn) notify() {
	c, list := t.c, t.removed
	if list.first.entry == nil {
		return
	}
	if t.removed = (removals{}); t.ticket != nil {
		t.ticket.Defer(func() { c.notifyAll(list) })
	} else {
		c.notifyAll(list)
	}
}

// notifyOne calls the listener, or leaves that to the load whose ticket is t.
func (c *core) notifyOne(e *header, cause Cause, t Ticket) {
	if t != nil {
		t.Defer(func() { c.typed.notify(e, cause) })
	} else {
		c.typed.notify(e, cause)
	}
}

// notifyAll makes every call, even if some panic.
func (c *core) notifyAll(list removals) {
	if len(list.rest) > 0 {
		defer c.notifyEach(list.rest)
	}
	c.typed.notify(list.first.entry, list.first.cause)
}

// notifyEach halves the list, so that a million panics nest only twenty deep.
func (c *core) notifyEach(list []removal) {
	if len(list) == 1 {
		c.typed.notify(list[0].entry, list[0].cause)
		return
	}
	defer c.notifyEach(list[len(list)/2:])
	c.notifyEach(list[:len(list)/2])
}

// remove takes out the entry in a slot, which t has claimed.
func (t *txn) remove(slot int, cause Cause) {
	t.claim.Set(table.Sealed)
	t.unlink(t.seg, slot, t.claim, cause)
	t.record(t.claim, cause)
}

// discard takes out the entry in a slot on nobody's behalf, and so without waiting
// for a claim on it.
func (t *txn) discard(g *seg, slot int, cause Cause) {
	e := g.Settled(slot)
	for !e.TrySeal() {
		e = g.Settled(slot)
	}
	t.discardSealed(g, slot, e, cause)
}

// discardSealed is discard of an entry that t has sealed.
func (t *txn) discardSealed(g *seg, slot int, e *header, cause Cause) {
	if t.c.expired(e) {
		cause = Expired
	}
	t.unlink(g, slot, e, cause)
	if e.State()&table.Claimed == 0 || !t.c.orphan(e, cause) {
		t.record(e, cause)
	}
}

// orphan leaves a removed entry to the holder of its claim, if it still has one.
// With the entry gone, only the key's lock can make other writers wait.
func (c *core) orphan(e *header, cause Cause) bool {
	if !c.typed.tryLockKey(e) {
		return e.Orphan(uint8(cause), 0)
	}
	if e.Orphan(uint8(cause), table.KeyLocked) {
		return true
	}
	c.typed.unlockKey(e)
	return false
}

// unlink takes an entry that t has sealed out of the policy, the table and the
// totals. Its room becomes the credit of t.
func (t *txn) unlink(g *seg, slot int, e *header, cause Cause) {
	// The policy goes first: if it panics, nothing has changed.
	t.sealed = e
	g.tellRemove(slot, e, cause == Evicted)
	t.sealed = nil

	g.Remove(slot)
	weight := e.Weight()
	g.weight -= weight
	if g.metered {
		t.earn(1, weight)
	} else {
		t.c.shardOf(e.Hash()).unmetered.Add(-1)
	}
	if e.Has(table.Timed) {
		t.c.untrack(g)
	}
	t.shrank = true
}

// Clear removes every entry, and revokes the loads in flight.
func (s *Store[K, V]) Clear() {
	s.loads.RevokeAll()
	s.clear()
}

func (c *core) clear() {
	walk(func(first uint64) (uint64, bool) {
		return c.withSegment(first, func(t *txn, g *seg) {
			for slot, e := range g.All {
				if e.Hash() >= first {
					c.typed.revokeLoad(e) // a refresh may have begun meanwhile
					t.discard(g, slot, Deleted)
				}
			}
			t.shrank, g.shrinkBelow = true, c.shrinkThreshold(g)
		}), true
	})
}
