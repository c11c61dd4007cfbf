package policy

import (
	"github.com/dashcache/dashcache/freq"
	"github.com/dashcache/dashcache/internal/reuse"
)

// Reuse returns the default policy. A newcomer displaces a resident only if it
// was reused sooner than that resident has been idle, which is the idea of LIRS.
// It resists scans and loops, and leans towards recency or frequency as misses
// ask, whether or not they are refilled. An entry of under half the mean weight
// need not prove itself, unless it weighs nothing. It runs on the 2-bit counters
// alone, so hits cost it nothing.
func Reuse() Factory { return reuseFactory }

var reuseFactory = &builtin{"reuse", func(s Segment) Policy {
	p := new(reuseAdapter)
	p.core.Init(reuseSlots{s}, s.Slots())
	return p
}}

// reuseAdapter makes a [Policy] of what the cache calls directly.
type reuseAdapter struct{ core reuse.Policy }

func (p *reuseAdapter) Insert(e Entry) { p.core.Insert(e.Slot, e.Hash, e.Weight) }
func (p *reuseAdapter) Remove(e Entry, evicted bool) {
	p.core.Remove(e.Slot, e.Hash, e.Weight, evicted)
}
func (p *reuseAdapter) Victim(newcomer uint64) int { return p.core.Victim(newcomer) }

// Core lets Auto's shadows do what [Policy] has no method for.
func (p *reuseAdapter) Core() *reuse.Policy { return &p.core }

func (p *reuseAdapter) Update(e Entry, oldWeight int64) {
	e.Counter.Increment()
	if e.Weight != oldWeight {
		p.core.Reweigh(e.Slot, oldWeight, e.Weight)
	}
}

func (p *reuseAdapter) Fork(to Segment, moved []int) Policy {
	forked := new(reuseAdapter)
	p.core.Fork(&forked.core, reuseSlots{to}, to.Slots(), moved)
	return forked
}

type reuseSlots struct{ segment Segment }

func (s reuseSlots) Counter(slot int) *freq.Counter { return s.segment.Entry(slot).Counter }
func (s reuseSlots) Weight(slot int) int64          { return s.segment.Entry(slot).Weight }
