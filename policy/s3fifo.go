package policy

import (
	"slices"

	"github.com/dashcache/dashcache/freq"
	"github.com/dashcache/dashcache/internal/reuse/history"
)

// S3FIFO tries newcomers in a small queue that has a tenth of the weight. Those
// used twice there move to the main queue, which gives an entry another lap for
// each use, up to three. The rest are evicted, and go straight to the main queue
// if they return soon. It suits traffic in which many keys are seen only once.
//
// The algorithm is by Yang et al., SOSP 2023.
func S3FIFO() Factory { return s3fifoFactory }

var s3fifoFactory = &builtin{"s3fifo", func(s Segment) Policy { return newS3FIFO(s) }}

type s3fifo struct {
	segment     Segment
	links       links[s3Entry]
	small, main s3Queue

	// ghosts notes the clock at which each key was evicted from small. A key is
	// remembered for the next window ticks.
	ghosts        history.Table
	clock, window uint16
}

type s3Entry struct {
	size   uint64 // the weight, but at least 1, so that every entry takes room
	inMain bool
}

type s3Queue struct {
	list
	size uint64
}

func newS3FIFO(s Segment) *s3fifo {
	return &s3fifo{segment: s, links: make(links[s3Entry], s.Slots())}
}

func (p *s3fifo) queueOf(slot int) *s3Queue {
	if p.links[slot].value.inMain {
		return &p.main
	}
	return &p.small
}

func (p *s3fifo) push(slot int, e s3Entry) {
	p.links[slot].value = e
	q := p.queueOf(slot)
	p.links.pushBack(&q.list, slot)
	q.size += e.size
}

func (p *s3fifo) pull(slot int) s3Entry {
	e, q := p.links[slot].value, p.queueOf(slot)
	p.links.remove(&q.list, slot)
	q.size -= e.size
	return e
}

func (p *s3fifo) Insert(e Entry) {
	ghost, known := p.ghosts.Find(history.KeyOf(e.Hash))
	p.push(e.Slot, s3Entry{uint64(max(e.Weight, 1)), known && p.clock-ghost.Note() < p.window})
	if known {
		ghost.Forget()
	}
}

func (p *s3fifo) Update(e Entry, _ int64) {
	e.Counter.Increment()
	old, size := &p.links[e.Slot].value, uint64(max(e.Weight, 1))
	p.queueOf(e.Slot).size += size - old.size
	old.size = size
}

func (p *s3fifo) Remove(e Entry, evicted bool) {
	held := p.held()
	if !p.pull(e.Slot).inMain && evicted {
		p.clock++
		p.window = uint16(min(held-held/10, 1<<15))
		// Keys fall unevenly on the sets, so leave them room.
		p.ghosts.Fit(2 * held)
		p.ghosts.Add(history.KeyOf(e.Hash), p.clock)
	}
}

func (p *s3fifo) held() int { return int(p.small.len + p.main.len) }

func (p *s3fifo) Victim(uint64) int {
	for p.small.len > 0 && p.small.size >= (p.main.size+8)/9 {
		slot := p.small.front()
		counter := p.segment.Entry(slot).Counter
		if counter.Load() < 2 {
			return slot
		}
		counter.Swap(0)
		p.push(slot, s3Entry{p.pull(slot).size, true})
	}
	// Bounded, since readers may raise the counters as fast as they fall.
	for range freq.Max * p.main.len {
		slot := p.main.front()
		if !p.segment.Entry(slot).Counter.Decrement() {
			break
		}
		p.links.moveToBack(&p.main.list, slot)
	}
	return p.main.front()
}

func (p *s3fifo) Fork(to Segment, moved []int) Policy {
	forked := newS3FIFO(to)
	forked.ghosts, forked.clock, forked.window = slices.Clone(p.ghosts), p.clock, p.window
	for _, q := range []*list{&p.small.list, &p.main.list} {
		for slot := range p.links.all(q) {
			if moved[slot] != None {
				forked.push(moved[slot], p.links[slot].value)
			}
		}
	}
	return forked
}
