package store

import (
	"github.com/dashcache/dashcache/internal/table"
	"github.com/dashcache/dashcache/policy"
)

const (
	// maxSegmentEntries is where segments split. Smaller ones cost hit ratio,
	// since each evicts by itself; larger ones take longer to rebuild.
	maxSegmentEntries = 1024
	// With no policy there is no such cost, so the first splits come sooner, to
	// give writers more locks.
	eagerSegmentEntries = 64
	eagerDepth          = 6
	// maxDepth leaves enough of an entry's hash to pick its bucket.
	maxDepth = 20
	// minShrinkSlots is the size below which shrinking saves too little.
	minShrinkSlots = 64
)

// splitAbove returns the most entries that a segment should be sized for.
func splitAbove(depth uint8, metered bool) int {
	if !metered && depth < eagerDepth {
		return eagerSegmentEntries
	}
	return maxSegmentEntries
}

// mergeBelow is low enough that a merged segment does not soon split again.
func mergeBelow(depth uint8, metered bool) int { return splitAbove(depth, metered) * 3 / 8 }

func (c *core) newSegment(span table.Span, n int) *seg {
	g := new(seg)
	g.Init(span, n)
	g.metered = c.settings.Load().metered
	g.shrinkBelow = shrinkThreshold(g)
	return g
}

func shrinkThreshold(g *seg) int32 {
	n := 0
	if g.Slots() >= minShrinkSlots {
		n = g.Slots() / 8
	}
	if depth := g.Span().Depth; depth > 0 {
		n = max(n, mergeBelow(depth-1, g.metered)/2)
	}
	return int32(n)
}

// planFor returns how many entries to size a segment for, that starts with n of
// those in g: two thirds more, unless the limits will stop it sooner.
func (c *core) planFor(g *seg, span table.Span, n int) int {
	plan, limits := float64(n*5/3+1), c.budget.Limits()
	if limits.Entries > 0 {
		plan = min(plan, float64(limits.Entries>>span.Depth))
	}
	if limits.Weight > 0 && g.weight > 0 {
		plan = min(plan, float64(limits.Weight>>span.Depth)/float64(g.weight)*float64(g.Len()))
	}
	return max(int(plan), n+1)
}

// grow replaces the full segment of t with a larger one, or with two. It leaves
// t holding the one for its key.
func (t *txn) grow() {
	c, g := t.c, t.seg
	span, n := g.Span(), g.Len()
	plan := c.planFor(g, span, n)
	if plan > splitAbove(span.Depth, g.metered) && span.Depth < maxDepth {
		low := table.Span{First: span.First, Depth: span.Depth + 1}
		high := table.Span{First: low.Last() + 1, Depth: low.Depth}
		// Keys with equal hashes cannot be parted. Their segment just grows.
		if inLow := g.Count(low); min(inLow, n-inLow) > n/16 {
			t.rebuild(t.hash,
				c.newSegment(low, c.planFor(g, low, inLow)),
				c.newSegment(high, c.planFor(g, high, n-inLow)))
			return
		}
	}
	t.rebuild(t.hash, c.newSegment(span, plan))
}

// shrink merges or shrinks the sparse segment of t, so that memory follows the
// contents and a victim is never far to seek.
func (t *txn) shrink() {
	for t.merge() {
	}
	if g := t.seg; g.Slots() >= minShrinkSlots && g.Len() < g.Slots()/8 {
		t.rebuild(g.Span().First, t.c.newSegment(g.Span(), t.c.planFor(g, g.Span(), g.Len())))
	}
	// Try again when it has lost another quarter.
	t.seg.shrinkBelow = min(t.seg.shrinkBelow, int32(t.seg.Len()*3/4+1))
}

// merge joins the segment of t with the other half of its parent span, if both
// are sparse.
func (t *txn) merge() bool {
	g := t.seg
	span := g.Span()
	if span.Depth == 0 {
		return false
	}
	half := uint64(1) << (64 - span.Depth)
	buddy := t.lockOther(span.First ^ half)
	if buddy == nil {
		return false
	}
	parent, n := table.Span{First: span.First &^ half, Depth: span.Depth - 1}, g.Len()+buddy.Len()
	if buddy.Span().Depth != span.Depth || buddy.settings != g.settings || n >= mergeBelow(parent.Depth, g.metered) {
		t.unlockOther()
		return false
	}
	t.rebuild(parent.First, t.c.newSegment(parent, t.c.planFor(g, parent, n)))
	return true
}

// rebuild replaces the one or two segments that t has locked with fresh ones that
// cover the same hashes. It leaves t holding the one for hash.
func (t *txn) rebuild(hash uint64, fresh ...*seg) {
	c := t.c
	old := []*seg{t.seg, t.other}
	if t.other == nil {
		old = old[:1]
	} else if t.other.Len() > t.seg.Len() {
		// The first one's policy carries on.
		old[0], old[1] = old[1], old[0]
	}
	// Policies run here. If one panics, nothing has been published.
	for _, g := range fresh {
		g.settings, g.metered = old[0].settings, old[0].metered
	}
	for _, from := range old {
		from.unspareAll()
		from.freeze()
		c.transfer(from, fresh)
	}

	for _, g := range fresh {
		g.Lock()
		g.setMode(c.modeOf(g))
		c.trackAll(g)
	}
	for _, g := range fresh {
		c.publish(g)
	}
	for _, g := range old {
		if g.deadlines != nil {
			c.schedule.Drop(g.deadlines)
		}
		g.Retire()
		g.Unlock()
	}
	t.other = nil
	for _, g := range fresh {
		if g.Span().Contains(hash) {
			t.seg = g
		} else {
			g.Unlock()
		}
	}
}

// freeze stops writers without the lock from replacing entries, and waits for those
// that have begun. A copy made any sooner could miss what they wrote.
func (g *seg) freeze() {
	g.setMode(g.mode() &^ lockFree)
	for slot, e := range g.All {
		if e.State()&table.Sealed != 0 {
			g.Settled(slot)
		}
	}
}

// transfer copies the entries of from into the fresh segments, in the order of
// its policy.
func (c *core) transfer(from *seg, fresh []*seg) {
	forker, _ := from.policy.(policy.Forker)
	// An emptied policy starts afresh, without its history.
	forks := (forker != nil || from.direct) && fresh[0].policy == nil && from.Len() > 0
	var moved, order []int
	if from.metered {
		moved = make([]int, from.Slots())
		if !forks {
			order = from.evictionOrder()
		}
	}
	for _, g := range fresh {
		for i := range moved {
			moved[i] = policy.None
		}
		g.CopyFrom(&from.Table, func(e *header, before, after int) {
			g.weight += e.Weight()
			if e.Has(table.Timed) {
				g.timed++
			}
			if moved != nil {
				moved[before] = after
			}
		})
		switch {
		case forks && from.direct:
			from.reuse.Fork(&g.reuse, (*direct)(g), g.Slots(), moved)
			g.policy, g.direct = (*direct)(g), true
		case forks:
			g.policy = forker.Fork(&view{g, c.typed}, moved)
		case g.metered:
			if g.policy == nil {
				c.newPolicy(g, g.settings)
			}
			slots := make([]int, len(order))
			for i, slot := range order {
				slots[i] = moved[slot]
			}
			g.seed(slots)
		}
	}
}
