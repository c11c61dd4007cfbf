package store

import (
	"math/rand/v2"

	"github.com/dashcache/dashcache/freq"
	"github.com/dashcache/dashcache/internal/table"
	"github.com/dashcache/dashcache/policy"
)

const (
	// Once readers collide, a built-in policy hears of an entry's first hit in each
	// epoch, and of one in so many of the rest.
	epochsPerTurnover = 32
	repeatSample      = 128
)

// policyHash spreads the bits that the table keeps over a whole word. Each step
// can be undone, so a result is 0 only if its input is, and that has a bit set.
func policyHash(hash uint64) uint64 {
	h := hash&table.HashBits | 0x80
	h = (h ^ h>>27) * 0x9e3779b97f4a7c15
	return h ^ h>>32
}

// describe returns what a policy knows of the entry in a slot.
func (g *seg) describe(slot int, e *header) policy.Entry {
	return policy.Entry{Slot: slot, Hash: policyHash(g.HashAt(slot)), Weight: e.Weight(), Cost: e.Cost(), Counter: e.Counter()}
}

func (g *seg) tellInsert(slot int, hash uint64, e *header) {
	if g.direct {
		g.reuse.Insert(slot, policyHash(hash), e.Weight())
		g.renewForecast()
		return
	}
	if m := g.mode(); m&sampled != 0 {
		if g.inserts++; int(g.inserts) > g.Len()/epochsPerTurnover {
			g.inserts = 0
			g.setMode(m&^collided + 1<<epochShift)
		}
	}
	if g.policy != nil {
		g.policy.Insert(g.describe(slot, e))
	}
}

func (g *seg) tellUpdate(slot int, e *header, oldWeight int64) {
	if g.policy != nil {
		g.policy.Update(g.describe(slot, e), oldWeight)
	}
}

func (g *seg) tellRemove(slot int, e *header, evicted bool) {
	switch {
	case g.spared > 0 && e.State()&table.Spared != 0:
		e.Clear(table.Spared)
		g.spared--
	case g.direct:
		g.reuse.Remove(slot, policyHash(g.HashAt(slot)), e.Weight(), evicted)
	case g.policy != nil:
		g.policy.Remove(g.describe(slot, e), evicted)
	}
}

// spare takes a claimed victim out of the policy until the claim ends, so that no
// later eviction has to pass it again. It fails if the entry is no longer claimed.
func (g *seg) spare(slot int, e *header) bool {
	if !e.Tell(table.Spared) {
		return false
	}
	g.spared++
	if g.policy != nil {
		g.policy.Remove(g.describe(slot, e), false)
	}
	return true
}

// unspare gives an entry back to the policy, if it was spared.
func (g *seg) unspare(slot int, e *header) {
	if g.spared > 0 && e.State()&table.Spared != 0 {
		e.Clear(table.Spared)
		g.spared--
		g.tellInsert(slot, g.HashAt(slot), e)
	}
}

func (g *seg) unspareAll() {
	if g.spared > 0 {
		for slot, e := range g.All {
			g.unspare(slot, e)
		}
	}
}

// dropPolicy leaves g to adopt a new one when it is next locked.
func (g *seg) dropPolicy() {
	g.settings, g.policy, g.direct = nil, nil, false
	g.setMode(0)
}

// observeHit passes a hit on to those who asked. It never waits.
func (c *core) observeHit(g *seg, hash uint64, e *header) {
	m := g.mode()
	if m&contested != 0 {
		if contest := c.contest(); contest != nil {
			contest.Hit(policyHash(hash), e.Weight(), e.Cost())
		}
	}
	if m&hearsHits != 0 && (m&collided == 0 || e.Stamp(uint16(m>>epochShift)|1<<15) || rand.Uint32()%repeatSample == 0) {
		g.tellHit(hash, e)
	}
}

// tellHit tells the policy of a hit, unless the segment is busy.
func (g *seg) tellHit(hash uint64, e *header) {
	if !g.TryLock() {
		m := g.mode()
		if m&(sampled|collided) == sampled {
			g.Mode().Or(uint32(collided))
		}
		if m&sampled != 0 && e.State()&table.Unheard == 0 {
			e.Set(table.Unheard)
		}
		return
	}
	heard := false
	defer func() {
		if !heard {
			g.dropPolicy()
		}
		g.Unlock()
	}()
	if listener, ok := g.policy.(policy.HitListener); ok && !g.Retired() && e.State()&table.Spared == 0 {
		if slot, ok := g.SlotOf(hash, e); ok {
			g.tellUnheard(slot)
			listener.Hit(g.describe(slot, e))
		}
	}
	heard = true
}

// tellUnheard gives a built-in policy the hit that a reader left in the entry in a slot,
// and reports whether there was one.
func (g *seg) tellUnheard(slot int) bool {
	if g.mode()&sampled == 0 || g.At(slot).State()&table.Unheard == 0 {
		return false
	}
	g.At(slot).Clear(table.Unheard)
	g.policy.(policy.HitListener).Hit(g.describe(slot, g.At(slot)))
	return true
}

// observeMiss counts a miss, and passes it on. It never waits.
func (c *core) observeMiss(g *seg, hash uint64) {
	if c.countsReads {
		c.events.Mine().Add(int(Misses))
	}
	m := g.mode()
	if m&hearsMisses != 0 {
		g.reuse.Miss(policyHash(hash))
	}
	if m&contested != 0 {
		if contest := c.contest(); contest != nil {
			contest.Miss(policyHash(hash))
		}
	}
}

// view shows a segment to a policy.
type view struct {
	g     *seg
	typed typedOps
}

func (v *view) Slots() int               { return v.g.Slots() }
func (v *view) KeyHash(slot int) uint64  { return v.typed.hashKey(v.g.At(slot)) }
func (v *view) CompareKeys(a, b int) int { return v.typed.compareKeys(v.g.At(a), v.g.At(b)) }

func (v *view) Entry(slot int) policy.Entry {
	if uint(slot) < uint(v.g.Slots()) {
		if e := v.g.At(slot); e != nil {
			return v.g.describe(slot, e)
		}
	}
	return policy.Entry{Slot: slot}
}

// direct joins a segment to its own reuse.Policy: it is the slots that this sees,
// and a policy.Policy for the paths on which speed does not matter.
type direct seg

func (d *direct) Counter(slot int) *freq.Counter { return d.At(slot).Counter() }
func (d *direct) Weight(slot int) int64          { return d.At(slot).Weight() }

func (d *direct) Insert(e policy.Entry) { d.reuse.Insert(e.Slot, e.Hash, e.Weight) }
func (d *direct) Remove(e policy.Entry, evicted bool) {
	d.reuse.Remove(e.Slot, e.Hash, e.Weight, evicted)
}
func (d *direct) Victim(newcomer uint64) int { return d.reuse.Victim(newcomer) }

func (d *direct) Update(e policy.Entry, oldWeight int64) {
	e.Counter.Increment()
	if e.Weight != oldWeight {
		d.reuse.Reweigh(e.Slot, oldWeight, e.Weight)
	}
}
