package reuse

import "github.com/dashcache/dashcache/internal/reuse/history"

// Upcoming returns the slots whose counters an eviction and an insert are likely to use
// after so many others, or false if it cannot tell.
func (p *Policy) Upcoming(after uint32) (victim, probation int, ok bool) {
	e, r := p.ends[trial], &p.rings[trial]
	if e.span() <= after || p.capacity == 0 {
		return 0, 0, false
	}
	fresh := max(after+1, min(uint32(p.fresh), e.span()))
	first, second := *r.at(e.head + after), *r.at(e.tail - fresh + after)
	return p.slotOf(first), p.slotOf(second), first != hole && second != hole
}

// HistoryAddress returns where history has a hash, for prefetching it.
func (p *Policy) HistoryAddress(hash uint64) uintptr { return p.history.Address(history.KeyOf(hash)) }
