package table

import (
	"math"
	"runtime"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/dashcache/dashcache/internal/padding"
	"github.com/dashcache/dashcache/internal/prefetch"
)

// HashBits are the bits of a hash that the table uses and keeps.
const HashBits = uint64(tagHash)<<32 | 0x7f

// These are entries for each bucket. Under churn, higher loads leave so many entries
// away from home that most searches read a second bucket.
const (
	plannedLoad = 4
	fullLoad    = 5
)

// Span is the range of hashes that share their top Depth bits.
type Span struct {
	First uint64
	Depth uint8
}

// Last returns the highest hash in the span.
func (s Span) Last() uint64 { return s.First | math.MaxUint64>>s.Depth }

// Contains reports whether hash is in the span.
func (s Span) Contains(hash uint64) bool { return (hash^s.First)>>(64-s.Depth) == 0 }

// Table holds the entries of one [Span]. Call Init first.
//
// Looking at slots needs no lock. Changing which are occupied does, and so do Len,
// Full and Retired. The fields that follow an embedded Table share the lock's cache
// line, which a writer has anyway.
type Table struct {
	// Readers share this line, and it is seldom written.
	buckets []Bucket
	span    Span
	mode    atomic.Uint32
	_       [padding.LineSize - unsafe.Sizeof([]Bucket{}) - unsafe.Sizeof(Span{}) - 4]byte

	sync.Mutex
	len     int32
	retired bool
}

// Init makes room for at least n entries.
func (t *Table) Init(span Span, n int) {
	t.buckets, t.span = newBuckets(max(1, (n+plannedLoad-1)/plannedLoad)), span
}

// Span returns the hashes that belong here.
func (t *Table) Span() Span { return t.span }

// Mode returns a word for the table's owner to use, on the line that readers have.
func (t *Table) Mode() *atomic.Uint32 { return &t.mode }

// Slots returns the number of slots.
func (t *Table) Slots() int { return len(t.buckets) * BucketSlots }

// Len returns the number of entries.
func (t *Table) Len() int { return int(t.len) }

// Full reports whether the table must be replaced before the next Insert.
func (t *Table) Full() bool { return int(t.len) >= len(t.buckets)*fullLoad }

// Retire marks the table as replaced. It must not be changed afterwards.
func (t *Table) Retire() { t.retired = true }

// Retired reports whether the table was replaced.
func (t *Table) Retired() bool { return t.retired }

// Home returns the first bucket to try. The multiplication brings up the bits
// that differ within a table.
func (t *Table) Home(hash uint64) int {
	return int(uint64(uint32(hash>>36)*0x9e3779b1) * uint64(len(t.buckets)) >> 32)
}

// Next returns the bucket to try after bucket i.
func (t *Table) Next(i int) int {
	if i++; i == len(t.buckets) {
		return 0
	}
	return i
}

// Bucket returns bucket i, which has the slots from i*[BucketSlots] on.
func (t *Table) Bucket(i int) *Bucket { return &t.buckets[i] }

// HomeBucket returns the first bucket to try.
func (t *Table) HomeBucket(hash uint64) *Bucket { return &t.buckets[t.Home(hash)] }

// At returns the entry in a slot, or nil.
func (t *Table) At(slot int) *Header {
	return t.buckets[uint(slot)/BucketSlots].entries[uint(slot)%BucketSlots].Load()
}

// Settled is At for the holder of the lock, and waits out a replacement that has
// begun. That runs no user code and never blocks, so yielding is enough.
func (t *Table) Settled(slot int) *Header {
	for {
		if e := t.At(slot); e == nil || e.State()&Sealed == 0 {
			return e
		}
		runtime.Gosched()
	}
}

// SlotOf returns the slot of an entry with this hash, if it is in the table.
func (t *Table) SlotOf(hash uint64, e *Header) (slot int, ok bool) {
	home := t.Home(hash)
	for i := home; ; {
		b := &t.buckets[i]
		c := b.Control()
		for m := c.Match(hash); m != 0; m = m.Rest() {
			if b.At(m.First()) == e {
				return i*BucketSlots + m.First(), true
			}
		}
		if i = t.Next(i); !c.Overflowed() || i == home {
			return 0, false
		}
	}
}

// HashAt returns the [HashBits] of the entry in an occupied slot.
func (t *Table) HashAt(slot int) uint64 {
	b, i := &t.buckets[uint(slot)/BucketSlots], int(uint(slot)%BucketSlots)
	return b.At(i).Hash() | uint64(b.Control().at(i))&HashBits
}

// Address returns where a slot is in memory, for prefetching it.
func (t *Table) Address(slot int) uintptr { return prefetch.Of(&t.buckets[uint(slot)/BucketSlots]) }

// PrefetchDeadlines asks for the deadlines of the entries in bucket i.
func (t *Table) PrefetchDeadlines(i int) {
	b := &t.buckets[i]
	for m := b.Control().occupied(); m != 0; m = m.Rest() {
		prefetch.Read(prefetch.Of(b.At(m.First())) - 8)
	}
}

// Insert adds an entry whose key is absent to a table that is not full, and
// returns its slot.
func (t *Table) Insert(hash uint64, e *Header) (slot int) {
	for i := t.Home(hash); ; i = t.Next(i) {
		b := &t.buckets[i]
		c := b.Control()
		if free := c.empty(); free != 0 {
			// The pointer comes last. A reader with an old control word may go
			// straight to it, and the readers after that one must find it too.
			b.store(c.with(free.First(), fingerprint(hash)))
			b.entries[free.First()].Store(e)
			t.len++
			return i*BucketSlots + free.First()
		}
		if c < overflowStuck {
			b.store(c + overflowOne)
		}
	}
}

// Replace puts an entry with the same key in an occupied slot.
func (t *Table) Replace(slot int, e *Header) {
	t.buckets[uint(slot)/BucketSlots].entries[uint(slot)%BucketSlots].Store(e)
}

// Remove empties an occupied slot, and returns what HashAt did.
func (t *Table) Remove(slot int) (hash uint64) {
	at, j := int(uint(slot)/BucketSlots), int(uint(slot)%BucketSlots)
	b := &t.buckets[at]
	// The pointer goes first, so that the entry vanishes for all readers at once.
	e := b.entries[j].Swap(nil)
	c := b.Control()
	b.store(c.with(j, 0))
	t.len--
	for i := t.Home(e.Hash()); i != at; i = t.Next(i) {
		if c := t.buckets[i].Control(); c < overflowStuck {
			t.buckets[i].store(c - overflowOne)
		}
	}
	return e.Hash() | uint64(c.at(j))&HashBits
}

// All yields each entry with its slot. The loop's body may remove that entry.
func (t *Table) All(yield func(slot int, e *Header) bool) {
	for i := range t.buckets {
		b := &t.buckets[i]
		for m := b.Control().occupied(); m != 0; m = m.Rest() {
			if !yield(i*BucketSlots+m.First(), b.At(m.First())) {
				return
			}
		}
	}
}
