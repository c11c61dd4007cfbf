package store

import (
	"github.com/dashcache/dashcache/internal/table"
	"github.com/dashcache/dashcache/weight"
)

// txn is all that one call has taken and must give back. It lives on the stack,
// and a deferred finish settles it however the call ends.
type txn struct {
	c      *core
	hash   uint64 // of the key that it writes, if any
	seg    *seg   // the segment that it has locked
	other  *seg   // a second one: to evict from or merge with
	claim  *header
	sealed *header // an entry that is about to leave, while the policy is told
	// credit is room that the budget counts, but no entry fills. Keeping a
	// victim's room for the newcomer means that nobody else can take it, and that
	// the shared totals are not written.
	credit     weight.Amount
	removed    removals
	ticket     Ticket // if it stores a load, which tells the listener in its own time
	collecting bool   // it holds core.collecting
	shrank     bool   // it removed something since it took the lock
	delayed    bool   // it may have waited, so a time read before is out of date
}

func (t *txn) earn(entries, weight int64) {
	t.credit.Entries += entries
	t.credit.Weight += weight
}

func (t *txn) refund() {
	if t.credit != (weight.Amount{}) {
		t.c.budget.Add(weight.Amount{Entries: -t.credit.Entries, Weight: -t.credit.Weight})
		t.credit = weight.Amount{}
	}
}

// lock locks the segment of a hash, ready to be changed.
func (t *txn) lock(hash uint64) *seg {
	g := t.c.segmentOf(hash)
	free := g.TryLock()
	locked := free || g.lockSoon()
	if !locked || g.Retired() {
		if locked {
			g.Unlock()
		}
		g, t.delayed = t.c.lockAsIs(hash), true
	}
	t.seg = g
	g.noteLock(free)
	if current := t.c.settings.Load(); g.settings != current {
		t.c.adopt(g, current)
	}
	return g
}

// unlock gives back the segment and the credit, in the ordinary course.
func (t *txn) unlock() {
	t.refund()
	if t.shrank && t.seg.Len() < int(t.seg.shrinkBelow) {
		t.shrink()
	} else if t.shrank && t.seg.reviewDue() {
		t.review()
	}
	t.seg.Unlock()
	t.seg, t.shrank = nil, false
}

// lockOther locks a second segment, unless that would mean waiting.
func (t *txn) lockOther(hash uint64) *seg {
	g := t.c.segmentOf(hash)
	if g == t.seg || !g.TryLock() {
		return nil
	}
	t.other = g
	if current := t.c.settings.Load(); !g.Retired() && g.settings != current {
		t.c.adopt(g, current)
	}
	if g.Retired() || g.metered != t.seg.metered {
		t.unlockOther()
		return nil
	}
	return g
}

func (t *txn) unlockOther() {
	t.other.Unlock()
	t.other = nil
}

// leftForHolder are the flags that give the holder of a claim more to do.
const leftForHolder = table.Orphaned | table.KeyLocked | table.Spared

// release ends the claim of t. If t has a segment locked, the entry must not be spared.
func (t *txn) release() {
	e := t.claim
	t.claim = nil
	if state := e.Release(); state&leftForHolder != 0 {
		t.afterRelease(e, state)
	}
}

// afterRelease does what others left to the holder of a claim.
func (t *txn) afterRelease(e *header, state table.State) {
	if state&table.Orphaned != 0 {
		t.record(e, Cause(state.Cause()))
	}
	if state&table.KeyLocked != 0 {
		t.c.typed.unlockKey(e)
	}
	if hash := t.hash; state&table.Spared != 0 {
		t.c.withSegment(hash, func(_ *txn, g *seg) {
			if slot, ok := g.SlotOf(hash, e); ok {
				g.unspare(slot, e)
			}
		})
	}
}

// finish ends t, and tells the listener what it removed. It is always deferred.
func (t *txn) finish() {
	if t.seg != nil || t.collecting {
		t.abandon()
	}
	if t.claim != nil {
		defer t.notify() // releasing may run the policy
		t.release()
	} else if t.removed.first.entry != nil {
		t.notify()
	}
}

// abandon gives back the locks that t has left. A segment is still locked only if
// user code panicked or exited under it. The table and the totals are changed between
// calls of user code, so they are right; a policy may not be, so it is dropped.
func (t *txn) abandon() {
	t.refund()
	if t.sealed != nil {
		t.sealed.Clear(table.Sealed)
	}
	for _, g := range [...]*seg{t.seg, t.other} {
		if g != nil {
			g.dropPolicy()
			g.Unlock()
		}
	}
	if t.collecting {
		t.c.collecting.Unlock()
	}
	t.seg, t.other, t.sealed, t.collecting = nil, nil, nil, false
}

// withSegment runs f with the segment of a hash locked, as a whole transaction.
// It returns the highest hash that the segment held.
func (c *core) withSegment(hash uint64, f func(t *txn, g *seg)) (last uint64) {
	t := txn{c: c}
	defer t.finish()
	g := t.lock(hash)
	f(&t, g)
	t.unlock()
	return g.Span().Last()
}
