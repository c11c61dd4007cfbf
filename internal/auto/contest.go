// Package auto finds out which of several policies suits a cache's traffic.
//
// Each candidate runs a shadow: a small cache that holds only hashes. The
// shadows see every request for one key in 2^shift, and have that fraction of
// the real limits, so each hits about as often as the real cache would under
// its policy. The shift starts at 0 and follows the contents, which keeps a
// shadow at one or two thousand entries whichever limit binds.
package auto

import (
	"math"
	"sync"
	"sync/atomic"

	"github.com/dashcache/dashcache/internal/auto/sim"
	"github.com/dashcache/dashcache/internal/padding"
	"github.com/dashcache/dashcache/policy"
)

const (
	// The sample is halved when a shadow reaches maxShadow entries, and doubled
	// if in a round of requests the shadows were full with under minShadow.
	maxShadow   = 2048
	minShadow   = maxShadow / 8
	roundLength = 256

	firstSlots           = 8
	minBuffer, maxBuffer = 32, 512
)

// Contest runs the shadows of one cache. It is safe for concurrent use.
type Contest struct {
	// A key is sampled if its rank is below sampleBound. hitBound is the same,
	// or 0 while the buffer is full, so that a read then costs one comparison.
	sampleBound, hitBound atomic.Uint64
	leader                atomic.Int32
	candidates            []policy.Factory
	limits                limits

	_      padding.Line
	buffer buffer

	mu      sync.Mutex // guards the rest
	shadows []shadow   // by candidate; nil at first, and after a panic
	hits    []bool     // by candidate, for the current request
	judge   judge
	shift   int
	round   struct{ requests, tooHeavy int }
}

// New returns a contest for a cache with the given limits, where 0 means none.
// leader is the index of the candidate in use, or -1 to open with the first.
func New(candidates []policy.Factory, maxEntries int, maxWeight int64, leader int) *Contest {
	c := &Contest{
		candidates: candidates,
		limits:     newLimits(maxEntries, maxWeight),
		hits:       make([]bool, len(candidates)),
		judge:      judge{leader: max(leader, 0), leads: make([]lead, len(candidates))},
	}
	c.buffer.requests = make([]request, min(max(c.limits.entries, minBuffer), maxBuffer))
	c.publish()
	return c
}

// Leader returns the index of the candidate that the cache should use.
func (c *Contest) Leader() int { return int(c.leader.Load()) }

// rank orders keys for sampling. The multiplication leaves the hashes of the
// sample well mixed, as policies expect.
func rank(hash uint64) uint64 { return hash * 0x9e3779b97f4a7c15 }

func (c *Contest) bound() uint64 { return math.MaxUint64 >> c.shift }

// Hit reports a cache hit. It never waits or allocates. Hits are kept for the
// next [Contest.Insert], and dropped once too many are waiting.
func (c *Contest) Hit(hash uint64, weight, cost int64) {
	if rank(hash) < c.hitBound.Load() {
		c.postpone(hash, weight)
	}
}

// Miss reports a read that found nothing. It never waits or allocates.
func (c *Contest) Miss(hash uint64) {}

// Update reports an overwrite. It never waits or allocates.
func (c *Contest) Update(hash uint64, weight, cost int64) {}

// Remove reports that a key was deleted. It never waits or allocates.
func (c *Contest) Remove(hash uint64) {}

// postpone stays out of line, which leaves Hit small enough to be inlined.
//
//go:noinline
func (c *Contest) postpone(hash uint64, weight int64) {
	if !c.buffer.add(hash, weight) {
		c.hitBound.Store(0)
	}
}

// Insert reports a new entry, and whether [Contest.Leader] has changed. It
// never waits, but it runs the candidates, so call it with no lock held. If one
// panics, so does Insert, and the shadows start again.
func (c *Contest) Insert(hash uint64, weight, cost int64) (changed bool) {
	return rank(hash) < c.sampleBound.Load() && c.run(hash, weight)
}

func (c *Contest) run(hash uint64, weight int64) (changed bool) {
	if !c.mu.TryLock() {
		c.Hit(hash, weight, 1) // to the shadows, both are just requests
		return false
	}
	finished := false
	defer func() {
		if !finished {
			// The caller will not hear of a new leader, so there must be none.
			c.shadows, c.judge.leader = nil, c.Leader()
			clear(c.judge.leads)
		}
		c.publish()
		c.mu.Unlock()
	}()
	for _, f := range c.candidates[len(c.shadows):] {
		c.shadows = append(c.shadows, shadow{Segment: sim.New(f, firstSlots)})
	}
	for hash, weight := range c.buffer.drain() {
		c.request(hash, weight)
	}
	c.request(hash, weight)
	finished = true
	return c.judge.leader != c.Leader()
}

// publish updates the fields that every core reads, writing only what differs.
func (c *Contest) publish() {
	if bound := c.bound(); c.sampleBound.Load() != bound || c.hitBound.Load() != bound {
		c.sampleBound.Store(bound)
		c.hitBound.Store(bound)
	}
	if c.Leader() != c.judge.leader {
		c.leader.Store(int32(c.judge.leader))
	}
}

// request plays one request on every shadow.
func (c *Contest) request(hash uint64, weight int64) {
	if rank(hash) >= c.bound() {
		return // sampled before the sample was halved
	}
	if scaled := c.limits.scaled(c.shift); weight > scaled.weight {
		c.round.tooHeavy++
	} else {
		for i := range c.shadows {
			c.hits[i] = c.shadows[i].request(hash, weight, scaled)
		}
		c.judge.score(c.hits, c.largest())
	}
	for c.largest() == maxShadow {
		c.halveSample()
	}
	if c.round.requests++; c.round.requests == roundLength {
		c.endRound()
	}
}

func (c *Contest) largest() (entries int) {
	for _, s := range c.shadows {
		entries = max(entries, s.Len())
	}
	return entries
}

func (c *Contest) halveSample() {
	c.shift++
	for i := range c.shadows {
		s := &c.shadows[i]
		s.Segment, _ = s.Split(s.Slots(), func(hash uint64) bool { return rank(hash) < c.bound() })
	}
}

// endRound doubles the sample if entries have become too heavy for it.
func (c *Contest) endRound() {
	full := false
	for i := range c.shadows {
		full = full || c.shadows[i].evicted
		c.shadows[i].evicted = false
	}
	if full && c.largest() < minShadow || c.round.tooHeavy > roundLength/4 {
		c.shift = max(c.shift-1, 0)
	}
	c.round.requests, c.round.tooHeavy = 0, 0
}
