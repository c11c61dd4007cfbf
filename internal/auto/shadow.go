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

// request reads a key, and stores it on a miss. The weight must be within l.
func (s *shadow) request(hash uint64, weight int64, l limits) (hit bool) {
	slot, hit := s.Find(hash)
	if hit {
		s.Hit(slot)
		// Overwrites are not reported, so a new weight first shows on a hit.
		growth := weight - s.Entry(slot).Weight
		if growth == 0 {
			return true
		}
		if growth <= l.weight-s.Weight() {
			s.Update(slot, weight)
			return true
		}
		s.Remove(slot, false)
	}
	for s.Len() >= l.entries || weight > l.weight-s.Weight() {
		s.Remove(s.Victim(hash), true)
		s.evicted = true
	}
	if s.Len() == s.Slots() {
		s.Segment = s.Resize(min(2*s.Slots(), maxShadow))
	}
	s.Insert(hash, weight, 0)
	return hit
}
