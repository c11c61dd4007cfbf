package concurrent

import "iter"

// All iterates over the entries, in no set order, without counting as a use.
//
// It is not a snapshot. A key that is present throughout is yielded exactly once,
// any other at most once, each with the value that it has at that moment. No
// lock is held in the loop's body, which may call any method.
func (c *Cache[K, V]) All() iter.Seq2[K, V] {
	return c.store.All
}

// DeleteFunc removes the entries for which del returns true, and returns how many.
// It visits them as [Cache.All] does. An entry that is given another value while del
// looks at it is kept; one that is given a new deadline, or the same value again, is not.
func (c *Cache[K, V]) DeleteFunc(del func(key K, value V) bool) int {
	return c.store.DeleteFunc(del)
}

// Clear removes every entry, with cause [Deleted], and frees the table's memory.
// Loads in flight are not stored. Keys that are written meanwhile may remain.
func (c *Cache[K, V]) Clear() {
	c.store.Clear()
}
