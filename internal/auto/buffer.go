package auto

import (
	"iter"
	"sync/atomic"
)

// An event is something that happened to a key in the cache.
type event struct {
	kind         kind
	hash         uint64
	weight, cost int64 // unknown for a miss or a removal
}

type kind int64

const (
	hit kind = iota
	update
	miss
	insert
	removal
)

// A buffer holds events until the shadows next run. Any goroutine may add to it,
// and one at a time drains it. An event that races a drain may be lost or mixed
// with another, which only blurs the sample.
type buffer struct {
	claimed atomic.Uint32
	cells   []cell
}

type cell struct {
	hash               atomic.Uint64 // 0: none
	kind, weight, cost atomic.Int64
}

// add keeps an event if it can, and returns how much room is left.
func (b *buffer) add(e event) (room int) {
	i := int(min(b.claimed.Add(1)-1, uint32(len(b.cells))))
	if i == len(b.cells) {
		return 0
	}
	c := &b.cells[i]
	change(&c.kind, int64(e.kind))
	change(&c.weight, e.weight)
	change(&c.cost, e.cost)
	c.hash.Store(e.hash)
	return len(b.cells) - i - 1
}

// change spares an atomic store, which is slow, if it would do nothing.
func change(field *atomic.Int64, to int64) {
	if field.Load() != to {
		field.Store(to)
	}
}

// drain yields and forgets the events, oldest first.
func (b *buffer) drain() iter.Seq[event] {
	return func(yield func(event) bool) {
		defer b.claimed.Store(0)
		for i := range min(b.claimed.Load(), uint32(len(b.cells))) {
			c := &b.cells[i]
			hash := c.hash.Swap(0)
			if hash != 0 && !yield(event{kind(c.kind.Load()), hash, c.weight.Load(), c.cost.Load()}) {
				return
			}
		}
	}
}
