package reuse

import (
	"sync/atomic"

	"github.com/dashcache/dashcache/internal/reuse/history"
)

// A missBox carries the keys of misses from readers to the next insert. It fills
// one cache line.
//
// The further on a place is, the fewer keys it admits, and the more misses each
// stands for. So a few places tell of a run of hundreds of misses.
type missBox struct {
	next atomic.Uint32
	keys [boxPlaces]atomic.Uint32
}

const (
	boxPlaces = 15
	// Where each miss is refilled, inserts tell all that the box would. So after
	// boxPatience misses that told nothing, it starts from sparsePlace, and most
	// misses only read it.
	boxPatience = 64
	sparsePlace = 8
)

// oneIn returns the number of keys of which a place admits one: 1, 4, 16 or 64.
func oneIn(place uint32) uint32 { return 1 << (place / 4 * 2) }

// Miss reports a read that found nothing. Any goroutine may call it with no
// lock, also on a zero Policy. It never waits or allocates.
func (p *Policy) Miss(hash uint64) {
	if b := p.box.Load(); b != nil {
		b.add(hash)
	}
}

func (b *missBox) add(hash uint64) {
	place := b.next.Load()
	if place < boxPlaces && uint32(hash)&(oneIn(place)-1) == 0 && b.next.CompareAndSwap(place, place+1) {
		b.keys[place].Store(uint32(history.KeyOf(hash)))
	}
}

func (p *Policy) firstPlace() uint32 {
	if p.idleMisses >= boxPatience {
		return sparsePlace
	}
	return 0
}

// hearMisses empties the box. A miss that races with it may be lost, or leave an
// earlier key in its place, which only blurs the sample.
func (p *Policy) hearMisses(b *missBox, newcomer history.Key) {
	for place, end := p.firstPlace(), b.next.Load(); place < end; place++ {
		key := history.Key(b.keys[place].Load())
		if key != newcomer {
			if r, ok := p.history.Find(key); ok && note(r.Note())&counted == 0 {
				p.learn(r, int(oneIn(place)))
				r.SetNote(r.Note() | uint16(counted))
				p.idleMisses = 0
				continue
			}
		}
		if p.idleMisses < boxPatience {
			p.idleMisses++
		}
	}
	b.next.Store(p.firstPlace())
}
