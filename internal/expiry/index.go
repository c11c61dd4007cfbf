package expiry

import (
	"slices"

	"github.com/dashcache/dashcache/internal/prefetch"
)

const (
	// groupSlots is how many slots share a bound: those of a bucket. A sweep visits
	// a group whole.
	groupSlots = 7
	// blockGroups is how many bounds fill a cache line.
	blockGroups = 8
)

// Index tracks the deadlines in one segment, whose lock guards it.
type Index struct {
	groups []int64 // the bound of each group
	blocks []int64 // the least of each blockGroups of those
	slots  int
	owner  uint64

	// The schedule's lock guards these. next is written under both locks.
	next int64 // the least bound
	leaf int   // in the tournament, unless next is Never
}

// NewIndex returns an empty index. [Schedule.Due] names it by owner.
func NewIndex(owner uint64, slots int) *Index {
	blocks := (slots + groupSlots*blockGroups - 1) / (groupSlots * blockGroups)
	bounds := slices.Repeat([]int64{Never}, blocks*(blockGroups+1))
	return &Index{groups: bounds[:blocks*blockGroups], blocks: bounds[blocks*blockGroups:], slots: slots, owner: owner, next: Never}
}

// IsDue reports whether x, which may be nil, needs a sweep at this time.
func (x *Index) IsDue(now int64) bool { return x != nil && x.next <= now }

// Covers reports whether a sweep at the deadline would visit a slot of x, which
// may be nil. It is for checking invariants.
func (s *Schedule) Covers(x *Index, slot int, deadline int64) bool {
	group := slot / groupSlots
	return x != nil && max(x.groups[group], x.blocks[group/blockGroups], x.next, s.next.Load()) <= deadline
}

// Add records that a slot of x expires at the deadline.
func (s *Schedule) Add(x *Index, slot int, deadline int64) {
	if group := uint(slot) / groupSlots; deadline < x.groups[group] {
		x.groups[group] = deadline
		if block := &x.blocks[group/blockGroups]; deadline < *block {
			*block = deadline
		}
	}
	if deadline < x.next {
		s.Move(x, deadline)
	}
}

// Address returns where the bound of a group is in memory, for prefetching it. x may be nil.
func (x *Index) Address(group int) uintptr {
	if x == nil {
		return 0
	}
	return prefetch.Of(&x.groups[group])
}

// Drop takes x off the schedule, until the next Add.
func (s *Schedule) Drop(x *Index) {
	s.Move(x, Never)
}

// Sweep calls visit for each slot of x that may have expired by now. visit returns
// the deadline of what it leaves in the slot, or [Never], and whether it removed an
// entry. The sweep stops before it could remove more than most. x stays due until
// the result is passed to [Schedule.Move].
func (x *Index) Sweep(now int64, most int, visit func(slot int) (deadline int64, removed bool)) (next int64) {
	next = Never
	for block, least := range x.blocks {
		if least <= now && most >= groupSlots {
			least = Never
			for group := block * blockGroups; group < (block+1)*blockGroups; group++ {
				if x.groups[group] <= now && most >= groupSlots {
					most -= x.sweepGroup(group, visit)
				}
				least = min(least, x.groups[group])
			}
			x.blocks[block] = least
		}
		next = min(next, least)
	}
	return next
}

func (x *Index) sweepGroup(group int, visit func(slot int) (int64, bool)) (removals int) {
	bound := int64(Never)
	for slot := group * groupSlots; slot < min((group+1)*groupSlots, x.slots); slot++ {
		deadline, removed := visit(slot)
		if bound = min(bound, deadline); removed {
			removals++
		}
	}
	x.groups[group] = bound
	return removals
}
