package reuse

import (
	"math"
	"sync/atomic"

	"github.com/dashcache/dashcache/freq"
	"github.com/dashcache/dashcache/internal/reuse/history"
)

// Slots is the policy's view of its segment. It is asked only about occupied
// slots.
type Slots interface {
	Counter(slot int) *freq.Counter
	Weight(slot int) int64
}

// Policy orders the entries of one segment. Call Init first. All methods but
// Miss need the segment's lock.
type Policy struct {
	state
	// box is nil until the first eviction, since no miss before that is the
	// policy's fault. It comes last, far from all that is often written.
	box atomic.Pointer[missBox]
}

type state struct {
	// Inserts and evictions write these 32 bytes.
	ends                [2]ends // by queue
	now                 stamp
	newcomer            history.Key // the key that history was last asked about
	share               uint16      // of the size that should be on trial
	mainWanted          note        // when main last showed a use for its room
	fresh               uint8       // how many positions at the tail of trial are fresh
	trialHits, mainHits hitRate
	returned            bool // newcomer has earned a place in main

	// Deletes and weights other than 1 write these.
	weights
	rings   [2]ring // by queue
	vacated int32   // deleted entries whose room has not been filled again

	// These are seldom written.
	slotCount int32
	slots     Slots
	index     []uint16 // by slot: its position; nil until it is needed
	history   history.Table
	clock
	// capacity is about how many entries there were at the last eviction, or 0
	// while the segment is filling.
	capacity   int32
	idleMisses uint8 // how many misses in a row told nothing
}

// Init empties p, for a segment of n slots. Readers may call Miss meanwhile.
func (p *Policy) Init(slots Slots, n int) {
	p.box.Store(nil)
	p.state = state{slots: slots, slotCount: int32(n), clock: newClock(n), share: initialShare}
}

// Insert reports a new entry.
func (p *Policy) Insert(slot int, hash uint64, weight int64) {
	p.returned = p.capacity != 0 && p.consider(history.KeyOf(hash))
	q := p.admit(slot)
	if weight != 1 || p.weightlessInserts != 0 {
		p.addWeight(q, weight)
		p.noteInsert(weight)
	}
	switch n := p.len(); {
	case p.capacity == 0:
		// While there is room nobody is turned away.
		for p.count(trial) > 1 && p.trialSize() > p.target() {
			head := p.head(trial)
			p.promote(p.weightOf(p.slotOf(head)), p.stampOf(head))
		}
	case n > 2*int(p.capacity)+8:
		p.startOver()
	case q == trial:
		p.startProbation(n)
	}
}

// Displace is Remove of the slot that Victim has just named for a newcomer, and Insert
// of that, where all weights are 1. hash is the victim's, and slot the newcomer's.
func (p *Policy) Displace(victim int, hash uint64, slot int) {
	from, n := trial, p.len()
	if p.empty(trial) || p.slotOf(p.head(trial)) != victim {
		from = main
	}
	it := p.head(from)
	p.pop(from)
	p.remember(hash, from, it, n)
	if p.admit(slot) == trial {
		p.startProbation(n)
	}
}

// admit queues the newcomer that was last considered.
func (p *Policy) admit(slot int) (q queue) {
	if p.returned {
		q = main
	}
	p.newcomer, p.returned = 0, false
	if p.vacated > 0 {
		p.vacated--
	} else {
		p.tick()
	}
	p.push(q, slot, p.now)
	return q
}

// consider hears the misses, looks a newcomer up in history, and reports whether
// it has earned a place in main. It does so once, however many victims the
// newcomer needs.
func (p *Policy) consider(key history.Key) bool {
	if key == p.newcomer {
		return p.returned
	}
	if b := p.box.Load(); b != nil && b.next.Load() != p.firstPlace() {
		p.hearMisses(b, key)
	}
	p.newcomer, p.returned = key, false
	if r, ok := p.history.Find(key); ok {
		n := note(r.Note())
		if n&counted == 0 {
			p.learn(r, 1)
		}
		r.Forget()
		p.returned = p.since(n.stamp()) < p.mainIdle()
	}
	return p.returned
}

// startProbation adds the newest item to the fresh part of trial, and clears the
// counters of those that no longer fit in it. n is the number of entries.
func (p *Policy) startProbation(n int) {
	e, maxFresh := p.ends[trial], min(uint32(p.count(trial))/2, uint32(n)/20, math.MaxUint8)
	fresh := min(uint32(p.fresh)+1, e.span())
	for ; fresh > maxFresh; fresh-- {
		if it := *p.rings[trial].at(e.tail - fresh); it != hole {
			p.slots.Counter(p.slotOf(it)).Swap(0)
		}
	}
	p.fresh = uint8(fresh)
}

// Reweigh reports that the weight of an entry has changed.
func (p *Policy) Reweigh(slot int, oldWeight, weight int64) {
	q, _ := p.find(slot)
	p.removeWeight(q, oldWeight)
	p.addWeight(q, weight)
}

// Remove reports that an entry is leaving.
func (p *Policy) Remove(slot int, hash uint64, weight int64, evicted bool) {
	n := p.len()
	q, it := p.take(slot)
	if weight != 1 {
		p.removeWeight(q, weight)
	}
	switch {
	case evicted:
		p.remember(hash, q, it, n)
	case n == 1 && p.capacity > 1:
		p.startOver()
	case p.vacated < p.capacity:
		p.vacated++
	}
}

// remember adds to history the key of an item that was evicted from among n.
func (p *Policy) remember(hash uint64, q queue, it item, n int) {
	if c := int(p.capacity); 4*n > 5*c || 4*n < 3*c {
		p.setCapacity(n)
	}
	var flags note
	if q == main {
		flags = leftMain
		p.mainHits.observe(false)
	}
	p.history.Add(history.KeyOf(hash), uint16(newNote(p.stampOf(it), flags)))
}

func (p *Policy) setCapacity(n int) {
	p.capacity = int32(n)
	p.history.Fit(2 * n)
	if p.box.Load() == nil {
		p.box.Store(new(missBox))
	}
}

// startOver forgets what was learnt, once the segment has been emptied or has
// been given far more room.
func (p *Policy) startOver() {
	p.capacity, p.vacated, p.history = 0, 0, nil
	p.share, p.fresh, p.trialHits, p.mainHits = initialShare, 0, 0, 0
	p.noteMainWanted()
}
