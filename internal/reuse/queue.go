package reuse

import "math/bits"

// A queue is one of the two that hold the entries.
type queue uint8

const (
	trial queue = iota
	main
)

// An item is an entry in a queue: a stamp, with the slot in its low bits.
type item uint32

// hole stands where an entry was removed from the middle of a queue. No slot
// has all its bits set.
const hole = ^item(0)

// ends are the positions of a queue's first item, and of the one after its
// last. Positions only rise, and wrap. The first item is never a hole.
type ends struct{ head, tail uint32 }

func (e ends) span() uint32 { return e.tail - e.head }

// A ring holds the items of a queue.
type ring struct {
	items   []item // the length is zero or a power of two
	holes   uint32
	indexed uint32 // the items before this position are in Policy.index
}

func (r *ring) at(position uint32) *item { return &r.items[position&uint32(len(r.items)-1)] }

func (p *Policy) newItem(slot int, at stamp) item { return item(uint32(at)&^p.slotMask | uint32(slot)) }

func (p *Policy) slotOf(it item) int { return int(uint32(it) & p.slotMask) }

func (p *Policy) count(q queue) int { return int(p.ends[q].span() - p.rings[q].holes) }

func (p *Policy) len() int { return p.count(trial) + p.count(main) }

func (p *Policy) empty(q queue) bool { return p.ends[q].span() == 0 }

// head returns the first item of a queue that is not empty.
func (p *Policy) head(q queue) item { return *p.rings[q].at(p.ends[q].head) }

func (p *Policy) push(q queue, slot int, at stamp) {
	e, r := &p.ends[q], &p.rings[q]
	if int(e.span()) == len(r.items) {
		p.repack(q)
	}
	*r.at(e.tail) = p.newItem(slot, at)
	e.tail++
}

// pop drops the first item of a queue.
func (p *Policy) pop(q queue) {
	e, r := &p.ends[q], &p.rings[q]
	for e.head++; r.holes > 0 && *r.at(e.head) == hole; e.head++ {
		r.holes--
	}
}

// take removes the item of a slot, and returns it and its queue.
func (p *Policy) take(slot int) (queue, item) {
	q, position := p.find(slot)
	r := &p.rings[q]
	it := *r.at(position)
	if position == p.ends[q].head {
		p.pop(q)
	} else {
		*r.at(position) = hole
		r.holes++
	}
	return q, it
}

// find returns the queue and position of an occupied slot. A victim is at a
// head, so evictions never need the index.
func (p *Policy) find(slot int) (queue, uint32) {
	for q := range main + 1 {
		if !p.empty(q) && p.slotOf(p.head(q)) == slot {
			return q, p.ends[q].head
		}
	}
	p.updateIndex()
	for q := range main + 1 {
		e := p.ends[q]
		// The index has only the low 16 bits of a position.
		for i := uint32(p.index[slot] - uint16(e.head)); i < e.span(); i += 1 << 16 {
			if p.slotOf(*p.rings[q].at(e.head + i)) == slot {
				return q, e.head + i
			}
		}
	}
	panic("reuse: the slot is in neither queue")
}

// updateIndex adds the items that were pushed since it last ran.
func (p *Policy) updateIndex() {
	if p.index == nil {
		p.index = make([]uint16, p.slotCount)
	}
	for q := range main + 1 {
		e, r := p.ends[q], &p.rings[q]
		if r.indexed-e.head > e.span() {
			r.indexed = e.head
		}
		for ; r.indexed != e.tail; r.indexed++ {
			if it := *r.at(r.indexed); it != hole {
				p.index[p.slotOf(it)] = uint16(r.indexed)
			}
		}
	}
}

// ringSize leaves n items enough room to pay for the next repack.
func ringSize(n int) int { return 1 << bits.Len(uint(n+n/8)|3) }

// repack closes a queue's holes, and fits its ring to what is left.
func (p *Policy) repack(q queue) {
	e, r := &p.ends[q], &p.rings[q]
	packed := ring{items: r.items}
	if size := ringSize(p.count(q)); size > len(r.items) || size < len(r.items)/2 {
		packed.items = make([]item, size)
	}
	head := e.tail
	for i := range e.span() {
		if it := *r.at(e.tail - 1 - i); it != hole {
			head--
			*packed.at(head) = it
		}
	}
	e.head, packed.indexed = head, head
	*r = packed
}
