package policy

// Coldest evicts the segment's least entry by (counter, hash, key), as
// IronCache does. A counter starts at 0, rises with each read to 3, and never
// falls; an overwrite leaves it alone. The hash is the value of the cache's
// Hasher, if it has one, and keys are compared if they are strings or integers.
// So two caches with the same Hasher and the same history evict alike.
//
// Coldest never forgets, and so it loses, even to [LRU], whenever the popular
// keys change: entries that were once read stay for good, and newcomers evict
// one another before their first hit. Choose it for a fixed set of hot keys, or
// for an order that is easy to predict.
func Coldest() Factory { return coldestFactory }

var coldestFactory = &builtin{"coldest", func(s Segment) Policy { return newColdest(s) }}

// coldest ranks each entry by the count that it had when last looked at. Counts
// only rise, so once the top of the heap is up to date it is the true least.
type coldest struct {
	segment Segment
	heap    heap
}

func newColdest(s Segment) *coldest { return &coldest{s, newHeap(s.Slots(), s.CompareKeys)} }

func (p *coldest) Insert(e Entry) {
	p.heap.push(e.Slot, rank{uint64(e.Counter.Load()), p.segment.KeyHash(e.Slot)})
}

func (p *coldest) Update(Entry, int64)    {}
func (p *coldest) Remove(e Entry, _ bool) { p.heap.remove(e.Slot) }

func (p *coldest) Victim(uint64) int {
	for {
		slot := p.heap.least()
		seen, count := p.heap.rankOf(slot), uint64(p.segment.Entry(slot).Counter.Load())
		if count <= seen.major {
			return slot
		}
		p.heap.update(slot, rank{count, seen.minor})
	}
}

func (p *coldest) Fork(to Segment, moved []int) Policy {
	forked := newColdest(to)
	p.heap.fork(&forked.heap, moved)
	return forked
}
