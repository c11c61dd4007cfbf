package policytest

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/dashcache/dashcache/freq"
	"github.com/dashcache/dashcache/internal/auto/sim"
	"github.com/dashcache/dashcache/policy"
)

const (
	firstSlots = 7
	// staleCount is put in a counter that an overwrite has left behind. Raising,
	// lowering and clearing it all show.
	staleCount = 2
)

// A run plays one scenario.
type run struct {
	scenario
	factory policy.Factory
	random  *rand.Rand
	keys    []uint64 // hashes, the more popular first

	segment *sim.Segment
	// sibling lives beside segment, so that shared state shows. It is the other
	// half of the last split.
	sibling *sim.Segment
	stale   [16]*freq.Counter
	err     error

	events [12]event // the latest, as a ring
	played int
}

type event struct {
	format string
	n      int
}

func newRun(f policy.Factory, sc scenario, seed uint64) *run {
	r := &run{scenario: sc, factory: f, random: rand.New(rand.NewPCG(seed, 0))} //nolint:gosec // seeded on purpose
	for range 4 * sc.maxEntries {
		r.keys = append(r.keys, max(r.random.Uint64(), 1))
	}
	return r
}

// note records what is about to happen. format has one verb, for n.
func (r *run) note(format string, n int) {
	r.events[r.played%len(r.events)] = event{format, n}
	r.played++
}

func (r *run) story() string {
	var b strings.Builder
	fmt.Fprintf(&b, "in the scenario %q, whose last steps were:", r.name)
	for i := max(r.played-len(r.events), 0); i < r.played; i++ {
		e := r.events[i%len(r.events)]
		fmt.Fprintf(&b, "\n\t"+e.format, e.n)
	}
	return b.String()
}

func (r *run) play() error {
	r.note("New, for two segments of %d slots", firstSlots)
	r.segment, r.sibling = sim.New(r.factory, firstSlots), sim.New(r.factory, firstSlots)
	for i := 0; i < r.steps && r.ok(); i++ {
		r.step()
	}
	r.drain(r.segment, "the segment")
	r.drain(r.sibling, "its sibling")
	return r.err
}

// ok looks for a fault, and keeps the first.
func (r *run) ok() bool {
	if r.err == nil {
		r.err = r.segment.Err()
	}
	for _, c := range r.stale {
		if r.err == nil && c != nil && c.Load() != staleCount {
			r.err = errors.New("stale counter: the policy kept an Entry.Counter and wrote to it after an overwrite; ask Segment.Entry instead")
		}
	}
	return r.err == nil
}

func (r *run) step() {
	if r.random.IntN(r.reshapeOdds) == 0 {
		r.reshape()
		return
	}
	hash := r.keys[r.random.IntN(1+r.random.IntN(len(r.keys)))]
	slot, found := r.segment.Find(hash)
	switch dice := r.random.IntN(100); {
	case dice < 2 && r.segment.Len() > 0:
		r.evict(0)
	case dice < 4 && r.segment.Len() > 0:
		r.spare()
	case dice < 5:
		r.makeRoom(hash, r.weigh(r.random)) // for a newcomer that never comes
	case !found:
		r.insert(hash, r.weigh(r.random), 0)
	case dice < 12:
		r.note("Remove of slot %d, deleted", slot)
		r.segment.Remove(slot, false)
	case dice < 30:
		r.update(slot)
	default:
		r.note("a hit on slot %d", slot)
		r.segment.Hit(slot)
	}
}

func (r *run) victim(newcomer uint64) (slot int, ok bool) {
	if newcomer == 0 {
		r.note("Victim among %d entries, with no newcomer", r.segment.Len())
	} else {
		r.note("Victim among %d entries", r.segment.Len())
	}
	return r.segment.Victim(newcomer), r.ok()
}

func (r *run) evict(newcomer uint64) {
	if slot, ok := r.victim(newcomer); ok {
		r.note("Remove of slot %d, evicted", slot)
		r.segment.Remove(slot, true)
	}
}

// spare takes a victim out and puts it back.
func (r *run) spare() {
	if slot, ok := r.victim(0); ok {
		e := r.segment.Entry(slot)
		r.note("Remove of slot %d, spared", slot)
		r.segment.Remove(slot, false)
		r.insert(e.Hash, e.Weight, e.Counter.Load())
	}
}

func (r *run) makeRoom(newcomer uint64, weight int64) {
	for r.err == nil && (r.segment.Len() >= r.maxEntries || weight > r.maxWeight-r.segment.Weight()) {
		r.evict(newcomer)
	}
}

// cost is mostly 1, and otherwise of any magnitude.
func (r *run) cost() int64 {
	if r.played%4 != 0 {
		return 1
	}
	return math.MaxInt64 >> (r.played / 4 % 63)
}

func (r *run) insert(hash uint64, weight int64, count int) {
	if r.makeRoom(hash, weight); r.err != nil {
		return
	}
	if r.segment.Len() == r.segment.Slots() {
		r.resize(2 * r.segment.Slots())
	}
	r.note("Insert in slot %d", r.segment.NextSlot())
	r.segment.Insert(hash, weight, r.cost(), count)
}

func (r *run) update(slot int) {
	old := r.segment.Entry(slot)
	room := r.maxWeight - (r.segment.Weight() - old.Weight)
	r.note("Update of slot %d", slot)
	r.segment.MoveCounter(slot)
	r.segment.Update(slot, min(r.weigh(r.random), room), r.cost())
	old.Counter.Swap(staleCount)
	r.stale[r.played%len(r.stale)] = old.Counter
}

func (r *run) drain(s *sim.Segment, which string) {
	for r.err == nil && s.Len() > 0 {
		r.note("Victim and Remove among %d entries, to empty "+which, s.Len())
		s.Remove(s.Victim(0), false)
		r.err = s.Err()
	}
}

func (r *run) resize(slots int) {
	old := r.segment
	r.note("a rebuild with %d slots", slots)
	r.segment = old.Resize(slots)
	r.drain(old, "the receiver of Fork")
}

// reshape shrinks the segment, splits it, or merges its sibling into it.
func (r *run) reshape() {
	switch r.random.IntN(3) {
	case 0:
		r.resize(max(r.segment.Len(), firstSlots))
	case 1:
		if r.drain(r.sibling, "the sibling"); r.err != nil {
			return
		}
		old, bit := r.segment, uint64(1)<<r.random.IntN(64)
		r.note("a split of %d entries", old.Len())
		r.segment, r.sibling = old.Split(old.Slots(), func(hash uint64) bool { return hash&bit == 0 })
		r.drain(old, "the receiver of Fork")
	default:
		r.resize(max(r.segment.Len()+r.sibling.Len(), firstSlots))
		for e := range r.sibling.All() {
			if _, found := r.segment.Find(e.Hash); !found {
				r.insert(e.Hash, e.Weight, e.Counter.Load())
			}
		}
	}
}
