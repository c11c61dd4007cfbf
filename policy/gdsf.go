package policy

import "math"

// GDSF (Greedy-Dual-Size-Frequency) evicts the entry with the least
//
//	priority = frequency * cost / weight + age
//
// and that priority becomes the age, so that old favourites fade. A read or an
// overwrite adds one to the frequency and computes the priority anew. Among
// equals, the least recently used goes. The cost is 1 unless the cache has a Cost
// function. A weight of 0 counts as the mean of the other weights lately used,
// since no weight limit would stop such entries from piling up.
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
	heap       heap
	frequency  []uint32 // by slot
	age        float64
	meanWeight float64 // of recent uses, but for those of weight 0
	clock      uint64
	weighs     bool
}

func newGDSF(s Segment, weighs bool) *gdsf {
	return &gdsf{heap: newHeap(s.Slots(), nil), frequency: make([]uint32, s.Slots()), weighs: weighs}
}

// use counts a use of e, and returns its new rank.
func (p *gdsf) use(e Entry) rank {
	if p.frequency[e.Slot] < math.MaxUint32 {
		p.frequency[e.Slot]++
	}
	worth := float64(p.frequency[e.Slot]) * float64(max(e.Cost, 1))
	if p.weighs {
		worth /= p.weigh(float64(e.Weight))
	}
	p.clock++
	return rank{math.Float64bits(worth + p.age), p.clock}
}

// weigh notes a weight, and returns what it counts as.
func (p *gdsf) weigh(weight float64) float64 {
	switch {
	case weight == 0:
		return max(p.meanWeight, 1)
	case p.meanWeight == 0:
		p.meanWeight = weight
	default:
		p.meanWeight += (weight - p.meanWeight) / 32
	}
	return weight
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
	forked.age, forked.meanWeight, forked.clock = p.age, p.meanWeight, p.clock
	p.heap.fork(&forked.heap, moved)
	for from, slot := range moved {
		if slot != None {
			forked.frequency[slot] = p.frequency[from]
		}
	}
	return forked
}
