package reuse

import (
	"github.com/dashcache/dashcache/internal/prefetch"
	"github.com/dashcache/dashcache/internal/reuse/history"
)

// Upcoming returns the slots whose counters the next eviction and insert are likely to
// use, or false if it cannot tell, and asks for what history knows of the newcomer.
func (p *Policy) Upcoming(newcomer uint64) (victim, probation int, ok bool) {
	e, r := p.ends[trial], &p.rings[trial]
	if e.span() == 0 || r.holes > 0 {
		return 0, 0, false
	}
	prefetch.Read(p.history.Address(history.KeyOf(newcomer)))
	return p.slotOf(*r.at(e.head)), p.slotOf(*r.at(e.tail - max(1, min(uint32(p.fresh), e.span())))), true
}

// Prefetch asks for the line of history that an evicted key will be added to.
func (p *Policy) Prefetch(evicted uint64) { prefetch.Write(p.history.Address(history.KeyOf(evicted))) }
