package policy

// SIEVE keeps entries in order of insertion, and sweeps a hand from the oldest
// to the newest. The hand spares an entry that was read or overwritten since it
// last passed, and evicts the first that was not. It suits web traffic, but
// remembers nothing of evicted keys, and does poorly on scans.
//
// The algorithm is by Zhang et al., NSDI 2024.
func SIEVE() Factory { return sieveFactory }

var sieveFactory = &builtin{"sieve", func(s Segment) Policy { return &sieve{newFIFO(s), s, None} }}

// sieve takes a counter above zero for the paper's visited bit.
type sieve struct {
	fifo
	segment Segment
	hand    int // None: start from the oldest
}

func (p *sieve) Update(e Entry, _ int64) { e.Counter.Increment() }

func (p *sieve) Remove(e Entry, evicted bool) {
	if p.hand == e.Slot {
		p.hand = p.links.after(e.Slot)
	}
	p.fifo.Remove(e, evicted)
}

func (p *sieve) Victim(uint64) int {
	// One lap at most: readers may raise the counters again behind the hand.
	for steps := p.order.len; ; steps-- {
		if p.hand == None {
			p.hand = p.order.front()
		}
		if steps == 0 || p.segment.Entry(p.hand).Counter.Swap(0) == 0 {
			return p.hand
		}
		p.hand = p.links.after(p.hand)
	}
}

func (p *sieve) Fork(to Segment, moved []int) Policy {
	forked := &sieve{p.fork(to, moved), to, None}
	for slot := p.hand; slot != None && forked.hand == None; slot = p.links.after(slot) {
		forked.hand = moved[slot]
	}
	return forked
}
