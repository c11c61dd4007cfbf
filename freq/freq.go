// Package freq provides the atomic 2-bit counter that records how often a
// cache entry is used.
package freq

import "sync/atomic"

// Max is the value at which a [Counter] saturates.
const Max = 3

// Counter counts from 0 to [Max]. The zero value is ready to use, and all
// methods are safe for concurrent use.
//
// No method writes unless it changes the count, so the cache line of a hot
// entry stays shared between cores.
type Counter struct {
	// The count is the low two bits. An entry keeps its other state in the rest.
	n atomic.Uint32
}

// Load returns the count.
func (c *Counter) Load() int {
	return int(c.n.Load() & Max)
}

// Increment raises the count by one, unless it is at [Max].
func (c *Counter) Increment() {
	for n := c.n.Load(); n&Max < Max; n = c.n.Load() {
		if c.n.CompareAndSwap(n, n+1) {
			return
		}
	}
}

// Decrement lowers the count by one, and reports whether it was above zero.
func (c *Counter) Decrement() bool {
	for {
		n := c.n.Load()
		if n&Max == 0 || c.n.CompareAndSwap(n, n-1) {
			return n&Max != 0
		}
	}
}

// Swap sets the count to n, clamped to the counter's range, and returns the
// count before.
func (c *Counter) Swap(n int) int {
	next := uint32(min(max(n, 0), Max))
	for {
		old := c.n.Load()
		if old&Max == next || c.n.CompareAndSwap(old, old&^Max|next) {
			return int(old & Max)
		}
	}
}
