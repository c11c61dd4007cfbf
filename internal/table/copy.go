package table

import "unsafe"

// half returns which half of the table's span an entry is in: 0 or 1.
func (t *Table) half(e *Header) uint32 { return e.tag >> ((31 - t.span.Depth) & 31) & 1 }

// Settle waits out every seal, and returns how many entries are in the upper half of
// the span. Its loop is short, so that many entries are fetched at once.
func (t *Table) Settle() (upper int) {
	for i := range t.buckets {
		b := &t.buckets[i]
		for m := b.Control().occupied(); m != 0; m = m.Rest() {
			e := b.At(m.First())
			if upper += int(t.half(e)); e.State()&Sealed != 0 {
				t.Settled(i*BucketSlots + m.First())
			}
		}
	}
	return upper
}

// A Copy is a table that nobody else can see yet, and is being filled from another.
type Copy struct {
	*Table
	// Moved, unless it is nil, gets the new slot of each entry at the index of its old one.
	Moved []int
}

// Deal copies the entries in the lower half of the span to halves[0], and the rest to
// halves[1]. These may be the same, and must have room.
func (t *Table) Deal(halves *[2]Copy) {
	for i := range t.buckets {
		b := &t.buckets[i]
		c := b.Control()
		for m := c.occupied(); m != 0; m = m.Rest() {
			e := b.At(m.First())
			to := &halves[t.half(e)]
			if slot := to.insert(e, c.at(m.First())); to.Moved != nil {
				to.Moved[i*BucketSlots+m.First()] = slot
			}
		}
	}
}

// unshared is a Bucket for plain stores, which cost a fraction of atomic ones.
type unshared struct {
	control Control
	entries [BucketSlots]*Header
}

// insert is [Table.Insert] for a table that has no readers.
func (c *Copy) insert(e *Header, fingerprint uint8) (slot int) {
	t := c.Table
	for i := t.Home(e.Hash()); ; i = t.Next(i) {
		b := (*unshared)(unsafe.Pointer(&t.buckets[i]))
		if free := b.control.empty(); free != 0 {
			b.control, b.entries[free.First()] = b.control.with(free.First(), fingerprint), e
			t.len++
			return i*BucketSlots + free.First()
		}
		if b.control < overflowStuck {
			b.control += overflowOne
		}
	}
}
