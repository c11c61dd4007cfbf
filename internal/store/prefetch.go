package store

import (
	"github.com/dashcache/dashcache/internal/prefetch"
	"github.com/dashcache/dashcache/internal/table"
)

// A forecast says where the entries are that the next insert is likely to evict and to
// put on probation. Finding one takes three cache misses in a row, so each insert finds
// them for the next, which can then ask for all at once.
type forecast struct {
	victim, victimBucket       uintptr
	probation, probationBucket uintptr
}

// prefetch asks for the lines that inserting or deleting hash will change, so that
// they arrive together.
func (c *core) prefetch(g *seg, home *table.Bucket, hash uint64) {
	prefetch.Write2(prefetch.Of(&g.Mutex), prefetch.Of(home))
	if m := g.mode(); m&hearsMisses != 0 {
		prefetch.Write(prefetch.Of(&g.forecast))
	} else if m&plain != 0 { // it has no policy, and so is not metered
		prefetch.Write(prefetch.Of(c.shardOf(hash)))
	}
}

// prefetchRoom asks for what reuse will use to make room for hash, and for what the
// next forecast will. g must be locked.
func (g *seg) prefetchRoom(hash uint64) {
	f := &g.forecast
	prefetch.Write2(f.victim, f.victimBucket)
	prefetch.Read2(f.probation, f.probationBucket)
	prefetch.Read2(g.reuse.HistoryAddress(policyHash(hash)), g.deadlines.Address(g.Home(hash)))
	if victim, probation, ok := g.reuse.Upcoming(1); ok {
		prefetch.Read2(g.Address(victim), g.Address(probation))
	}
}

// renewForecast follows an insert.
func (g *seg) renewForecast() {
	if victim, probation, ok := g.reuse.Upcoming(0); ok {
		g.forecast = forecast{prefetch.Of(g.At(victim)), g.Address(victim), prefetch.Of(g.At(probation)), g.Address(probation)}
	}
}
