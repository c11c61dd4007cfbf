package auto

import (
	"iter"
	"sync/atomic"
)

// A buffer holds requests until the shadows next run. Any goroutine may add
// to it, and one at a time drains it. A request that races a drain may be lost
// or get another's weight, which only blurs the sample.
type buffer struct {
	claimed  atomic.Uint32
	requests []request
}

type request struct {
	hash   atomic.Uint64 // 0: none
	weight atomic.Int64
}

// add reports whether there was room.
func (b *buffer) add(hash uint64, weight int64) bool {
	i := b.claimed.Add(1) - 1
	if i >= uint32(len(b.requests)) {
		return false
	}
	r := &b.requests[i]
	if r.weight.Load() != weight {
		r.weight.Store(weight)
	}
	r.hash.Store(hash)
	return true
}

// drain yields and forgets the hash and weight of each request, oldest first.
func (b *buffer) drain() iter.Seq2[uint64, int64] {
	return func(yield func(uint64, int64) bool) {
		defer b.claimed.Store(0)
		for i := range min(b.claimed.Load(), uint32(len(b.requests))) {
			r := &b.requests[i]
			if hash := r.hash.Swap(0); hash != 0 && !yield(hash, r.weight.Load()) {
				return
			}
		}
	}
}
