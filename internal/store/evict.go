package store

import (
	"github.com/dashcache/dashcache/internal/expiry"
	"github.com/dashcache/dashcache/internal/table"
	"github.com/dashcache/dashcache/policy"
	"github.com/dashcache/dashcache/weight"
)

const (
	// A segment with less than this part of its fair share evicts from others.
	// Evicting only at home lets the segments' weights drift far apart. Their
	// counts do not drift, so those need help only after unusual traffic.
	starvedByWeight  = 0.9
	starvedByEntries = 0.5
	// A segment with more than this part offers itself to the starved, who would
	// seldom hit on it by chance.
	donorAbove = 1.15

	// maxLocalVictims bounds how long one write keeps its segment locked.
	maxLocalVictims = 64
	// maxReprieves bounds how many victims one eviction lets off for a late hit.
	maxReprieves = 8
)

// room is the outcome of makeRoom.
type room uint8

const (
	roomMade      room = iota // it is in the credit
	roomRefused               // there is none, and the write may not evict
	roomElsewhere             // the segment was unlocked; start over
)

// demand is the room that a write needs.
type demand struct {
	weight.Amount
	weight     int64         // of the whole value, if it replaces another
	cutoff     expiry.Cutoff // bounds the expired entries that are swept for it
	neverEvict bool
}

// makeRoom raises the credit of t to d: from the budget if it can, then from expired
// entries, and last from live ones.
func (t *txn) makeRoom(d *demand) room {
	c := t.c
	var newcomer uint64
	if d.Entries > 0 {
		if newcomer = policyHash(t.hash); t.seg.direct {
			t.seg.prefetchRoom(t.hash)
		}
	}
	for range maxLocalVictims {
		// A sweep frees room and then moves this on, so look in the other order.
		firstDeadline := c.schedule.Next()
		short := t.reserve(d.Amount)
		if short == (weight.Amount{}) {
			return roomMade
		}
		if c.schedule.Passed(firstDeadline, &d.cutoff) {
			t.unlock()
			t.sweepOne(d.cutoff.Time)
			return roomElsewhere
		}
		if d.neverEvict {
			return roomRefused
		}
		if !t.evictFromRicher(short) && !t.evict(t.seg, newcomer) {
			break
		}
	}
	t.unlock()
	t.collect(d)
	return roomElsewhere
}

// reserve raises the credit of t to need from the budget, or else returns what it is short of.
func (t *txn) reserve(need weight.Amount) (short weight.Amount) {
	short = weight.Amount{Entries: max(need.Entries-t.credit.Entries, 0), Weight: max(need.Weight-t.credit.Weight, 0)}
	if short != (weight.Amount{}) && t.c.budget.Reserve(short) {
		t.earn(short.Entries, short.Weight)
		return weight.Amount{}
	}
	return short
}

// fullness returns how much g holds as a part of its fair share, under the limit
// that leaves no room for short, and the part below which it is starved.
func (c *core) fullness(g *seg, short weight.Amount) (part, starved float64) {
	limits, segments := c.budget.Limits(), float64(int64(1)<<g.Span().Depth)
	if limits.Weight != 0 && (limits.Entries == 0 || short.Weight > limits.Weight-c.budget.Used().Weight) {
		return float64(g.weight) * segments / float64(limits.Weight), starvedByWeight
	}
	return float64(g.Len()) * segments / float64(max(limits.Entries, 1)), starvedByEntries
}

// unbalanced reports whether a segment of this fullness must evict elsewhere, or offer itself.
func (c *core) unbalanced(part, starved float64) bool {
	return part < starved || part > donorAbove && c.donor.Load() == 0
}

// hasFairShare reports whether g, under an entry limit alone, can evict at home with
// no word to the others.
func (c *core) hasFairShare(g *seg, limit int64) bool {
	all, fair := float64(int64(g.Len())<<(g.Span().Depth&63)), float64(limit)
	return all > starvedByEntries*fair && (all <= donorAbove*fair || c.donor.Load() != 0)
}

// evictFromRicher evicts from another segment, if the locked one is starved and
// the other is better off.
func (t *txn) evictFromRicher(short weight.Amount) bool {
	c, g := t.c, t.seg
	own, starved := c.fullness(g, short)
	if own > donorAbove && c.donor.Load() == 0 {
		c.donor.Store(g.Span().Last())
	}
	if own >= starved || g.Span().Depth == 0 {
		return false
	}
	hash := c.donor.Load()
	if hash != 0 {
		c.donor.Store(0)
	} else {
		hash = g.draw()
	}
	other := t.lockOther(hash)
	if other == nil {
		return false
	}
	theirs, _ := c.fullness(other, short)
	evicted := theirs > own && t.evict(other, 0)
	t.unlockOther()
	return evicted
}

// evict removes the policy's victim from g. It returns false if every entry there
// is claimed.
func (t *txn) evict(g *seg, newcomer uint64) bool {
	for reprieves := 0; g.Len() > int(g.spared); {
		slot := policy.None
		if g.direct {
			slot = g.reuse.Victim(newcomer)
		} else {
			if t.delayed = true; g.policy != nil {
				slot = g.policy.Victim(newcomer)
			}
			if uint(slot) >= uint(g.Slots()) || g.At(slot) == nil || isSpared(g.At(slot)) {
				slot = g.anySlot(isSpared)
			} else if reprieves < maxReprieves && g.tellUnheard(slot) {
				reprieves++
				continue
			}
		}
		for e := g.At(slot); !g.spare(slot, e); e = g.Settled(slot) {
			if e.TrySealIdle() {
				t.discardSealed(g, slot, e, Evicted)
				return true
			}
		}
	}
	return false
}

// evictClaimed is the last resort: it removes any entry but the one that t is writing.
func (t *txn) evictClaimed(g *seg) bool {
	slot := g.anySlot(func(e *header) bool { return e == t.claim })
	if slot != policy.None {
		t.discard(g, slot, Evicted)
	}
	return slot != policy.None
}

func isSpared(e *header) bool { return e.State()&table.Spared != 0 }

// anySlot returns an occupied slot that is not to be skipped, or policy.None.
func (g *seg) anySlot(skip func(*header) bool) int {
	start := int(g.draw() >> 32 * uint64(g.Slots()) >> 32)
	for i := range g.Slots() {
		slot := (start + i) % g.Slots()
		if e := g.At(slot); e != nil && !skip(e) {
			return slot
		}
	}
	return policy.None
}
