package store

import (
	"github.com/dashcache/dashcache/internal/expiry"
	"github.com/dashcache/dashcache/internal/prefetch"
	"github.com/dashcache/dashcache/internal/table"
	"github.com/dashcache/dashcache/segment"
	"github.com/dashcache/dashcache/weight"
)

var oneEntry = weight.Amount{Entries: 1, Weight: 1}

// The short paths insert and delete with no deferred cleanup, since no user code runs
// while they have the lock. At anything unusual they leave the key to apply.

// lockPlain locks g if it is plain, and free or soon to be.
func (c *core) lockPlain(g *seg) bool {
	if g.mode()&plain == 0 {
		return false
	}
	free := g.TryLock()
	if !free && !g.lockSoon() {
		return false
	}
	if g.mode()&plain != 0 && g.settings == c.settings.Load() {
		g.noteLock(free)
		return true
	}
	g.Unlock()
	return false
}

// tryInsert adds e, the entry of a key that was just seen to be absent from g. t is the
// ticket of the load that made it, or nil.
func (s *Store[K, V]) tryInsert(g *seg, hash uint64, key K, e *header, t Ticket) bool {
	if !s.lockPlain(g) {
		return false
	}
	var victim *header
	var old *segment.Entry[K, V]
	if !g.HomeBucket(hash).Lacks(hash) {
		_, old = s.table(g).Find(hash, key)
	}
	ok := old == nil && !g.Full() && (!s.locks.Filter().MayHave(hash) || !s.locks.Locked(hash, key)) && (t == nil || !t.Revoked())
	if ok {
		if victim, ok = s.insertPlain(g, hash, e); ok && s.loading.MayHave(hash) {
			s.loads.Revoke(hash, key)
		}
	}
	g.Unlock()

	switch {
	case !ok:
	case victim == nil:
		s.count(Inserts)
	default:
		s.count(displacements)
		if s.listened {
			s.notifyOne(victim, Evicted, t)
		}
	}
	return ok
}

// insertPlain puts e in g, and returns the entry that it displaced, if any.
func (c *core) insertPlain(g *seg, hash uint64, e *header) (victim *header, ok bool) {
	// A sweep frees room and then moves this on, so look in the other order.
	firstDeadline := c.schedule.Next()
	switch limit := c.budget.Limits().Entries; {
	case !g.metered:
		c.shardOf(hash).unmetered.Add(1)
	case c.weighed:
		if !c.reserveAtHome(g, hash, e.Weight()) {
			return nil, false
		}
	case limit == 0 || c.budget.Used().Entries < limit:
		if !c.budget.Reserve(oneEntry) {
			return nil, false
		}
	case g.spared > 0 || g.reviewDue() || !c.hasFairShare(g, limit) || firstDeadline != expiry.Never && c.schedule.IsDue(firstDeadline):
		return nil, false
	default:
		victim = c.displace(g, hash, e)
		return victim, victim != nil
	}
	g.weight += e.Weight()
	slot := g.Insert(hash, e)
	if e.Has(table.Timed) {
		c.track(g, slot, e)
	}
	if g.metered {
		g.tellInsert(slot, hash, e)
	}
	return nil, true
}

// displace puts e in g in place of the policy's victim, and returns that. If the victim is
// in use, it leaves the table as it is and returns nil.
func (c *core) displace(g *seg, hash uint64, e *header) (victim *header) {
	g.prefetchRoom(hash)
	from := g.reuse.Victim(policyHash(hash))
	if victim = g.At(from); !victim.TrySealIdle() {
		return nil
	}
	evicted := policyHash(g.Remove(from))
	prefetch.Write(g.reuse.HistoryAddress(evicted))
	slot := g.Insert(hash, e)
	if e.Has(table.Timed) {
		c.track(g, slot, e)
	}
	if victim.Has(table.Timed) {
		c.untrack(g)
	}
	g.reuse.Displace(from, evicted, slot)
	g.renewForecast()
	return victim
}

// reserveAtHome is makeRoom for a newcomer of weight n, for as long as the victims are in g.
// There must be no listener, since it may give up after it has evicted some.
func (c *core) reserveAtHome(g *seg, hash uint64, n int64) bool {
	if c.checkWeight(n) != nil || g.spared > 0 {
		return false
	}
	g.prefetchRoom(hash)
	t, need := txn{c: c}, weight.Amount{Entries: 1, Weight: n}
	for range maxLocalVictims {
		firstDeadline := c.schedule.Next()
		short := t.reserve(need)
		if short == (weight.Amount{}) {
			t.earn(-1, -n)
			t.refund()
			return true
		}
		if g.Len() <= int(g.shrinkBelow) || c.schedule.IsDue(firstDeadline) || c.unbalanced(c.fullness(g, short)) {
			break
		}
		slot := g.reuse.Victim(policyHash(hash))
		victim := g.At(slot)
		if !victim.TrySealIdle() {
			break
		}
		c.removePlain(g, slot, victim, true)
		t.earn(1, victim.Weight())
		c.count(Evictions)
	}
	t.refund()
	return false
}

// tryDelete removes key from g, and returns the entry that it had, or nil.
func (s *Store[K, V]) tryDelete(g *seg, hash uint64, key K) (e *header, ok bool) {
	if !s.lockPlain(g) {
		return nil, false
	}
	slot, found := s.table(g).Find(hash, key)
	e = table.HeaderOf(found)
	ok = !s.locks.Filter().MayHave(hash) && !s.loading.MayHave(hash) && (e == nil || s.deletePlain(g, slot, e))
	g.Unlock()

	if ok && e != nil {
		s.count(Removes)
		if s.listened {
			s.typed.notify(e, Deleted)
		}
	}
	return e, ok
}

func (c *core) deletePlain(g *seg, slot int, e *header) bool {
	if g.Len() <= int(g.shrinkBelow) || c.expired(e) || !e.TrySealIdle() {
		return false
	}
	if c.removePlain(g, slot, e, false); g.metered {
		c.budget.Add(weight.Amount{Entries: -1, Weight: -e.Weight()})
	} else {
		c.shardOf(e.Hash()).unmetered.Add(-1)
	}
	return true
}

// removePlain takes a sealed entry out of g, but not out of the cache's totals.
func (c *core) removePlain(g *seg, slot int, e *header, evicted bool) {
	g.weight -= e.Weight()
	if hash := g.Remove(slot); g.metered {
		g.reuse.Remove(slot, policyHash(hash), e.Weight(), evicted)
	}
	if e.Has(table.Timed) {
		c.untrack(g)
	}
}
