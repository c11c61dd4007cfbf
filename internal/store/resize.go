package store

import "github.com/dashcache/dashcache/weight"

// Limits returns the limits. 0 means none.
func (c *core) Limits() weight.Amount { return c.budget.Limits() }

// Weighed reports whether there is a weigher.
func (c *core) Weighed() bool { return c.weighed }

// Resize changes the limits, and evicts until they hold.
func (c *core) Resize(limits weight.Amount) {
	// The listener hears only at the end, so that nothing it does can leave the
	// cache over its limits.
	t := txn{c: c}
	defer t.finish()
	trimmed := false
	defer func() {
		if !trimmed {
			t.trimWithoutPolicy()
		}
	}()
	c.tune(func() {
		s := c.settings.Load()
		if s.metered != c.meters(limits) {
			s = c.newSettings(s.chosen, limits)
		} else if s.candidates != nil {
			s.startContest(limits)
		}
		c.budget.SetLimits(limits)
		c.settings.Store(s)
	})
	c.collecting.Lock()
	t.collecting = true
	for col := (collection{}); c.overLimits(); {
		t.collectStep(&col)
	}
	trimmed = true
}

func (c *core) overLimits() bool {
	return new(collection).exceeds(c.budget.Used(), c.budget.Limits(), 0)
}

// trimWithoutPolicy makes the limits hold after a policy has failed under Resize. It
// may fail again, so every segment drops its policy unasked, and evicts at random.
// The first lap comes whatever the totals, since they may still lack segments.
func (t *txn) trimWithoutPolicy() {
	c := t.c
	t.abandon()
	for lap := 0; lap == 0 || c.overLimits(); lap++ {
		walk(func(hash uint64) (uint64, bool) {
			g := c.lockAsIs(hash)
			defer g.Unlock()
			g.dropPolicy()
			if metered := c.settings.Load().metered; g.metered != metered {
				c.moveTotals(g, metered)
			}
			for g.metered && c.overLimits() && (t.evict(g, 0) || lap > 0 && t.evictClaimed(g)) {
				t.refund()
			}
			return g.Span().Last(), true
		})
	}
}
