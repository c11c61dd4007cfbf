// Package reuse is the default eviction policy.
package reuse

import "github.com/dashcache/dashcache/freq"

const none = -1

// Slots is the policy's view of its segment. It is asked only about occupied slots.
type Slots interface {
	Counter(slot int) *freq.Counter
	Weight(slot int) int64
}

// The share of a segment's weight that is on trial.
const (
	initialTrialShare = 0.02
	minTrialShare     = 0.01
	maxTrialShare     = 0.30
	// trialStep is how many entries one narrow miss moves the share by.
	trialStep = 2
)

// A note in history is the low bits of a stamp, and where the key was.
const (
	noteFromMain = 1 << 15
	noteStamp    = noteFromMain - 1
	// Older stamps are brought forward to this age, lest they wrap and look new.
	noteMaxAge = noteStamp / 2
)

// Policy puts newcomers on trial in a short queue, and keeps those that proved
// themselves in main. The newer half of the trial queue is fresh, and the older
// half is on probation. Only hits on probation count, so that a burst is not
// taken for reuse.
//
// Time is counted in inserts. A stamp is when an entry was last known to be used.
type Policy struct {
	// These are seldom written, so every core has them.
	slots   Slots
	links   links[resident]
	history history
	share   float32  // of the weight that should be on trial
	full    bool     // a victim has been asked for
	_       [16]byte // with 64-bit pointers, the line starts after trial.items

	// From the queue's own counts on, these fill the one line that an insert writes.
	trial       queue[trialItem]
	trialWeight int64
	freshWeight int64
	weight      int64
	newcomer    uint64 // the hash that history was last asked about
	fresh       int32  // how many at the back of trial are fresh
	now         uint32
	main        list
	returned    bool // newcomer has earned a place in main
}

type trialItem struct {
	slot   int32
	stamp  uint32
	weight int64
}

type resident struct {
	stamp uint32
}

// Init empties p, for a segment of n slots.
func (p *Policy) Init(slots Slots, n int) {
	*p = Policy{slots: slots, links: make(links[resident], n), share: initialTrialShare}
}

// Miss reports a read that found nothing. Any goroutine may call it, with no lock.
func (p *Policy) Miss(hash uint64) {}

func (p *Policy) len() int { return int(p.trial.len + p.main.len) }

// target returns the weight that should be on trial.
func (p *Policy) target() int64 { return int64(float64(p.share) * float64(p.weight)) }

// Insert reports a new entry.
func (p *Policy) Insert(slot int, hash uint64, weight int64) {
	p.consider(hash)
	p.newcomer = 0
	p.now++
	p.weight += weight
	if p.returned {
		p.joinMain(slot, p.now)
		return
	}
	p.trial.push(trialItem{slot: int32(slot), stamp: p.now, weight: weight})
	p.trialWeight += weight
	p.freshWeight += weight
	p.fresh++
	target := p.target()
	for p.fresh > 0 && p.freshWeight > target/2 {
		item := p.trial.at(int(p.trial.len - p.fresh))
		p.fresh--
		p.freshWeight -= item.weight
		if p.full {
			p.slots.Counter(int(item.slot)).Swap(0)
		}
	}
	// While there is room nobody is turned away.
	for !p.full && p.trial.len > 1 && p.trialWeight > target {
		item := p.leaveTrial(0)
		p.joinMain(int(item.slot), item.stamp)
	}
}

// consider looks a newcomer up in history, once, and decides where it will go.
func (p *Policy) consider(hash uint64) {
	if hash == p.newcomer {
		return
	}
	p.newcomer, p.returned = hash, false
	note, newer, ok := p.history.take(hash)
	if !ok {
		return
	}
	age := uint32((uint16(p.now) - note) & noteStamp)
	if p.missedNarrowly(note&noteFromMain != 0, age, newer) {
		step := trialStep / float32(p.len()+1)
		if note&noteFromMain != 0 {
			step = -step
		}
		p.share = min(max(p.share+step, minTrialShare), maxTrialShare)
	}
	p.returned = p.beatsMain(age)
}

// missedNarrowly reports whether a key had only just left when it came back, so
// that its queue was a little too short.
func (p *Policy) missedNarrowly(fromMain bool, age uint32, newer int) bool {
	if fromMain {
		// Its stamp does not tell when it left, but its place in history does.
		return newer <= 1
	}
	return int(age) < int(p.trial.len)+p.len()/10
}

// beatsMain reports whether main's victim has been idle for longer than age.
func (p *Policy) beatsMain(age uint32) bool {
	return p.main.len == 0 || age < p.now-p.links[p.mainVictim()].value.stamp
}

// mainVictim turns main until its head has no hits left, and returns that.
func (p *Policy) mainVictim() int {
	// Readers may raise counters as fast as they fall, so the turns are limited.
	for turns := 4 * p.main.len; turns > 0; turns-- {
		slot := p.main.front()
		if !p.slots.Counter(slot).Decrement() {
			break
		}
		p.links[slot].value.stamp = p.now
		p.links.moveToBack(&p.main, slot)
	}
	return p.main.front()
}

// Victim names the slot to evict.
func (p *Policy) Victim(newcomer uint64) int {
	if !p.full {
		p.full = true
	}
	toMain := false
	if newcomer != 0 {
		p.consider(newcomer)
		toMain = p.returned
	}
	target := p.target()
	low, high := target, max(target, 1)
	if p.weight != int64(p.len()) {
		// Unequal weights make the queue's weight swing. Correcting each swing
		// would trade proven entries for unproven ones.
		low, high = target/2, max(2*target, 1)
	}
	for p.trial.len > 0 {
		head := *p.trial.at(0)
		// Without its head, would the trial queue be short of its target?
		if p.main.len > 0 && (p.trialWeight < low || toMain && p.trialWeight-head.weight < max(target, 1)) {
			break
		}
		hits := p.slots.Counter(int(head.slot)).Swap(0)
		over := p.trialWeight-head.weight >= high
		// It costs so little room that it may as well stay.
		light := head.weight < p.weight/int64(2*p.len())
		switch {
		case hits >= 2 || over || light:
			p.leaveTrial(0)
			if hits > 0 {
				head.stamp = p.now
			}
			p.joinMain(int(head.slot), head.stamp)
		case hits == 1 && p.main.len > 0 && p.beatsMain(p.now-head.stamp):
			p.leaveTrial(0)
			p.joinMain(int(head.slot), p.now)
			return p.main.front()
		default:
			return int(head.slot)
		}
	}
	return p.mainVictim()
}

// Reweigh reports that the weight of an entry has changed.
func (p *Policy) Reweigh(slot int, oldWeight, weight int64) {
	change := weight - oldWeight
	p.weight += change
	if i := p.findOnTrial(slot); i != none {
		p.trial.at(i).weight = weight
		p.trialWeight += change
		if i >= int(p.trial.len-p.fresh) {
			p.freshWeight += change
		}
	}
}

// Remove reports that an entry is leaving.
func (p *Policy) Remove(slot int, hash uint64, weight int64, evicted bool) {
	var stamp uint32
	var from uint16
	if i := p.findOnTrial(slot); i != none {
		stamp = p.leaveTrial(i).stamp
	} else {
		stamp, from = p.links[slot].value.stamp, noteFromMain
		p.links.remove(&p.main, slot)
	}
	p.weight -= weight
	if evicted {
		p.history.fit(2 * (p.len() + 1))
		p.history.add(hash, from|uint16(p.now-min(p.now-stamp, noteMaxAge))&noteStamp)
	}
}

// findOnTrial returns the place of a slot in the trial queue, or none.
func (p *Policy) findOnTrial(slot int) int {
	// Nearly always it is the head of a queue, which spares a look at its links.
	if p.trial.len > 0 && int(p.trial.at(0).slot) == slot {
		return 0
	}
	if p.links.holds(&p.main, slot) {
		return none
	}
	for i := range int(p.trial.len) {
		if int(p.trial.at(i).slot) == slot {
			return i
		}
	}
	return none
}

func (p *Policy) leaveTrial(i int) trialItem {
	wasFresh := i >= int(p.trial.len-p.fresh)
	item := p.trial.remove(i)
	p.trialWeight -= item.weight
	if wasFresh {
		p.fresh--
		p.freshWeight -= item.weight
	}
	return item
}

func (p *Policy) joinMain(slot int, stamp uint32) {
	p.links[slot].value.stamp = stamp
	p.links.pushBack(&p.main, slot)
}

// Fork makes into the policy of a rebuilt segment.
func (p *Policy) Fork(into *Policy, slots Slots, n int, moved []int) {
	q := into
	q.Init(slots, n)
	q.now, q.full, q.share = p.now, p.full, p.share
	q.history = append(q.history, p.history...)
	q.main = p.links.fork(&p.main, q.links, moved)
	for slot := range q.links.all(&q.main) {
		q.weight += slots.Weight(slot)
	}
	for i := range int(p.trial.len) {
		item := *p.trial.at(i)
		if item.slot = int32(moved[item.slot]); item.slot == none {
			continue
		}
		q.trial.push(item)
		q.weight += item.weight
		q.trialWeight += item.weight
		if i >= int(p.trial.len-p.fresh) {
			q.fresh++
			q.freshWeight += item.weight
		}
	}
}
