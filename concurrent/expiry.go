package concurrent

import (
	"math"
	"time"
)

// Forever is a TTL that never runs out.
const Forever = time.Duration(math.MaxInt64)

// SetWithTTL is [Cache.Set] with ttl in place of Config.TTL or Config.TTLFunc.
// Config.IdleTTL still applies. A ttl of zero or less has run out already: the key
// is removed, with cause [Expired], and the result is false.
func (c *Cache[K, V]) SetWithTTL(key K, value V, ttl time.Duration) bool {
	_, _, err := c.store.Set(key, value, &ttl)
	return err == nil
}

// GetOrSetWithTTL is [Cache.GetOrSet] with a TTL for the value that it sets, in one
// step. A present key keeps its deadline, except that the hit restarts its idle time.
// With a ttl of zero or less nothing is set, though an absent key still gives value
// and false.
func (c *Cache[K, V]) GetOrSetWithTTL(key K, value V, ttl time.Duration) (actual V, loaded bool) {
	return c.store.GetOrSet(key, value, &ttl)
}

// SetTTL gives the entry of key a new TTL from now, restarts its idle time, and
// reports whether it is present. A ttl of zero or less removes it, with cause
// [Expired], and the result is false.
func (c *Cache[K, V]) SetTTL(key K, ttl time.Duration) bool {
	return c.store.SetTTL(key, ttl)
}
