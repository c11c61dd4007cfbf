package table

import (
	"sync/atomic"
	"unsafe"

	"github.com/dashcache/dashcache/freq"
)

// Header is the first field of every entry.
//
// An entry pays only for the words that it uses. They come before the header, in
// the same allocation, so that their place does not depend on the entry's type:
//
//	[cost] [weight] [limit, refresh] [deadline] header, value, key
//
// The header says which are there, and that makes the casts in this file safe.
type Header struct {
	state uint32 // a [State], accessed atomically
	tag   uint32 // the top bits of the hash, and a Layout; never changes
}

// Layout says which words an entry has.
type Layout uint32

// The bits of a Layout.
const (
	weighed   Layout = 1 << iota // the weight is not 1
	Timed                        // it has a deadline
	Renewable                    // it is Timed, and has a Renewal
	Pointer                      // the value is a single pointer
	// Costed is for a cost other than 1. The tag is full, so the state keeps it.
	Costed = Layout(costed)

	tagHash = ^uint32(Pointer<<1 - 1)
)

// Renewal holds the times of an entry that reads keep alive or reload.
type Renewal struct {
	Limit   int64
	Refresh atomic.Int64
}

// NewHeader returns the header of an entry that has no words before it.
func NewHeader(hash uint64, layout Layout) Header {
	return Header{state: uint32(layout & Costed), tag: uint32(hash>>32)&tagHash | uint32(layout)&^tagHash}
}

type prefixed[Words, E any] struct {
	_     [0]atomic.Int64 // aligns the words on 32-bit targets
	_     Words
	entry E
}

// New allocates an entry of a type E that starts with a Header.
func New[E any](hash uint64, weight int64, layout Layout) (e *E) {
	if weight != 1 {
		layout |= weighed
	}
	h := NewHeader(hash, layout)
	switch h.times() + uintptr(layout&weighed) + uintptr(layout&Costed/Costed) {
	case 0:
		e = new(E)
	case 1:
		e = &new(prefixed[[1]int64, E]).entry
	case 2:
		e = &new(prefixed[[2]int64, E]).entry
	case 3, 4:
		e = &new(prefixed[[4]int64, E]).entry
	default:
		e = &new(prefixed[[5]int64, E]).entry
	}
	*HeaderOf(e) = h
	if weight != 1 {
		*HeaderOf(e).word(h.times()) = weight
	}
	return e
}

// HeaderOf returns the header of an entry, or nil for nil.
func HeaderOf[E any](e *E) *Header { return (*Header)(unsafe.Pointer(e)) }

// As undoes [HeaderOf]. E must be the type that the entry was made as.
func As[E any](h *Header) *E { return (*E)(unsafe.Pointer(h)) }

// word returns the word that has i others between it and the header.
func (h *Header) word(i uintptr) *int64 { return (*int64)(unsafe.Add(unsafe.Pointer(h), -8*int(i+1))) }

// times returns how many words hold times: 0, 1 or 3.
func (h *Header) times() uintptr { return uintptr(h.tag >> 1 & 3) }

// Has reports whether the entry's layout has any of these bits, other than Costed.
func (h *Header) Has(layout Layout) bool { return h.tag&uint32(layout) != 0 }

// Hash returns the top bits of the key's hash.
func (h *Header) Hash() uint64 { return uint64(h.tag&tagHash) << 32 }

// Counter returns the frequency counter, which is the low bits of the state.
func (h *Header) Counter() *freq.Counter { return (*freq.Counter)(unsafe.Pointer(&h.state)) }

// Weight returns the weight that the entry was made with.
func (h *Header) Weight() int64 {
	if !h.Has(weighed) {
		return 1
	}
	return *h.word(h.times())
}

func (h *Header) cost() *int64 { return h.word(h.times() + uintptr(h.tag)&uintptr(weighed)) }

// Cost returns what a miss of the entry costs.
func (h *Header) Cost() int64 {
	if h.State()&costed == 0 {
		return 1
	}
	return *h.cost()
}

// InitCost sets the cost of a Costed entry that nobody else can see yet.
func (h *Header) InitCost(cost int64) { *h.cost() = cost }

// InitDeadline sets the deadline of a Timed entry that nobody else can see yet.
func (h *Header) InitDeadline(deadline int64) { *h.word(0) = deadline }

// InitCount sets the counter of an entry that nobody else can see yet.
func (h *Header) InitCount(n int) { h.state = h.state&^freq.Max | uint32(min(n, freq.Max)) }

// Deadline returns the deadline of a Timed entry.
func (h *Header) Deadline() *atomic.Int64 { return (*atomic.Int64)(unsafe.Add(unsafe.Pointer(h), -8)) }

// Renewal returns the renewal of a Renewable entry.
func (h *Header) Renewal() *Renewal { return (*Renewal)(unsafe.Add(unsafe.Pointer(h), -24)) }
