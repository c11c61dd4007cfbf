package reuse

import "math/bits"

// weights is what a policy knows of its entries' weights. While they are all 1
// it is zero, and is not written.
//
// An entry's size is its weight, but at least 1. Its excess is its size less 1.
type weights struct {
	excess, trialExcess uint64
	weightless          uint32 // entries of weight 0
	// weightlessInserts is their recent share of the inserts, out of 1<<16.
	weightlessInserts uint32
}

func excessOf(weight int64) uint64 { return uint64(max(weight, 1) - 1) }

func (w *weights) addWeight(q queue, weight int64) {
	w.excess += excessOf(weight)
	if q == trial {
		w.trialExcess += excessOf(weight)
	}
	if weight == 0 {
		w.weightless++
	}
}

func (w *weights) removeWeight(q queue, weight int64) {
	w.excess -= excessOf(weight)
	if q == trial {
		w.trialExcess -= excessOf(weight)
	}
	if weight == 0 {
		w.weightless--
	}
}

// noteInsert moves weightlessInserts a 256th of the way to 0 or to 1<<16.
func (w *weights) noteInsert(weight int64) {
	w.weightlessInserts -= (w.weightlessInserts + 255) >> 8
	if weight == 0 {
		w.weightlessInserts += 1 << 8
	}
}

func (p *Policy) size() uint64      { return uint64(p.len()) + p.excess }
func (p *Policy) trialSize() uint64 { return uint64(p.count(trial)) + p.trialExcess }

// weightOf looks at an entry only if sizes differ.
func (p *Policy) weightOf(slot int) int64 {
	if p.excess == 0 {
		return 1
	}
	return p.slots.Weight(slot)
}

// light reports whether an entry has under half the mean size, and so costs so
// little room that it may as well stay. One that weighs nothing does not count,
// since no limit would ever stop such entries.
func (p *Policy) light(weight int64) bool {
	high, low := bits.Mul64(uint64(weight), 2*uint64(p.len()))
	return weight > 0 && high == 0 && low < p.size()
}

// turnover returns how many inserts it takes to fill the segment. That is its
// length, unless entries that weigh nothing have piled up.
func (p *Policy) turnover() int {
	n := p.len()
	if p.weightless == 0 {
		return n
	}
	weighty := uint64(n) - uint64(p.weightless)
	return int(min(uint64(n), (weighty+1)<<16/uint64(1<<16+1-p.weightlessInserts)))
}
