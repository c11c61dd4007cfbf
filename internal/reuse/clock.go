package reuse

import "math/bits"

// A stamp is a time on a segment's clock, which counts inserts. Items and notes
// keep only a stamp's high bits, so an insert moves the clock by more than one:
// by as much as makes it wrap after 32 to 64 inserts for each slot.
type stamp uint32

const (
	// Each time the clock has gone a quarter of the way round, stamps older than
	// half of it are brought forward. So none wraps and looks new.
	renewEvery = 1 << 30
	oldest     = 1 << 31

	// minSlotBits is where a note still tells one insert from the next.
	minSlotBits = 9
)

// A clock is the scale of a segment's stamps.
type clock struct {
	slotMask uint32 // the bits of an item that are not its stamp
	shift    uint8  // an insert takes 1<<shift
}

func newClock(slots int) clock {
	slotBits := max(bits.Len(uint(slots)), minSlotBits)
	return clock{1<<slotBits - 1, uint8(max(27-slotBits, 0))}
}

func (p *Policy) stampOf(it item) stamp { return stamp(uint32(it) &^ p.slotMask) }

// since returns the number of inserts since a stamp.
func (p *Policy) since(at stamp) int { return int(uint32(p.now-at) >> (p.shift & 31)) }

func (p *Policy) age(it item) int { return p.since(p.stampOf(it)) }

func (p *Policy) tick() {
	if p.now += 1 << (p.shift & 31); p.now%renewEvery == 0 {
		p.renew()
	}
}

// renew brings old stamps forward, and shrinks rings that have become too large.
func (p *Policy) renew() {
	for q := range main + 1 {
		p.repack(q)
		for i := range p.ends[q].span() {
			it := p.rings[q].at(p.ends[q].head + i)
			*it = p.newItem(p.slotOf(*it), p.restamp(p, p.stampOf(*it)))
		}
	}
	p.restampHistory(p)
	p.mainWanted = p.restampNote(p, p.mainWanted)
}

// restamp converts a stamp from the clock of old to that of p, and limits its age.
func (p *Policy) restamp(old *Policy, at stamp) stamp {
	return p.now - stamp(min(uint64(old.since(at))<<(p.shift&31), oldest))
}

func (p *Policy) restampNote(old *Policy, n note) note {
	return newNote(p.restamp(old, n.stamp()), n&noteFlags)
}

func (p *Policy) restampHistory(old *Policy) {
	p.history.Rewrite(func(n uint16) uint16 { return uint16(p.restampNote(old, note(n))) })
}

// A note is what history knows of an evicted key: the high bits of its stamp,
// and two flags.
type note uint16

const (
	leftMain note = 1 << iota
	counted       // a miss has told of it, so it must not move the share again

	noteFlags = leftMain | counted
)

func newNote(at stamp, flags note) note { return note(at>>16)&^noteFlags | flags }

func (n note) stamp() stamp { return stamp(n&^noteFlags) << 16 }
