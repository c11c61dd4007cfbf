package concurrent

import (
	"fmt"

	"github.com/dashcache/dashcache/internal/store"
)

// Op is what a compute function asks for.
type Op uint8

const (
	// OpKeep leaves the key as it is.
	OpKeep Op = iota
	// OpSet stores the returned value.
	OpSet
	// OpDelete removes the key.
	OpDelete
)

// Compute changes key atomically. It calls fn exactly once with the current
// value, does what fn asks, and returns what the key then holds. An entry that is
// overwritten keeps its deadline, unless there is a Config.TTLFunc to give it a new
// one. If fn panics, the key is left as it was.
//
// While fn runs, other writes to key wait, and nothing else does. fn may read any
// key and write other keys. If it writes key itself, or waits for something that
// does, it deadlocks, as on locking a mutex twice.
//
// The entry may expire, be cleared, or, if nothing else can go, be evicted while
// fn runs. Compute then takes effect just before that, so its result goes too.
func (c *Cache[K, V]) Compute(key K, fn func(old V, found bool) (V, Op)) (V, bool) {
	return c.store.Compute(key, func(old V, found bool) (V, store.Op) {
		value, op := fn(old, found)
		if op > OpDelete {
			panic(fmt.Sprintf("dashcache: compute function returned Op(%d)", op))
		}
		return value, store.Op(op)
	})
}
