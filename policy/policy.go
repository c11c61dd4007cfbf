// Package policy decides which entry leaves a full cache.
//
// A cache is made of segments of up to about a thousand entries, and each
// segment has a [Policy] of its own. The policy is told what happens to the
// segment's slots, and names a victim when asked. It never sees keys, values
// or locks.
//
// [Reuse] is the default. To write your own, implement [Policy], give it a
// [Factory], and check it with the policytest package.
package policy

import "github.com/dashcache/dashcache/freq"

// None stands for no slot.
const None = -1

// Entry is what a policy knows of a cache entry.
type Entry struct {
	// Slot is the entry's place in its segment, from 0 to Segment.Slots()-1.
	// It does not change while the policy lives.
	Slot int
	// Hash identifies the key, also after it has left. It is well mixed and
	// never 0. Now and then two keys share one.
	Hash uint64
	// Weight is what the cache's weigher returned, or 1 without a weigher.
	Weight int64
	// Cost is what a miss of this entry would cost. It is at least 1, and 1 if
	// the cache has no Cost function.
	Cost int64
	// Counter starts at 0 and rises with each hit. An overwrite keeps the
	// count, but may move it, so ask Segment.Entry instead of keeping this
	// pointer. The policy may change the count.
	Counter *freq.Counter
}

// Policy orders the entries of one segment. Its methods are called one at a
// time, with the segment locked: they must be quick, and must not call the
// cache.
//
// If a method panics, the panic reaches the caller of the cache, and the
// segment gets a new policy.
type Policy interface {
	// Insert reports a new entry.
	Insert(e Entry)
	// Update reports that an entry was overwritten.
	Update(e Entry, oldWeight int64)
	// Remove reports that an entry is leaving: because it was evicted, or for
	// another reason, such as a delete.
	Remove(e Entry, evicted bool)
	// Victim names the slot to evict. It is asked only while the policy holds
	// an entry, and Remove of that slot follows. If the cache has to spare the
	// entry, it removes it as not evicted and inserts it again later.
	//
	// newcomer is the Hash of the entry that will be inserted in this segment
	// once there is room, or 0 if the room is for something else.
	//
	// If the slot is None or empty, the cache picks a victim itself.
	Victim(newcomer uint64) (slot int)
}

// HitListener is a [Policy] that hears of each hit. Reads never wait for it:
// a notice is dropped if the segment is busy. With one goroutine none is.
//
// Hearing of hits makes reads several times slower. Prefer looking at
// Entry.Counter when a victim is needed.
type HitListener interface {
	Policy
	// Hit reports that an entry was read. Its counter has already risen.
	Hit(e Entry)
}

// Forker is a [Policy] that carries its own state over when its segment is
// rebuilt: grown, shrunk, split or merged.
//
// Other policies keep their order, and nothing else: the cache asks for victim
// after victim, and inserts them in that order into a new policy.
type Forker interface {
	Policy
	// Fork returns the policy of the segment to, which already holds its
	// entries. The entry in slot i is now in slot moved[i] of it, or went
	// elsewhere if that is None. A split calls Fork once for each half, so it
	// must leave the receiver as it was.
	Fork(to Segment, moved []int) Policy
}

// Segment is a policy's view of its segment. It may be used only from inside
// the policy's methods and Factory.New.
type Segment interface {
	// Slots returns the number of slots, which never changes.
	Slots() int
	// Entry describes the entry in a slot. Counter is nil if there is none.
	Entry(slot int) Entry
	// KeyHash hashes the key in an occupied slot anew. Where the cache was
	// given a Hasher, it returns that function's value as it is.
	KeyHash(slot int) uint64
	// CompareKeys orders the keys in two occupied slots, as cmp.Compare does,
	// if they are strings or integers. Otherwise it returns 0.
	CompareKeys(a, b int) int
}

// Factory makes the policies of a cache. One Factory may serve many caches, so
// it must be safe for concurrent use.
type Factory interface {
	// Name is what Cache.Policy reports.
	Name() string
	// New returns a policy that holds no entries yet.
	New(s Segment) Policy
}

// builtin is the Factory of the policies in this package. There is one of each,
// so that the cache can recognise them with ==.
type builtin struct {
	name  string
	build func(Segment) Policy
}

func (b *builtin) Name() string         { return b.name }
func (b *builtin) New(s Segment) Policy { return b.build(s) }
