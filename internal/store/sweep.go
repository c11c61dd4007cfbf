package store

import (
	"log/slog"
	"runtime/debug"
	"sync"

	"github.com/dashcache/dashcache/internal/expiry"
	"github.com/dashcache/dashcache/internal/table"
)

// sweepBatch bounds what one sweep removes, and so how many calls of the listener
// fall on a write that needs room.
const sweepBatch = 32

// track notes a timed entry that has just been put in a slot of g.
func (c *core) track(g *seg, slot int, e *header) {
	g.timed++
	deadline := e.Deadline().Load()
	if deadline == expiry.Never {
		return
	}
	if g.deadlines == nil {
		g.deadlines = expiry.NewIndex(g.Span().First, g.Slots())
	}
	c.schedule.Add(g.deadlines, slot, deadline)
}

// trackAll tracks the timed entries of a fresh segment.
func (c *core) trackAll(g *seg) {
	for slot, e := range g.All {
		if e.Has(table.Timed) {
			c.track(g, slot, e)
		}
	}
}

// untrack notes that a timed entry has left g.
func (c *core) untrack(g *seg) {
	if g.timed--; g.timed == 0 && g.deadlines != nil {
		c.schedule.Drop(g.deadlines)
	}
}

// sweepOne removes a batch of what expired by now, and reports whether any segment
// was due. t must have no segment locked.
func (t *txn) sweepOne(now int64) bool {
	hash, due := t.c.schedule.Due(now)
	if !due {
		return false
	}
	// Another writer may have swept it meanwhile.
	if g := t.lock(hash); g.deadlines.IsDue(now) {
		t.sweep(g, now)
	}
	t.unlock()
	return true
}

// sweep removes a batch of what expired by now from the locked segment g.
func (t *txn) sweep(g *seg, now int64) {
	c := t.c
	// g stays due until its room is back in the budget, or a writer could find
	// neither, and evict. So the last entry to go must not take it off the schedule.
	g.timed++
	defer c.untrack(g)
	next := g.deadlines.Sweep(now, sweepBatch, func(slot int) (deadline int64, removed bool) {
		if slot%table.BucketSlots == 0 {
			g.PrefetchDeadlines(slot / table.BucketSlots)
		}
		// An entry that replaces another without the lock expires no sooner.
		for e := g.At(slot); e != nil; e = g.Settled(slot) {
			deadline := deadlineOf(e)
			if deadline > now {
				return deadline, false
			}
			if e.Deadline().CompareAndSwap(deadline, dead) && e.TrySeal() {
				t.discardSealed(g, slot, e, Expired)
				return expiry.Never, true
			}
		}
		return expiry.Never, false
	})
	t.refund()
	c.schedule.Move(g.deadlines, next)
}

// sweepInBackground is what the schedule's timer runs.
func (c *core) sweepInBackground() {
	now, more := c.schedule.Now(), true
	sweep := func() {
		defer logPanic()
		for more {
			c.sweepAndNotify(now, &more)
		}
	}
	// If the listener panics or calls runtime.Goexit, other goroutines carry on. Waiting
	// for them keeps the timer from starting a second sweep.
	defer func() {
		for more {
			var wg sync.WaitGroup
			wg.Go(sweep)
			wg.Wait()
		}
	}()
	sweep()
}

// sweepAndNotify sets more before it calls the listener. If the sweep itself fails, more
// is false, and the timer tries again later.
func (c *core) sweepAndNotify(now int64, more *bool) {
	t := txn{c: c}
	defer t.finish()
	*more = false
	*more = t.sweepOne(now)
}

// logPanic is for a panic that has no caller to go to, and must not end the process.
func logPanic() {
	if r := recover(); r != nil {
		slog.Error("dashcache: panic while removing expired entries", "panic", r, "stack", string(debug.Stack()))
	}
}
