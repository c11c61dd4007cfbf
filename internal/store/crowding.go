package store

// A small cache has few segments, and so few locks. While writers keep waiting for one,
// it is split further than its size calls for. Smaller segments cost a little hit
// ratio, so they are merged again once few wait.
const (
	// seg.waits falls by one for each lock that was free, and rises by a cost for each
	// wait. So it gets to crowded if over 1 in 16 wait, and to calm if under 1 in 128 do.
	crowded, waitCost     = 1 << 10, 16
	calm, waitCostIfQuiet = -1 << 13, 128
	// minCrowdedEntries leaves the halves large enough to evict well.
	minCrowdedEntries = 192
)

// noteLock notes whether the writer that has just locked g found it free.
func (g *seg) noteLock(free bool) {
	switch {
	case free:
		g.waits = max(g.waits-1, calm)
	case g.waits < 0:
		g.waits += waitCostIfQuiet
	default:
		g.waits = min(g.waits+waitCost, 2*crowded)
	}
}

func (g *seg) reviewDue() bool { return g.waits >= crowded || g.waits <= calm }

// review splits the segment of t if it is crowded, and undoes that if it is calm. Other
// policies than the default promise an order, and weights would have to be balanced.
func (t *txn) review() {
	c, g := t.c, t.seg
	isCalm := g.waits < 0
	switch g.waits = 0; {
	case isCalm && g.spread:
		t.merge(maxSegmentEntries + 1)
	case !isCalm && g.direct && g.mode()&contested == 0 && !c.weighed && g.Len() >= minCrowdedEntries && g.Span().Depth < eagerDepth:
		g.spread = true
		t.split(g.Span().First, true)
	}
}
