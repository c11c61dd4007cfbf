package store

import (
	"unsafe"

	"github.com/dashcache/dashcache/internal/expiry"
	"github.com/dashcache/dashcache/internal/padding"
	"github.com/dashcache/dashcache/internal/reuse"
	"github.com/dashcache/dashcache/internal/table"
	"github.com/dashcache/dashcache/policy"
)

// seg is a segment: a table with all that the store keeps for it, under its lock.
type seg struct {
	forecast forecast
	_        [padding.LineSize - unsafe.Sizeof(forecast{})]byte

	books
	_ [padding.LineSize - unsafe.Sizeof(books{})]byte

	table.Table

	// These share a cache line with the lock, as does the start of reuse.
	weight int64
	timed  int32  // entries that have a deadline
	draws  uint16 // of pseudo-random numbers
	waits  int16  // for the lock: see crowding.go
	reuse  reuse.Policy
}

// books are the fields of a seg that most writes only read.
type books struct {
	settings    *settings     // those that it last adopted; nil after a policy failed
	policy      policy.Policy // nil if the segment is not metered
	deadlines   *expiry.Index
	shrinkBelow int32 // a removal that leaves fewer entries tries to save memory
	spared      int32 // entries that are table.Spared
	inserts     int32 // in this epoch, if hits are sampled
	metered     bool  // its entries count against the budget, not the shards
	direct      bool  // policy stands for reuse, which can be called directly
	spread      bool  // it is small because writers crowded its parent
}

// mode tells those who do not lock a segment how to treat it. Its high half is an
// epoch, which moves on as entries are inserted.
type mode uint32

const (
	// lockFree allows overwrites without the lock.
	lockFree mode = 1 << iota
	// plain allows the short paths: the policy is the default or none, and there is not
	// both a weigher and a listener.
	plain
	// hearsMisses passes misses to reuse.
	hearsMisses
	// contested passes requests to Auto's contest.
	contested
	// hearsHits passes hits to the policy.
	hearsHits
	// sampled allows that to be done for only some, once readers have collided.
	sampled
	collided

	epochShift = 16
)

func (g *seg) mode() mode     { return mode(g.Mode().Load()) }
func (g *seg) setMode(m mode) { g.Mode().Store(uint32(m)) }

// lockSoon locks g if it becomes free within a microsecond or two. The mutex's own
// spinning pauses for longer than a write takes. Where there are few segments, writers
// collide all the time, and get more done if one of them sleeps.
func (g *seg) lockSoon() bool {
	const fewSegments, tries, pause = 8, 60, 100
	for i := 0; i < tries && 1<<g.Span().Depth >= fewSegments; i++ {
		for range pause {
		}
		if g.TryLock() {
			return true
		}
	}
	return false
}

// draw returns a number that looks random but is not, so that a cache with a Hasher
// is repeatable.
func (g *seg) draw() uint64 {
	g.draws++
	return policyHash(g.Span().First^uint64(g.draws)<<36) * 0x9e3779b97f4a7c15
}
