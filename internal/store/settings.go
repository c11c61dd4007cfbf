package store

import (
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/dashcache/dashcache/internal/auto"
	"github.com/dashcache/dashcache/policy"
	"github.com/dashcache/dashcache/weight"
)

// settings say how segments keep their books. Changing them is one atomic store:
// each segment adopts the new ones when it is next locked.
type settings struct {
	// metered is false if the cache has no limit and no weigher. Segments then
	// have no policy, and leave the budget alone.
	metered bool

	chosen     policy.Factory   // as the user gave it
	candidates []policy.Factory // only for Auto
	leader     int
	trialShare uint16 // where Reuse starts if it took the lead; else 0
	contest    atomic.Pointer[auto.Contest]
}

// chooser is the Factory that policy.Auto returns.
type chooser interface {
	Candidates(weighted bool) []policy.Factory
}

// CheckPolicy returns an error if f, which was given as field, cannot be used.
func CheckPolicy(field string, f policy.Factory) error {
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

func (c *core) meters(limits weight.Amount) bool { return c.weighed || limits != weight.Amount{} }

func (c *core) newSettings(f policy.Factory, limits weight.Amount) *settings {
	s := &settings{metered: c.meters(limits), chosen: f}
	if auto, ok := f.(chooser); ok {
		s.candidates = auto.Candidates(c.weighed || c.costed)
		s.startContest(limits)
	}
	return s
}

// factory returns the policy that is in use.
func (s *settings) factory() policy.Factory {
	if s.candidates != nil {
		return s.candidates[s.leader]
	}
	return s.chosen
}

// startContest gives s shadows that suit the limits, if there are any.
func (s *settings) startContest(limits weight.Amount) {
	var contest *auto.Contest
	if limits != (weight.Amount{}) {
		contest = auto.New(s.candidates, int(limits.Entries), limits.Weight, s.leader)
	}
	s.contest.Store(contest)
}

func (c *core) contest() *auto.Contest { return c.settings.Load().contest.Load() }

// observeInsert tells Auto's contest of an insert, and follows a new leader. It runs
// the candidates, so no lock may be held.
func (c *core) observeInsert(contest *auto.Contest, hash uint64, terms Terms) {
	if !contest.Insert(policyHash(hash), terms.Weight, terms.Cost) {
		return
	}
	c.tuning.Lock()
	defer c.tuning.Unlock()
	if s, leader := c.settings.Load(), contest.Leader(); s.contest.Load() == contest && s.leader != leader {
		next := &settings{metered: true, chosen: s.chosen, candidates: s.candidates, leader: leader, trialShare: contest.TrialShare()}
		next.contest.Store(contest)
		c.settings.Store(next)
	}
}

// Policy returns the name of the eviction policy, with Auto's current choice.
func (c *core) Policy() string {
	s := c.settings.Load()
	if s.candidates != nil {
		return s.chosen.Name() + "(" + s.factory().Name() + ")"
	}
	return s.chosen.Name()
}

// SetPolicy switches to a policy that passed [CheckPolicy].
func (c *core) SetPolicy(f policy.Factory) {
	c.tune(func() { c.settings.Store(c.newSettings(f, c.budget.Limits())) })
}

// tune runs change, and then brings every segment under the settings that it left.
// Having had every lock, it also knows that no write still goes by old limits.
func (c *core) tune(change func()) {
	func() {
		c.tuning.Lock()
		defer c.tuning.Unlock()
		change()
	}()
	walk(func(first uint64) (uint64, bool) {
		return c.withSegment(first, func(t *txn, _ *seg) {
			// Crowding under the old settings says little of the new. If the other half
			// is busy, review merges them later.
			for t.seg.spread && t.merge(maxSegmentEntries+1) {
			}
			t.seg.shrinkBelow = c.shrinkThreshold(t.seg)
		}), true
	})
}

// adopt brings a locked segment under s.
func (c *core) adopt(g *seg, s *settings) {
	if g.metered != s.metered {
		c.moveTotals(g, s.metered)
	}
	g.freeze()
	g.unspareAll()
	if s.metered {
		order := g.evictionOrder()
		c.newPolicy(g, s)
		if g.direct && s.trialShare != 0 {
			g.resumeReuse(s.trialShare)
		}
		g.seed(order)
	} else {
		g.policy, g.direct = nil, false
	}
	g.settings = s
	g.setMode(c.modeOf(g))
}

// resumeReuse starts a new Reuse where its shadow is. Hits from before are dropped:
// the order tells of them, and they would make all of main look busy.
func (g *seg) resumeReuse(trialShare uint16) {
	g.reuse.SetShare(trialShare)
	for _, e := range g.All {
		e.Counter().Swap(0)
	}
}

// moveTotals moves the count of a segment's entries to the budget, or from it.
func (c *core) moveTotals(g *seg, toBudget bool) {
	sign := int64(-1)
	if toBudget {
		sign = 1
	}
	for _, e := range g.All {
		c.shardOf(e.Hash()).unmetered.Add(-sign)
	}
	c.budget.Add(weight.Amount{Entries: sign * int64(g.Len()), Weight: sign * g.weight})
	g.metered = toBudget
}

// newPolicy gives g an empty policy.
func (c *core) newPolicy(g *seg, s *settings) {
	if g.direct = s.factory() == policy.Reuse(); g.direct {
		g.reuse.Init((*direct)(g), g.Slots())
		g.policy = (*direct)(g)
	} else {
		g.policy = s.factory().New(&view{g, c.typed})
	}
}

// modeOf returns the mode that suits the settings and the policy of g.
func (c *core) modeOf(g *seg) (m mode) {
	// Renewals move deadlines and start loads, which only the lock keeps track of.
	if !c.renewable && (g.direct || !g.metered) {
		m |= lockFree
	}
	if g.direct {
		m |= hearsMisses
	}
	if g.settings.candidates != nil {
		m |= contested
	} else if (!c.weighed || !c.listened) && (g.direct || !g.metered) {
		m |= plain
	}
	if _, ok := g.policy.(policy.HitListener); ok {
		m |= hearsHits
		switch g.settings.factory() {
		case policy.LRU(), policy.GDSF(), policy.LFUDA(), policy.ARC():
			m |= sampled
		}
	}
	return m
}

// evictionOrder returns the occupied slots of g, the first to go first. It uses
// up the policy, and makes do if there is none or it misbehaves.
func (g *seg) evictionOrder() []int {
	p := g.policy
	g.policy, g.direct = nil, false
	if g.Len() == 0 {
		return nil
	}
	// Policies wear counters down as they look for victims, so note them first.
	// A count is kept plus one, and cleared once its slot is in the order.
	counts := make([]uint8, g.Slots())
	for slot, e := range g.All {
		counts[slot] = uint8(e.Counter().Load() + 1)
	}
	order := make([]int, 0, g.Len())
	take := func(slot int) {
		g.At(slot).Counter().Swap(int(counts[slot]) - 1)
		counts[slot] = 0
		order = append(order, slot)
	}
	for p != nil && len(order) < g.Len() {
		slot := p.Victim(0)
		if uint(slot) >= uint(len(counts)) || counts[slot] == 0 {
			break
		}
		p.Remove(g.describe(slot, g.At(slot)), false)
		take(slot)
	}
	for slot, count := range counts {
		if count != 0 {
			take(slot)
		}
	}
	return order
}

// seed inserts slots into the policy of g, skipping policy.None.
func (g *seg) seed(slots []int) {
	for _, slot := range slots {
		if slot != policy.None {
			g.tellInsert(slot, g.HashAt(slot), g.At(slot))
		}
	}
}
