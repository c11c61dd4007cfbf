package concurrent

import (
	"unsafe"

	"github.com/dashcache/dashcache/internal/store"
)

// CheckInvariants checks a cache that nobody is writing. The cache forgets its order.
func CheckInvariants[K comparable, V any](c *Cache[K, V]) error { return store.Check(&c.store) }

// Shares describes each segment of c.
func Shares[K comparable, V any](c *Cache[K, V]) []store.Share { return c.store.Shares() }

// LockSegment locks the segment of key until unlock is called.
func LockSegment[K comparable, V any](c *Cache[K, V], key K) (unlock func()) {
	return c.store.LockSegment(c.store.Hash(key))
}

// TimerArmed reports whether the expiry timer of c is set.
func TimerArmed[K comparable, V any](c *Cache[K, V]) bool { return c.store.TimerArmed() }

// CacheOf returns the cache behind m, which starts with its store.
func CacheOf[K comparable, V any](m *Map[K, V]) *Cache[K, V] {
	return (*Cache[K, V])(unsafe.Pointer(m.writable()))
}
