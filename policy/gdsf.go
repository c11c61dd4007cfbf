package policy

import "math"

// GDSF (Greedy-Dual-Size-Frequency) evicts the entry with the least
//
//	priority = frequency / weight + age
//
// and that priority becomes the age, so that old favourites fade. A read or an
// overwrite adds one to the frequency and computes the priority anew. Among
// equals, the least recently used goes. A weight of 0 counts as 1.
//
// Under a weight limit GDSF keeps many light entries in place of a few heavy
// ones. That raises the share of requests that hit, but not the share of bytes.
// It is a [HitListener], which slows reads.
func GDSF() Factory { return gdsfFactory }

var gdsfFactory = &builtin{"gdsf", func(s Segment) Policy { return newGDSF(s, true) }}

// LFUDA (least frequently used with dynamic ageing) is [GDSF] with every weight
// taken as 1.
func LFUDA() Factory { return lfudaFactory }

var lfudaFactory = &builtin{"lfuda", func(s Segment) Policy { return newGDSF(s, false) }}

// gdsf ranks entries by priority, then by the time of their last use.
// Priorities are positive, so they order as their bits do.
type gdsf struct {
	heap      heap
	frequency []uint32 // by slot
	age       float64
	clock     uint64
	weighs    bool
}

func newGDSF(s Segment, weighs bool) *gdsf {
	return &gdsf{heap: newHeap(s.Slots(), nil), frequency: make([]uint32, s.Slots()), weighs: weighs}
}

// use counts a use of e, and returns its new rank.
func (p *gdsf) use(e Entry) rank {
	if p.frequency[e.Slot] < math.MaxUint32 {
		p.frequency[e.Slot]++
	}
	worth := float64(p.frequency[e.Slot])
	if p.weighs {
		worth /= float64(max(e.Weight, 1))
	}
	p.clock++
	return rank{math.Float64bits(worth + p.age), p.clock}
}

func (p *gdsf) Insert(e Entry) {
	// An entry that comes from another policy or segment brings its hits.
	p.frequency[e.Slot] = uint32(e.Counter.Load())
	p.heap.push(e.Slot, p.use(e))
}

func (p *gdsf) Hit(e Entry)             { p.heap.update(e.Slot, p.use(e)) }
func (p *gdsf) Update(e Entry, _ int64) { p.Hit(e) }
func (p *gdsf) Victim(uint64) int       { return p.heap.least() }

func (p *gdsf) Remove(e Entry, evicted bool) {
	// An entry evicted out of turn would put the age above other priorities.
	if evicted && e.Slot == p.heap.least() {
		p.age = math.Float64frombits(p.heap.rankOf(e.Slot).major)
	}
	p.heap.remove(e.Slot)
}

func (p *gdsf) Fork(to Segment, moved []int) Policy {
	forked := newGDSF(to, p.weighs)
	forked.age, forked.clock = p.age, p.clock
	p.heap.fork(&forked.heap, moved)
	for from, slot := range moved {
		if slot != None {
			forked.frequency[slot] = p.frequency[from]
		}
	}
	return forked
}
