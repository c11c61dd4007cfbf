package auto

import (
	"math"

	"github.com/dashcache/dashcache/internal/auto/sim"
)

// limits bound a cache. Both are always set.
type limits struct {
	entries int
	weight  int64
}

func newLimits(maxEntries int, maxWeight int64) limits {
	if maxEntries == 0 {
		maxEntries = math.MaxInt
	}
	if maxWeight == 0 {
		maxWeight = math.MaxInt64
	}
	return limits{maxEntries, maxWeight}
}

// scaled returns the limits of a cache that sees one key in 2^shift.
func (l limits) scaled(shift int) limits {
	return limits{max(l.entries>>shift, 1), max(l.weight>>shift, 1)}
}

// A shadow is a small cache of hashes, run by one candidate.
type shadow struct {
	*sim.Segment
	evicted bool // in this round
}

// read returns the cost of a key, if it is there.
func (s *shadow) read(hash uint64) (cost int64, ok bool) {
	slot, ok := s.Find(hash)
	if !ok {
		s.Miss(hash)
		return 0, false
	}
	s.Hit(slot)
	return s.Entry(slot).Cost, true
}

// store writes a key, whose weight must be within l. One that is there already is
// overwritten only by an update, or if one was evidently dropped.
func (s *shadow) store(e event, l limits) {
	if slot, ok := s.Find(e.hash); ok {
		old := s.Entry(slot)
		if e.weight-old.Weight <= l.weight-s.Weight() {
			if e.kind == update || e.weight != old.Weight || e.cost != old.Cost {
				s.Update(slot, e.weight, e.cost)
			}
			return
		}
		s.Remove(slot, false)
	}
	for s.Len() >= l.entries || e.weight > l.weight-s.Weight() {
		s.Remove(s.Victim(e.hash), true)
		s.evicted = true
	}
	if s.Len() == s.Slots() {
		s.Segment = s.Resize(min(2*s.Slots(), maxShadow))
	}
	s.Insert(e.hash, e.weight, e.cost, 0)
}

func (s *shadow) delete(hash uint64) {
	if slot, ok := s.Find(hash); ok {
		s.Remove(slot, false)
	}
}
