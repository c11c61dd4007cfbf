package auto

import (
	"maps"
	"math"
	"slices"

	"github.com/dashcache/dashcache/internal/auto/sim"
	"github.com/dashcache/dashcache/policy"
)

const (
	// The sample is halved when a shadow reaches maxShadow entries, and doubled
	// if in a round of events the shadows were full with under minShadow.
	maxShadow   = 2048
	minShadow   = maxShadow / 8
	roundLength = 256

	firstSlots = 8
)

// A sample plays the events of some keys on the shadows.
type sample struct {
	limits  limits // of the cache
	shift   int
	shadows []shadow // by candidate; nil at first, and after a panic
	hits    []bool   // by candidate, for the current read
	judge   judge
	round   struct{ events, tooHeavy int }

	missed  [256]uint16     // fingerprints of recent misses, by which to know a fill
	unasked map[uint64]bool // keys whose last insert was no fill
}

// rank orders keys for sampling. The multiplication leaves the hashes of the
// sample well mixed, as policies expect.
func rank(hash uint64) uint64 { return hash * 0x9e3779b97f4a7c15 }

func (s *sample) bound() uint64 { return math.MaxUint64 >> s.shift }

func (s *sample) start(candidates []policy.Factory) {
	s.hits, s.unasked = make([]bool, len(candidates)), map[uint64]bool{}
	for _, f := range candidates {
		s.shadows = append(s.shadows, shadow{Segment: sim.New(f, firstSlots)})
	}
}

func (s *sample) play(e event) {
	if rank(e.hash) >= s.bound() {
		return // sampled before the sample was halved
	}
	missed, fingerprint := &s.missed[uint8(e.hash>>32)], uint16(e.hash>>40)|1
	switch e.kind {
	case hit:
		if held := s.read(e); !held || !s.unasked[e.hash] {
			s.store(e)
		}
	case miss:
		s.read(e)
		*missed = fingerprint
	case insert:
		if *missed == fingerprint {
			*missed = 0
			delete(s.unasked, e.hash)
		} else {
			s.markUnasked(e.hash)
			e.kind = update
		}
		s.store(e)
	case update:
		s.store(e)
	case removal:
		for i := range s.shadows {
			s.shadows[i].delete(e.hash)
		}
	}
	for s.largest() == maxShadow {
		s.halve()
	}
	if s.round.events++; s.round.events == roundLength {
		s.endRound()
	}
}

// read scores a read, and reports whether any shadow hit.
func (s *sample) read(e event) (held bool) {
	for i := range s.shadows {
		var cost int64
		if cost, s.hits[i] = s.shadows[i].read(e.hash); s.hits[i] {
			held, e.cost = true, cost
		}
	}
	s.judge.score(s.hits, e.cost, s.largest())
	return held
}

func (s *sample) store(e event) {
	scaled := s.limits.scaled(s.shift)
	if e.weight > scaled.weight {
		s.round.tooHeavy++
		return
	}
	for i := range s.shadows {
		s.shadows[i].store(e, scaled)
	}
}

// markUnasked notes a key, and now and then forgets those that no shadow holds.
func (s *sample) markUnasked(hash uint64) {
	if len(s.unasked) > 2*len(s.shadows)*s.largest() {
		maps.DeleteFunc(s.unasked, func(hash uint64, _ bool) bool {
			return !slices.ContainsFunc(s.shadows, func(sh shadow) bool { _, ok := sh.Find(hash); return ok })
		})
	}
	s.unasked[hash] = true
}

func (s *sample) largest() (entries int) {
	for _, sh := range s.shadows {
		entries = max(entries, sh.Len())
	}
	return entries
}

func (s *sample) halve() {
	s.shift++
	for i := range s.shadows {
		sh := &s.shadows[i]
		sh.Segment, _ = sh.Split(sh.Slots(), func(hash uint64) bool { return rank(hash) < s.bound() })
	}
}

// endRound doubles the sample if entries have become too heavy for it.
func (s *sample) endRound() {
	full := false
	for i := range s.shadows {
		full = full || s.shadows[i].evicted
		s.shadows[i].evicted = false
	}
	if full && s.largest() < minShadow || s.round.tooHeavy > roundLength/4 {
		s.shift = max(s.shift-1, 0)
	}
	s.round.events, s.round.tooHeavy = 0, 0
}
