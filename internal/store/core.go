package store

import (
	"math/bits"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dashcache/dashcache/internal/expiry"
	"github.com/dashcache/dashcache/internal/padding"
	"github.com/dashcache/dashcache/internal/stripe"
	"github.com/dashcache/dashcache/internal/table"
	"github.com/dashcache/dashcache/segment"
	"github.com/dashcache/dashcache/weight"
)

const (
	shardBits   = 4
	maxSizeHint = 1 << 22
)

// core is all of a store that needs no type parameter.
type core struct {
	// These are read by every call, and seldom or never written.
	directory    segment.Directory[seg]
	events       stripe.Counters
	settings     atomic.Pointer[settings]
	typed        typedOps
	ttl          time.Duration // Forever if there is none; so too the next two
	idleTTL      time.Duration
	refreshAfter time.Duration
	idleMargin   time.Duration // a read renews a deadline that is nearer than this
	renewable    bool          // entries have a table.Renewal
	uniform      bool          // all values have the same Terms
	weighed      bool
	costed       bool
	listened     bool
	countsReads  bool
	countsWrites bool

	budget   weight.Budget
	schedule expiry.Schedule
	_        padding.Line
	shards   [1 << shardBits]shard

	donor      atomic.Uint64 // a hash of a segment that has more than its share, or 0
	collecting sync.Mutex
	hand       uint64 // where the next collection starts; guarded by collecting
	tuning     sync.Mutex
	saving     sync.Mutex // the right to use table.Saved
}

// A shard counts those entries of its range of hashes that the budget does not, so
// that a cache with no limit has no total that all writes share.
type shard struct {
	unmetered atomic.Int64
	_         [padding.LineSize - 8]byte
}

func (c *core) shardOf(hash uint64) *shard { return &c.shards[hash>>(64-shardBits)] }

func (c *core) init(o Options) {
	c.ttl, c.idleTTL, c.refreshAfter = orForever(o.TTL), orForever(o.IdleTTL), orForever(o.RefreshAfter)
	if c.idleTTL != Forever {
		c.idleMargin = min(c.idleTTL, Forever/2)
	}
	c.renewable = c.idleTTL != Forever || c.refreshAfter != Forever
	c.countsReads, c.countsWrites = o.CountReads, o.CountWrites
	c.events.Init()
	c.schedule.Init(c.sweepInBackground)
	c.budget.SetLimits(o.Limits)
	c.settings.Store(c.newSettings(o.Policy, o.Limits))

	n := min(o.SizeHint, maxSizeHint)
	room := n
	if limit := o.Limits.Entries; 0 < limit && limit <= int64(n) {
		n, room = int(limit), forChurn(int(limit))
	}
	depth := uint8(bits.Len(uint(max(n-1, 0) / maxSegmentEntries)))
	for i := range uint64(1) << depth {
		g := c.newSegment(table.Span{First: i << (64 - depth), Depth: depth}, room>>depth)
		if g.shrinkBelow = c.shrinkThreshold(g); i == 0 {
			c.directory.Init(segment.Span{}, g)
		}
		c.publish(g)
	}
}

// segmentOf returns the segment for a hash. It takes no lock.
func (c *core) segmentOf(hash uint64) *seg { return c.directory.Find(hash) }

func (c *core) publish(g *seg) { c.directory.Publish(segment.Span(g.Span()), g) }

// lockAsIs locks the segment of a hash. It runs no user code.
func (c *core) lockAsIs(hash uint64) *seg {
	for {
		g := c.segmentOf(hash)
		g.Lock()
		if !g.Retired() {
			return g
		}
		g.Unlock()
	}
}

// walk visits all hashes from low to high, a segment at a time. visit is given
// the lowest hash not yet seen, and returns the highest that it dealt with.
//
// Because it counts in hashes, splits and merges cannot make it skip or repeat.
func walk(visit func(first uint64) (last uint64, more bool)) {
	for first := uint64(0); ; {
		last, more := visit(first)
		if first = last + 1; !more || first == 0 {
			return
		}
	}
}

// Len returns the number of entries.
func (c *core) Len() int {
	n := c.budget.Used().Entries
	for i := range c.shards {
		n += c.shards[i].unmetered.Load()
	}
	return int(n)
}

// Weight returns the total weight of the entries.
func (c *core) Weight() int64 {
	if !c.weighed {
		return int64(c.Len())
	}
	return c.budget.Used().Weight
}
