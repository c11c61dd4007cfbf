package table

import (
	"math/bits"
	"sync/atomic"
	"unsafe"
)

const (
	// BucketSlots is the number of slots in a bucket.
	BucketSlots = 7
	bucketSize  = unsafe.Sizeof(Bucket{})
)

// A Bucket fills one cache line where pointers are 64 bits.
type Bucket struct {
	control atomic.Uint64
	entries [BucketSlots]atomic.Pointer[Header]
}

var _ [64 - bucketSize]byte

// Control returns the bucket's control word.
func (b *Bucket) Control() Control { return Control(b.control.Load()) }

// At returns the entry in one of the bucket's slots, or nil.
func (b *Bucket) At(i int) *Header { return b.entries[i].Load() }

// Guess returns the entry that a key with this hash most likely has if b is its home, and
// its place; or another, or nil. It is right about 19 times in 20, and can be inlined.
func (b *Bucket) Guess(hash uint64) (i int, e *Header) {
	if m := b.Control().Match(hash); m != 0 {
		i = bits.TrailingZeros64(uint64(m|lastSlot)) >> 3 // lastSlot spares a bounds check
		e = b.entries[i].Load()
	}
	return i, e
}

// Lacks reports whether a key with this hash is plainly absent, if b is its home.
func (b *Bucket) Lacks(hash uint64) bool {
	c := b.Control()
	return c.Match(hash) == 0 && !c.Overflowed()
}

func (b *Bucket) store(c Control) { b.control.Store(uint64(c)) }

// newBuckets returns n buckets that start on a cache line, where it can.
//
// The allocator puts an 8-byte header before arrays of a middling size, which
// would spread every bucket over two lines. For those it allocates buckets
// whose control word comes last, and starts at the first control word: pointers
// and plain words then fall just where the collector expects them. Any other
// placement is merely slower.
func newBuckets(n int) []Bucket {
	const headerFrom, headerTo = 512, 32 << 10
	if size := uintptr(n) * bucketSize; bucketSize != 64 || size <= headerFrom || size >= headerTo-bucketSize {
		return make([]Bucket, n)
	}
	rotated := make([]struct {
		entries [BucketSlots]atomic.Pointer[Header]
		control atomic.Uint64
	}, n+1)
	return unsafe.Slice((*Bucket)(unsafe.Pointer(&rotated[0].control)), n)
}

// Control describes a bucket in one word. Each of the low seven bytes is the
// fingerprint of a slot, with its top bit set, or 0 if the slot is empty. The
// top byte counts the entries that found this bucket full and went further.
type Control uint64

const (
	slotLows  = 0x0001_0101_0101_0101
	slotHighs = 0x0080_8080_8080_8080

	overflowOne Control = 1 << 56
	// A count that gets this high has lost track, so it never comes down.
	overflowStuck Control = 0xff << 56
)

func fingerprint(hash uint64) uint8 { return uint8(hash) | 0x80 }

// Match returns the slots with the fingerprint of hash, and now and then another.
func (c Control) Match(hash uint64) SlotSet {
	diff := uint64(c) ^ uint64(uint8(hash)|0x80)*slotLows
	return SlotSet((diff - slotLows) &^ diff & slotHighs)
}

func (c Control) empty() SlotSet    { return SlotSet(^c & slotHighs) }
func (c Control) occupied() SlotSet { return SlotSet(c & slotHighs) }

// Overflowed reports whether a search must go on to the next bucket.
func (c Control) Overflowed() bool { return c >= overflowOne }

func (c Control) at(i int) uint8 { return uint8(c >> (8 * i & 63)) }

func (c Control) with(i int, fp uint8) Control {
	shift := 8 * i & 63
	return c&^(0xff<<shift) | Control(fp)<<shift
}

// SlotSet has the top bit of a byte set for each slot of a bucket that is in it.
type SlotSet uint64

const lastSlot SlotSet = 0x80 << (8 * (BucketSlots - 1))

// First returns the lowest slot of a set that is not empty.
func (s SlotSet) First() int { return bits.TrailingZeros64(uint64(s)) >> 3 }

// Rest returns the set without its first slot.
func (s SlotSet) Rest() SlotSet { return s & (s - 1) }
