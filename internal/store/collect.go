package store

import (
	"math"
	"runtime"

	"github.com/dashcache/dashcache/internal/expiry"
	"github.com/dashcache/dashcache/weight"
)

// collect gathers d as credit from the whole cache, holding one segment at a time.
// Collectors take turns and start with no credit, so no two can each hold a part of
// what both need.
func (t *txn) collect(d *demand) {
	c := t.c
	c.collecting.Lock()
	t.collecting = true
	col := collection{need: d.Amount}
	if c.budget.Collect(d.Amount, func() bool {
		t.collectStep(&col)
		// A Resize may have made the value too large.
		return c.checkWeight(d.weight) == nil
	}) {
		t.earn(d.Entries, d.Weight)
	}
	t.collecting = false
	c.collecting.Unlock()
}

// collection is the progress of evicting all over the cache.
type collection struct {
	need   weight.Amount // the room to leave under the limits
	cutoff expiry.Cutoff
	laps   int  // times that the hand came round and had evicted nothing
	idle   bool // nothing was evicted in this lap
}

// exceeds reports whether used is above what the need leaves of the limits, or of
// the share of them that a segment of this depth has.
func (col *collection) exceeds(used, limits weight.Amount, depth uint8) bool {
	if limits.Weight == 0 {
		limits.Weight = math.MaxInt64
	}
	return limits.Entries != 0 && used.Entries > (limits.Entries-col.need.Entries)>>depth ||
		used.Weight > (limits.Weight-col.need.Weight)>>depth
}

// collectStep sweeps a segment that has expired entries, or else cuts the segment
// under the hand down to its share. After an idle lap shares no longer count, since
// a spared entry may be over one by itself; after two, nor do claims. The caller
// holds core.collecting.
func (t *txn) collectStep(col *collection) {
	c := t.c
	if c.schedule.Passed(c.schedule.Next(), &col.cutoff) {
		t.sweepOne(c.schedule.Now())
		return
	}
	g := t.lock(c.hand)
	for g.metered && col.exceeds(c.budget.Used(), c.budget.Limits(), 0) &&
		(col.laps > 0 || col.exceeds(weight.Amount{Entries: int64(g.Len()), Weight: g.weight}, c.budget.Limits(), g.Span().Depth)) &&
		(t.evict(g, 0) || col.laps > 1 && t.evictClaimed(g)) {
		t.refund()
		col.idle = false
	}
	t.unlock()
	if c.hand = g.Span().Last() + 1; c.hand != 0 {
		return
	}
	if col.idle {
		// What is left is claimed, or reserved by writes that are about to finish.
		col.laps++
		runtime.Gosched()
	}
	col.idle = true
}
