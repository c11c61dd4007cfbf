package store

import (
	"slices"
	"sync"

	"github.com/dashcache/dashcache/internal/table"
	"github.com/dashcache/dashcache/policy"
)

// grow replaces the full segment of t with a larger one, or with two. It leaves
// t holding the one for its key.
func (t *txn) grow() {
	c, g := t.c, t.seg
	large := max(c.capped(g, g.Span(), 2*g.Len()), g.Len()) > c.splitAbove(g.Span().Depth, g.metered)
	g.spread = g.spread && !large
	t.split(t.hash, large)
}

// split replaces the segment of t with two if that is wanted, and otherwise with one.
// It leaves t holding the one for hash.
func (t *txn) split(hash uint64, wanted bool) {
	c, g := t.c, t.seg
	span, n, inHigh := g.Span(), g.Len(), g.freeze()
	// Keys with equal hashes cannot be parted. Their segment just grows.
	if !wanted || span.Depth == maxDepth || min(inHigh, n-inHigh) <= n/16 {
		t.rebuild(hash, c.successor(g, span, n))
		return
	}
	low := table.Span{First: span.First, Depth: span.Depth + 1}
	high := table.Span{First: low.Last() + 1, Depth: low.Depth}
	t.rebuild(hash, c.successor(g, low, n-inHigh), c.successor(g, high, inHigh))
}

// shrink merges or shrinks the sparse segment of t, so that memory follows the
// contents and a victim is never far to seek.
func (t *txn) shrink() {
	for t.merge(t.c.mergeBelow(t.seg)) {
	}
	if g := t.seg; g.Slots() >= minShrinkSlots && g.Len() < g.Slots()/8 {
		g.freeze()
		t.rebuild(g.Span().First, t.c.successor(g, g.Span(), g.Len()))
	}
	// Try again when it has lost another quarter.
	t.seg.shrinkBelow = min(t.seg.shrinkBelow, int32(t.seg.Len()*3/4+1))
}

// merge joins the segment of t with the other half of its parent span, if the two have
// fewer entries than below.
func (t *txn) merge(below int) bool {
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
	if buddy.Span().Depth != span.Depth || buddy.settings != g.settings || n >= below {
		t.unlockOther()
		return false
	}
	g.freeze()
	buddy.freeze()
	t.rebuild(parent.First, t.c.successor(g, parent, n))
	return true
}

// rebuild replaces the one or two segments that t has locked and frozen with fresh ones
// that cover the same hashes. It leaves t holding the one for hash.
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
		g.settings, g.metered, g.spread = old[0].settings, old[0].metered, old[0].spread
		g.shrinkBelow = c.shrinkThreshold(g)
	}
	anyTimed := false
	for _, from := range old {
		anyTimed = anyTimed || from.timed > 0
		from.unspareAll()
		c.transfer(from, fresh)
	}

	for _, g := range fresh {
		g.Lock()
		g.setMode(c.modeOf(g))
		if anyTimed {
			c.trackAll(g)
		}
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
// that have begun. A copy made any sooner could miss what they wrote. It returns how
// many entries are in the upper half of the span.
func (g *seg) freeze() (inHigh int) {
	g.setMode(g.mode() &^ (lockFree | plain))
	return g.Settle()
}

// slotMaps spares a growing cache the page faults of new ones.
var slotMaps = sync.Pool{New: func() any { return new([]int) }}

func newSlotMap(slots int) *[]int {
	m := slotMaps.Get().(*[]int)
	*m = slices.Grow((*m)[:0], slots)[:slots]
	for i := range *m {
		(*m)[i] = policy.None
	}
	return m
}

// transfer copies the entries of from into the fresh segments, in the order of
// its policy.
func (c *core) transfer(from *seg, fresh []*seg) {
	forker, _ := from.policy.(policy.Forker)
	// An emptied policy starts afresh, without its history.
	forks := (forker != nil || from.direct) && fresh[0].policy == nil && from.Len() > 0
	var order []int
	if from.metered && !forks {
		order = from.evictionOrder()
	}

	var halves [2]table.Copy
	for i, g := range fresh {
		if halves[i].Table = &g.Table; from.metered {
			moved := newSlotMap(from.Slots())
			if halves[i].Moved = *moved; forker == nil { // a Forker may keep it
				defer slotMaps.Put(moved)
			}
		}
	}
	halves[1] = halves[len(fresh)-1]
	from.Deal(&halves)

	for i, g := range fresh {
		g.weight = c.weightOf(g)
		switch moved := halves[i].Moved; {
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

func (c *core) weightOf(g *seg) (total int64) {
	if !c.weighed {
		return int64(g.Len())
	}
	for _, e := range g.All {
		total += e.Weight()
	}
	return total
}
