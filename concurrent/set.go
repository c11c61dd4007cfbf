package concurrent

import (
	"errors"

	"github.com/dashcache/dashcache/internal/store"
)

// Set stores value under key, evicting other entries if it must, and restarts
// the key's TTL.
//
// It returns false only for a value that can never be stored: one whose weight
// is negative or above MaxWeight. The key's old value is then removed, with cause
// [Replaced], so that nothing stale is served. No other entry is touched. So too,
// with cause [Expired], if Config.TTLFunc gives the value no time.
func (c *Cache[K, V]) Set(key K, value V) bool {
	_, _, err := c.store.Set(key, value, nil)
	return err == nil
}

// TrySet is [Cache.Set], but never evicts. A new key needs room under both
// limits, and an update needs room only for the weight that it gains.
//
// The error is weight.ErrFull, weight.ErrTooLarge or weight.ErrNegative. A
// refusal changes nothing. A value that Config.TTLFunc gives no time is no refusal:
// it removes the key.
func (c *Cache[K, V]) TrySet(key K, value V) (old V, replaced bool, err error) {
	previous, found, err := c.store.TrySet(key, value)
	if err != nil && !errors.Is(err, store.ErrExpired) {
		return old, false, err
	}
	return previous, found, nil
}

// GetOrSet returns the value of key if it is present. Otherwise it sets value,
// and returns that.
func (c *Cache[K, V]) GetOrSet(key K, value V) (actual V, loaded bool) {
	return c.store.GetOrSet(key, value, nil)
}

// Delete removes key, and returns the value that it had.
func (c *Cache[K, V]) Delete(key K) (V, bool) {
	return c.store.Delete(key)
}
