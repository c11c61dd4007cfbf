package concurrent

import (
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/dashcache/dashcache/internal/auto"
	"github.com/dashcache/dashcache/policy"
	"github.com/dashcache/dashcache/weight"
)

// rule says how segments keep their books. Changing it is one atomic store: each
// segment adopts the new rule when it is next locked.
type rule struct {
	// metered is false if the cache has no limit and no weigher. Segments then
	// have no policy, and leave the budget alone.
	metered bool
	// observed is set if hits must be passed on: to a contest, or to policies
	// that listen.
	observed atomic.Bool
	listens  atomic.Bool

	chosen     policy.Factory   // as the user gave it
	candidates []policy.Factory // only for Auto
	leader     int
	contest    atomic.Pointer[auto.Contest]
}

// chooser is the Factory that policy.Auto returns.
type chooser interface {
	Candidates(weighted bool) []policy.Factory
}

// factory returns the policy that is in use.
func (r *rule) factory() policy.Factory {
	if r.candidates != nil {
		return r.candidates[r.leader]
	}
	return r.chosen
}

func checkPolicy(field string, f policy.Factory) error {
	if f == nil {
		return errors.New("dashcache: the policy is nil")
	}
	if auto, ok := f.(chooser); ok {
		if i := slices.Index(auto.Candidates(true), nil); i >= 0 {
			return fmt.Errorf("dashcache: %s: candidate %d of Auto is nil", field, i+1)
		}
	}
	return nil
}

func (c *Cache[K, V]) meters(limits weight.Amount) bool {
	return c.weigher != nil || limits != weight.Amount{}
}

// newRule returns the rule for a policy under these limits.
func (c *Cache[K, V]) newRule(f policy.Factory, limits weight.Amount) *rule {
	r := &rule{metered: c.meters(limits), chosen: f}
	if auto, ok := f.(chooser); ok {
		r.candidates = auto.Candidates(c.weigher != nil)
		if contest := r.startContest(limits, -1); contest != nil {
			r.leader = contest.Leader()
		}
	}
	return r
}

// startContest gives r shadows that suit the limits, if there are any.
func (r *rule) startContest(limits weight.Amount, leader int) *auto.Contest {
	var contest *auto.Contest
	if limits != (weight.Amount{}) {
		contest = auto.New(r.candidates, int(limits.Entries), limits.Weight, leader)
		r.observed.Store(true)
	}
	r.contest.Store(contest)
	return contest
}

// enter tells Auto's contest of an insert, and follows a new leader.
func (c *Cache[K, V]) enter(contest *auto.Contest, hash uint64, weight int64) {
	if !contest.Insert(policyHash(hash), weight, 1) {
		return
	}
	c.tuning.Lock()
	defer c.tuning.Unlock()
	if r, leader := c.rule.Load(), contest.Leader(); r.contest.Load() == contest && r.leader != leader {
		next := &rule{metered: true, chosen: r.chosen, candidates: r.candidates, leader: leader}
		next.contest.Store(contest)
		next.observed.Store(true)
		c.rule.Store(next)
	}
}

// Policy returns the name of the eviction policy. Under policy.Auto it names the
// current choice too, as in "auto(gdsf)".
func (c *Cache[K, V]) Policy() string {
	r := c.rule.Load()
	if r.candidates != nil {
		return r.chosen.Name() + "(" + r.factory().Name() + ")"
	}
	return r.chosen.Name()
}

// SetPolicy switches to another eviction policy, a segment at a time, while the
// cache serves. No entry is lost, and the old policy's order seeds the new one.
func (c *Cache[K, V]) SetPolicy(f policy.Factory) error {
	if err := checkPolicy("SetPolicy", f); err != nil {
		return err
	}
	c.tune(func() { c.rule.Store(c.newRule(f, c.budget.Limits())) })
	return nil
}

// tune runs change, and then brings every segment under the rule that it left.
// Having had every lock, it also knows that no write still goes by old limits.
func (c *Cache[K, V]) tune(change func()) {
	func() {
		c.tuning.Lock()
		defer c.tuning.Unlock()
		change()
	}()
	walk(func(first uint64) (uint64, bool) {
		return c.withSegment(first, func(*txn[K, V], *seg[K, V]) {}), true
	})
}

// adopt brings a locked segment under r.
func (c *Cache[K, V]) adopt(s *seg[K, V], r *rule) {
	if s.metered != r.metered {
		c.moveTotals(s, r.metered)
	}
	if r.metered {
		order := evictionOrder(s)
		s.policy = c.newPolicy(s, r)
		seed(s, order)
	} else {
		s.policy = nil
	}
	s.rule = r
}

// moveTotals moves the count of a segment's entries to the budget, or from it.
func (c *Cache[K, V]) moveTotals(s *seg[K, V], toBudget bool) {
	sign := int64(-1)
	if toBudget {
		sign = 1
	}
	for slot := range s.Slots() {
		if s.At(slot) != nil {
			c.shards[shardIndex(s.HashAt(slot))].unmetered.Add(-sign)
		}
	}
	c.budget.Add(weight.Amount{Entries: sign * int64(s.Len()), Weight: sign * s.weight})
	s.metered = toBudget
}
