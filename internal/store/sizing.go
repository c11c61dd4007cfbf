package store

import "github.com/dashcache/dashcache/internal/table"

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

// splitAbove returns the most entries that a segment should come to hold.
func (c *core) splitAbove(depth uint8, metered bool) int {
	switch {
	case !metered && depth < eagerDepth:
		return eagerSegmentEntries
	case !c.weighed && c.budget.Limits().Entries>>depth > maxSegmentEntries:
		// It must split before the cache is full, and sooner makes a shorter pause.
		return maxSegmentEntries / 2
	}
	return maxSegmentEntries
}

// mergeBelow returns how many entries g and the other half of its parent span may not
// have, if they are to merge. It is low enough that they do not soon split again.
func (c *core) mergeBelow(g *seg) int {
	return c.splitAbove(g.Span().Depth-1, g.metered && !g.spread) * 3 / 8
}

func (c *core) newSegment(span table.Span, n int) *seg {
	g := new(seg)
	g.Init(span, n)
	g.metered = c.settings.Load().metered
	return g
}

func (c *core) shrinkThreshold(g *seg) int32 {
	n := 0
	if g.Slots() >= minShrinkSlots {
		n = g.Slots() / 8
	}
	if g.Span().Depth > 0 {
		n = max(n, c.mergeBelow(g)/2)
	}
	return int32(n)
}

// capped returns n, or how many entries like those in g the limits leave to span, if
// that is fewer.
func (c *core) capped(g *seg, span table.Span, n int) int {
	most, limits := float64(n), c.budget.Limits()
	if limits.Entries > 0 {
		most = min(most, float64(limits.Entries>>span.Depth))
	}
	if limits.Weight > 0 && g.weight > 0 {
		most = min(most, float64(limits.Weight>>span.Depth)/float64(g.weight)*float64(g.Len()))
	}
	return int(most)
}

// successor returns an empty segment for n of the entries in g. It is full at twice
// that many, unless the limits will stop it at about that or sooner.
func (c *core) successor(g *seg, span table.Span, n int) *seg {
	planned, reach := n*8/5, n*9/4
	if most := c.capped(g, span, reach); most < reach {
		planned = forChurn(most)
	}
	return c.newSegment(span, max(planned, n+1))
}

// forChurn returns the room for n entries that keep being replaced. With no more than a
// table plans for, many of its buckets would come to overflow.
func forChurn(n int) int { return n * 4 / 3 }
