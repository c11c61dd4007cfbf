package auto

import (
	"sync"
	"sync/atomic"

	"github.com/dashcache/dashcache/internal/padding"
	"github.com/dashcache/dashcache/policy"
)

const minBuffer, maxBuffer = 64, 1024

// Contest runs the shadows of one cache. It is safe for concurrent use.
type Contest struct {
	// A key is sampled if its rank is below sampleBound. The other two are the
	// same, or 0 while the buffer takes no such events, so that a read then costs
	// one comparison. Hits and overwrites leave a quarter of it to the rest.
	sampleBound, useBound, bufferBound atomic.Uint64
	leader                             atomic.Int32
	trialShare                         atomic.Uint32
	candidates                         []policy.Factory

	_      padding.Line
	buffer buffer

	mu     sync.Mutex
	sample sample // guarded by mu
}

// New returns a contest for a cache with the given limits, where 0 means none.
// leader is the index of the candidate in use, or -1 to open with the first.
func New(candidates []policy.Factory, maxEntries int, maxWeight int64, leader int) *Contest {
	c := &Contest{candidates: candidates}
	c.sample.limits = newLimits(maxEntries, maxWeight)
	c.sample.judge = newJudge(len(candidates), max(leader, 0))
	c.buffer.cells = make([]cell, min(max(c.sample.limits.entries, minBuffer), maxBuffer))
	c.publish()
	return c
}

// Leader returns the index of the candidate that the cache should use.
func (c *Contest) Leader() int { return int(c.leader.Load()) }

// TrialShare returns the share that the leader's shadow had learnt when it took
// the lead, if that is Reuse's, and otherwise 0. The cache must start from it to do
// as well as the shadow did.
func (c *Contest) TrialShare() uint16 { return uint16(c.trialShare.Load()) }

// Hit reports a read that found an entry. It never waits or allocates.
func (c *Contest) Hit(hash uint64, weight, cost int64) {
	if rank(hash) < c.useBound.Load() {
		c.postpone(hit, hash, weight, cost)
	}
}

// Update reports an overwrite. It never waits or allocates.
func (c *Contest) Update(hash uint64, weight, cost int64) {
	if rank(hash) < c.useBound.Load() {
		c.postpone(update, hash, weight, cost)
	}
}

// Miss reports a read that found nothing. It never waits or allocates.
func (c *Contest) Miss(hash uint64) {
	if rank(hash) < c.bufferBound.Load() {
		c.postpone(miss, hash, 1, 1)
	}
}

// Remove reports that a key was deleted. It never waits or allocates.
func (c *Contest) Remove(hash uint64) {
	if rank(hash) < c.bufferBound.Load() {
		c.postpone(removal, hash, 1, 1)
	}
}

// postpone stays out of line, which leaves its callers small enough to be inlined.
//
//go:noinline
func (c *Contest) postpone(k kind, hash uint64, weight, cost int64) {
	room := c.buffer.add(event{k, hash, weight, cost})
	if room <= len(c.buffer.cells)/4 {
		setBound(&c.useBound, 0)
	}
	if room == 0 {
		setBound(&c.bufferBound, 0)
	}
}

// Insert reports a new entry, and whether [Contest.Leader] has changed. It
// never waits, but it runs the candidates, so call it with no lock held. If one
// panics, so does Insert, and the shadows start again.
func (c *Contest) Insert(hash uint64, weight, cost int64) (changed bool) {
	return rank(hash) < c.sampleBound.Load() && c.run(event{insert, hash, weight, cost})
}

func (c *Contest) run(e event) (changed bool) {
	if !c.mu.TryLock() {
		if c.bufferBound.Load() != 0 {
			c.postpone(e.kind, e.hash, e.weight, e.cost)
		}
		return false
	}
	s, finished := &c.sample, false
	defer func() {
		if !finished {
			// The caller will not hear of a new leader, so there must be none.
			s.shadows, s.judge = nil, newJudge(len(c.candidates), c.Leader())
		}
		c.publish()
		c.mu.Unlock()
	}()
	if s.shadows == nil {
		s.start(c.candidates)
	}
	for e := range c.buffer.drain() {
		s.play(e)
	}
	s.play(e)
	finished = true
	if changed = s.judge.leader != c.Leader(); changed {
		c.trialShare.Store(uint32(s.shadows[s.judge.leader].TrialShare()))
	}
	return changed
}

// publish updates the fields that every core reads, writing only what differs.
func (c *Contest) publish() {
	bound := c.sample.bound()
	setBound(&c.sampleBound, bound)
	setBound(&c.useBound, bound)
	setBound(&c.bufferBound, bound)
	if leader := c.sample.judge.leader; c.Leader() != leader {
		c.leader.Store(int32(leader))
	}
}

func setBound(bound *atomic.Uint64, to uint64) {
	if bound.Load() != to {
		bound.Store(to)
	}
}
