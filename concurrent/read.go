package concurrent

import "time"

// Get returns the value of key. It counts as a use of the entry, and as a hit
// or a miss.
func (c *Cache[K, V]) Get(key K) (value V, ok bool) { return c.store.Get(key) }

// Peek is [Cache.Get], but leaves the policy, the idle time and the statistics
// alone.
func (c *Cache[K, V]) Peek(key K) (value V, ok bool) { return c.store.Peek(key) }

// Contains reports whether key is present. Like [Cache.Peek], it is not a use.
func (c *Cache[K, V]) Contains(key K) bool { return c.store.Contains(key) }

// Info describes an entry.
type Info struct {
	// Weight is what the weigher returned when the entry was written.
	Weight int64
	// ExpiresAt is the entry's deadline. The zero time means never.
	ExpiresAt time.Time
}

// Inspect describes the entry of key. Like [Cache.Peek], it is not a use.
func (c *Cache[K, V]) Inspect(key K) (Info, bool) {
	weight, expiresAt, ok := c.store.Inspect(key)
	return Info{Weight: weight, ExpiresAt: expiresAt}, ok
}
