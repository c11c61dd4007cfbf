package concurrent

import "github.com/dashcache/dashcache/internal/store"

// Stats counts what a cache has done. No count ever decreases, and when nothing
// is being written, Inserts - Removes - Evictions - Expirations is its Len.
type Stats struct {
	// Hits and Misses count the keys that Get and the GetOr methods looked up.
	Hits, Misses uint64
	// Inserts and Updates count the writes of absent and of present keys.
	Inserts, Updates uint64
	// Removes counts the entries that were deleted, cleared, or dropped by a
	// write whose value could not be stored.
	Removes uint64
	// Evictions counts the entries that were removed to keep within a limit.
	Evictions uint64
	// Expirations counts the entries that were removed after their deadline.
	Expirations uint64
	// Rejections counts the writes that were refused for their weight or, by
	// TrySet, for lack of room.
	Rejections uint64
	// Loads counts finished calls of loaders, refreshes included. LoadErrors
	// counts those among them that failed, panicked or timed out; [ErrNotFound]
	// is no failure.
	Loads, LoadErrors uint64
}

// HitRatio returns the share of lookups that hit, from 0 to 1. It is 0 if there
// were none.
func (s Stats) HitRatio() float64 {
	if s.Hits == 0 {
		return 0
	}
	return float64(s.Hits) / (float64(s.Hits) + float64(s.Misses))
}

// Stats returns the counts so far. It takes no lock.
func (c *Cache[K, V]) Stats() Stats {
	// Parts are read before their wholes, so that they do not exceed them.
	return Stats{
		Hits:        c.store.Count(store.Hits),
		Misses:      c.store.Count(store.Misses),
		Removes:     c.store.Count(store.Removes),
		Evictions:   c.store.Count(store.Evictions),
		Expirations: c.store.Count(store.Expirations),
		Inserts:     c.store.Count(store.Inserts),
		Updates:     c.store.Count(store.Updates),
		Rejections:  c.store.Count(store.Rejections),
		LoadErrors:  c.store.Count(store.LoadErrors),
		Loads:       c.store.Count(store.LoadCalls),
	}
}
