package store

import (
	"errors"
	"fmt"

	"github.com/dashcache/dashcache/internal/expiry"
	"github.com/dashcache/dashcache/internal/keys"
	"github.com/dashcache/dashcache/internal/table"
	"github.com/dashcache/dashcache/weight"
)

// This file is for tests, those of package concurrent included. Programs do not link it.

// Share is what one segment holds, and the part of all hashes that it covers.
type Share struct {
	Entries, Slots int
	Weight         int64
	Hashes         float64
}

// Shares describes each segment.
func (c *core) Shares() (shares []Share) {
	walk(func(first uint64) (uint64, bool) {
		g := c.lockAsIs(first)
		defer g.Unlock()
		shares = append(shares, Share{g.Len(), g.Slots(), g.weight, 1 / float64(int64(1)<<g.Span().Depth)})
		return g.Span().Last(), true
	})
	return shares
}

// LockSegment locks the segment of a hash until unlock is called.
func (c *core) LockSegment(hash uint64) (unlock func()) { return c.lockAsIs(hash).Unlock }

// TimerArmed reports whether the expiry timer is set.
func (c *core) TimerArmed() bool { return c.schedule.Armed() }

// Check checks the table, the policies and the totals of a store that nobody is
// writing. It uses up the policies, so the store forgets its order.
func Check[K comparable, V any](s *Store[K, V]) error {
	// All locks are held at once, since the expiry timer may still run.
	var segments []*seg
	walk(func(first uint64) (uint64, bool) {
		g := s.lockAsIs(first)
		segments = append(segments, g)
		return g.Span().Last(), true
	})
	var errs []error
	next := uint64(0)
	for _, g := range segments {
		defer g.Unlock()
		if g.Span().First != next {
			errs = append(errs, fmt.Errorf("table: a segment starts at %#x, not %#x", g.Span().First, next))
		}
		next = g.Span().Last() + 1
		errs = append(errs, checkKeys(s, g), s.checkEntries(g), g.checkPolicy())
	}
	for top := range uint64(256) {
		if s.locks.Filter().MayHave(top << 36) {
			errs = append(errs, errors.New("locks: a key is still locked"))
		}
	}
	return errors.Join(append(errs, s.checkTotals(segments))...)
}

func checkKeys[K comparable, V any](s *Store[K, V], g *seg) error {
	for slot, e := range g.All {
		key, hash := s.entry(e).Key(), g.HashAt(slot)
		if !keys.SelfEqual(key) {
			continue
		}
		if s.hasher.Hash(key)&table.HashBits != hash {
			return fmt.Errorf("table: key %v is stored under another hash", key)
		}
		if at, found := s.find(g, hash, key); found != e || at != slot {
			return fmt.Errorf("table: key %v is not found in its slot", key)
		}
	}
	return nil
}

func (c *core) checkEntries(g *seg) error {
	var entries, timed int
	var total int64
	for slot, e := range g.All {
		entries++
		total += e.Weight()
		if e.Has(table.Timed) {
			timed++
		}
		switch d := deadlineOf(e); {
		case !g.Span().Contains(e.Hash()) || c.segmentOf(e.Hash()) != g:
			return fmt.Errorf("table: slot %d is in the wrong segment", slot)
		case e.State()&(table.Claimed|table.Sealed|leftForHolder) != 0:
			return fmt.Errorf("table: slot %d is still in use, with state %#x", slot, e.State())
		case d != expiry.Never && d != dead && !c.schedule.Covers(g.deadlines, slot, d):
			return fmt.Errorf("expiry: slot %d would not be swept", slot)
		}
	}
	if entries != g.Len() || timed != int(g.timed) || total != g.weight || g.spared != 0 {
		return fmt.Errorf("table: a segment holds %d entries, %d timed, of weight %d, but counts %d, %d and %d, and %d spared",
			entries, timed, total, g.Len(), g.timed, g.weight, g.spared)
	}
	return nil
}

// checkPolicy checks that a policy gives up each entry of its segment once.
func (g *seg) checkPolicy() (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("policy: it panicked: %v", r)
		}
	}()
	p := g.policy
	if p == nil {
		if g.metered && g.settings != nil {
			return errors.New("policy: a metered segment has none")
		}
		return nil
	}
	g.dropPolicy()
	seen := make(map[int]bool)
	for range g.Len() {
		slot := p.Victim(0)
		if slot < 0 || slot >= g.Slots() || g.At(slot) == nil || seen[slot] {
			return fmt.Errorf("policy: slot %d is named after %d of %d victims", slot, len(seen), g.Len())
		}
		seen[slot] = true
		p.Remove(g.describe(slot, g.At(slot)), false)
	}
	return nil
}

func (c *core) checkTotals(segments []*seg) error {
	var metered weight.Amount
	unmetered := map[*shard]int64{}
	for _, g := range segments {
		if g.metered {
			metered.Entries += int64(g.Len())
			metered.Weight += g.weight
			continue
		}
		for _, e := range g.All {
			unmetered[c.shardOf(e.Hash())]++
		}
	}
	for i := range c.shards {
		if got, want := c.shards[i].unmetered.Load(), unmetered[&c.shards[i]]; got != want {
			return fmt.Errorf("totals: shard %d counts %d entries, but holds %d", i, got, want)
		}
	}
	used, limits := c.budget.Used(), c.budget.Limits()
	switch net := c.Count(Inserts) - c.Count(Removes) - c.Count(Evictions) - c.Count(Expirations); {
	case used != metered:
		return fmt.Errorf("totals: the budget counts %+v, but the segments hold %+v", used, metered)
	case limits.Entries > 0 && int64(c.Len()) > limits.Entries, limits.Weight > 0 && used.Weight > limits.Weight:
		return fmt.Errorf("totals: %+v is over the limits %+v", used, limits)
	case c.countsWrites && net != uint64(c.Len()):
		return fmt.Errorf("totals: the statistics add up to %d entries, not %d", net, c.Len())
	default:
		return nil
	}
}
