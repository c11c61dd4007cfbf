package reuse

import (
	"math/bits"
	"slices"
)

// Fork makes into the policy of a rebuilt segment of n slots. The entry in slot
// i is now in slot moved[i], or went elsewhere if that is negative. It leaves p
// as it was, and looks at no entry while all weights are 1.
func (p *Policy) Fork(into *Policy, slots Slots, n int, moved []int) {
	into.Init(slots, n)
	kept := len(moved)
	for _, slot := range moved {
		kept += slot >> (bits.UintSize - 1) // -1 if negative, with no branch to mispredict
	}
	if kept == 0 {
		return
	}
	part := func(of int) int { return int(int64(of) * int64(kept) / int64(p.len())) }

	into.now = p.now >> into.shift << into.shift
	into.mainWanted = into.restampNote(p, p.mainWanted)
	into.share, into.fresh = p.share, p.fresh
	into.trialHits, into.mainHits = p.trialHits, p.mainHits
	into.weightlessInserts = p.weightlessInserts
	for q := range main + 1 {
		into.rings[q].items = make([]item, ringSize(part(p.count(q))))
		p.forkQueue(into, q, moved)
	}
	if p.capacity == 0 {
		return
	}
	into.history = slices.Clone(p.history)
	into.setCapacity(max(part(int(p.capacity)), 1))
	if into.shift != p.shift {
		into.restampHistory(p)
	}
}

func (p *Policy) forkQueue(into *Policy, q queue, moved []int) {
	weighs := p.excess != 0 || p.weightless != 0
	for position := p.ends[q].head; position != p.ends[q].tail; position++ {
		it := *p.rings[q].at(position)
		if it == hole {
			continue
		}
		if slot := moved[p.slotOf(it)]; slot >= 0 {
			into.push(q, slot, into.restamp(p, p.stampOf(it)))
			if weighs {
				into.addWeight(q, into.slots.Weight(slot))
			}
		}
	}
}
