package concurrent

import (
	"sync/atomic"

	"github.com/dashcache/dashcache/internal/store"
)

// Map is a concurrent map with the methods of sync.Map and of xsync's MapOf.
//
// The zero value is an empty map with no limit, which keeps no statistics and does
// no eviction bookkeeping. For a bounded one, see [Cache.AsMap]. A Map must not be
// copied after first use.
type Map[K comparable, V any] struct {
	store atomic.Pointer[store.Store[K, V]]
}

// AsMap returns the cache under the method names of a [Map]. Limits, expiry,
// statistics and the listener all apply.
func (c *Cache[K, V]) AsMap() *Map[K, V] {
	m := new(Map[K, V])
	m.store.Store(&c.store)
	return m
}

// writable returns the map's store, and makes it on first use.
func (m *Map[K, V]) writable() *store.Store[K, V] {
	if s := m.store.Load(); s != nil {
		return s
	}
	return m.init()
}

func (m *Map[K, V]) init() *store.Store[K, V] {
	m.store.CompareAndSwap(nil, &newCache(Config[K, V]{DisableHitStats: true}, false).store)
	return m.store.Load()
}

// readable returns the map's store, or nil if nothing was ever written. Even then
// it panics on an unhashable key, as a built-in map does.
func (m *Map[K, V]) readable(key K) *store.Store[K, V] {
	s := m.store.Load()
	if s == nil {
		m.Load(key)
	}
	return s
}

// Load returns the value of key.
func (m *Map[K, V]) Load(key K) (value V, ok bool) { return store.Load(&m.store, key) }

// Store sets the value of key.
func (m *Map[K, V]) Store(key K, value V) {
	m.writable().Set(key, value, nil) //nolint:errcheck // as sync.Map, it has no result
}

// LoadOrStore returns the value of key if it is present. Otherwise it stores
// value, and returns that.
func (m *Map[K, V]) LoadOrStore(key K, value V) (actual V, loaded bool) {
	return m.writable().GetOrSet(key, value, nil)
}

// LoadAndDelete removes key, and returns the value that it had.
func (m *Map[K, V]) LoadAndDelete(key K) (value V, loaded bool) {
	if s := m.readable(key); s != nil {
		return s.Delete(key)
	}
	return value, false
}

// Delete removes key.
func (m *Map[K, V]) Delete(key K) {
	m.LoadAndDelete(key)
}

// Swap stores value, and returns the value that key had, or else the zero value.
func (m *Map[K, V]) Swap(key K, value V) (previous V, loaded bool) {
	previous, loaded, _ = m.writable().Set(key, value, nil)
	return previous, loaded
}

// LoadAndStore stores value, and returns the value that key had, or else value.
func (m *Map[K, V]) LoadAndStore(key K, value V) (actual V, loaded bool) {
	if previous, loaded := m.Swap(key, value); loaded {
		return previous, true
	}
	return value, false
}

// CompareAndSwap stores value if key holds old. Its deadline is as after
// [Cache.Compute]. It panics if the values cannot be compared.
func (m *Map[K, V]) CompareAndSwap(key K, old, value V) (swapped bool) {
	s := m.readable(key)
	return s != nil && s.CompareAndSwap(key, old, value)
}

// CompareAndDelete removes key if it holds old. It panics if the values cannot be
// compared.
func (m *Map[K, V]) CompareAndDelete(key K, old V) (deleted bool) {
	s := m.readable(key)
	return s != nil && s.CompareAndDelete(key, old)
}

// LoadOrCompute returns the value of key if it is present. Otherwise it calls
// valueFn, and stores and returns the result. valueFn runs at most once, under the
// rules of [Cache.Compute].
func (m *Map[K, V]) LoadOrCompute(key K, valueFn func() V) (actual V, loaded bool) {
	return m.LoadOrTryCompute(key, func() (V, bool) { return valueFn(), false })
}

// LoadOrTryCompute is [Map.LoadOrCompute], except that valueFn may cancel. Then
// nothing is stored, and the result is the zero value.
func (m *Map[K, V]) LoadOrTryCompute(key K, valueFn func() (newValue V, cancel bool)) (value V, loaded bool) {
	if value, loaded = m.Load(key); loaded {
		return value, true
	}
	m.writable().Compute(key, func(old V, found bool) (V, store.Op) {
		if found {
			value, loaded = old, true
			return old, store.Keep
		}
		made, cancel := valueFn()
		if cancel {
			return old, store.Keep
		}
		value = made
		return made, store.Set
	})
	return value, loaded
}

// Compute stores what valueFn returns, or deletes key if it says so. ok reports
// whether key is then present. After a delete, actual is the value that was
// deleted. valueFn runs exactly once, under the rules of [Cache.Compute].
func (m *Map[K, V]) Compute(key K, valueFn func(oldValue V, loaded bool) (newValue V, del bool)) (actual V, ok bool) {
	var deleted V
	actual, ok = m.writable().Compute(key, func(old V, found bool) (V, store.Op) {
		value, del := valueFn(old, found)
		if del {
			deleted = old
			return old, store.Delete
		}
		return value, store.Set
	})
	if !ok {
		return deleted, false
	}
	return actual, true
}

// Range calls f for each entry, until f returns false. It promises what
// [Cache.All] does, and f may call any method.
func (m *Map[K, V]) Range(f func(key K, value V) bool) {
	if s := m.store.Load(); s != nil {
		s.All(f)
	}
}

// Clear removes every entry.
func (m *Map[K, V]) Clear() {
	if s := m.store.Load(); s != nil {
		s.Clear()
	}
}

// Size returns the number of entries.
func (m *Map[K, V]) Size() int {
	if s := m.store.Load(); s != nil {
		return s.Len()
	}
	return 0
}
