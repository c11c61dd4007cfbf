package store

// Event is something that a store counts.
type Event int

// The kinds of event. The common ones share a cache line.
const (
	Hits Event = iota
	Misses
	Inserts
	Updates
	Removes
	displacements // an insert and an eviction at once
	Evictions
	Expirations
	Rejections
	LoadCalls
	LoadErrors
)

func (c *core) count(e Event) {
	if c.countsWrites {
		c.add(e)
	}
}

// add is apart so that count is inlined, and costs a map no call.
func (c *core) add(e Event) { c.events.Mine().Add(int(e)) }

// Count returns how often an event has happened. It takes no lock.
func (c *core) Count(e Event) uint64 {
	n := c.events.Sum(int(e))
	if e == Inserts || e == Evictions {
		n += c.events.Sum(int(displacements))
	}
	return n
}

// CountLoad counts a finished call of a loader.
func (c *core) CountLoad(failed bool) {
	c.count(LoadCalls)
	if failed {
		c.count(LoadErrors)
	}
}
