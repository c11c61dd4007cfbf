package reuse

import (
	"math"

	"github.com/dashcache/dashcache/freq"
	"github.com/dashcache/dashcache/internal/reuse/history"
)

// staleTurnovers is how long an entry may be idle in main, in units of the time
// that it takes to fill the segment.
const staleTurnovers = 16

// Victim names the slot to evict, which stays until Remove is called. newcomer is
// the hash of the entry that needs the room, or 0. There must be an entry.
func (p *Policy) Victim(newcomer uint64) (slot int) {
	toMain := newcomer != 0 && p.consider(history.KeyOf(newcomer))
	if p.mainIsStale() {
		p.moveShare(p.entries(1))
		return p.slotOf(p.head(main))
	}
	target := p.target()
	low, high := target, max(target, 1)
	if p.excess != 0 {
		// Unequal weights make the queue's size swing. Correcting each swing
		// would trade proven entries for unproven ones.
		slack := min(target, p.size()/8, (p.size()-target)/2)
		low, high = target-slack/2, max(target+slack, 1)
	}
	for !p.empty(trial) {
		head := p.head(trial)
		slot = p.slotOf(head)
		weight, size := p.weightOf(slot), p.trialSize()
		rest := size - 1 - excessOf(weight)
		if !p.empty(main) && (size < low || toMain && rest < max(target, 1)) {
			break // trial has nothing to spare
		}
		counter := p.slots.Counter(slot)
		hits, used := counter.Swap(0), p.stampOf(head)
		if p.trialHits.observe(hits > 0); hits > 0 {
			used = p.now
		}
		switch {
		case p.excess != 0 && p.light(weight) && p.share < whole/2:
			counter.Increment() // it is worth an extra turn, too
			p.promote(weight, used)
		case hits >= 2 || rest >= high && weight > 0:
			p.promote(weight, used)
		case hits == 1 && !p.empty(main) && p.age(head) < p.mainIdle():
			p.promote(weight, used)
			return p.slotOf(p.head(main))
		default:
			return slot
		}
	}
	return p.slotOf(p.mainVictim())
}

// promote moves the head of trial to main.
func (p *Policy) promote(weight int64, used stamp) {
	slot := p.slotOf(p.head(trial))
	p.pop(trial)
	p.push(main, slot, used)
	if weight > 1 {
		p.trialExcess -= excessOf(weight)
	}
}

// mainVictim turns main until its head has no hits left, and returns that.
func (p *Policy) mainVictim() item {
	// Readers may raise counters as fast as they fall, so the turns are limited.
	for turns := (freq.Max + 1) * p.count(main); turns > 0; turns-- {
		slot := p.slotOf(p.head(main))
		if !p.slots.Counter(slot).Decrement() {
			break
		}
		p.mainHits.observe(true)
		p.pop(main)
		p.push(main, slot, p.now)
	}
	return p.head(main)
}

// mainIdle returns the age of main's victim.
func (p *Policy) mainIdle() int {
	if p.empty(main) {
		return math.MaxInt32
	}
	return p.age(p.mainVictim())
}

// mainIsStale reports whether main's victim has been idle for so long that any
// newcomer is the better bet. It seldom has to look at an entry.
func (p *Policy) mainIsStale() bool {
	limit := staleTurnovers * p.turnover()
	return !p.empty(main) && p.age(p.head(main)) > limit && p.mainIdle() > limit
}
