// Package keymap holds short-lived state for a few keys of a cache, such as the
// loads in flight, outside the cache's table.
//
// Nearly every write must ask whether its key has such state, and nearly always
// it has none. So a [Filter] answers first, from the hash alone.
package keymap

import (
	"iter"
	"sync/atomic"

	"github.com/puzpuzpuz/xsync/v3"
)

// hashShift leaves the top bits of a hash. They are all that a map uses, since
// they are all that an entry keeps.
const hashShift = 36

// Filter counts the keys of a [Map] by hash. A key is counted from before it can
// be found until after it has gone.
type Filter struct {
	counts atomic.Pointer[[256]atomic.Int32]
}

// MayHave reports whether the map may have a key with this hash.
func (f *Filter) MayHave(hash uint64) bool {
	counts := f.counts.Load()
	return counts != nil && counts[uint8(hash>>hashShift)].Load() != 0
}

func (f *Filter) add(hash uint64, n int32) { f.counts.Load()[uint8(hash>>hashShift)].Add(n) }

// Map is a concurrent map whose callers bring the hash of each key. A key must
// equal itself. The zero value is empty, and takes no memory until it is written.
type Map[K comparable, V any] struct {
	Filter
	items atomic.Pointer[xsync.MapOf[hashed[K], V]]
}

// hashed spares hashing a key twice. It also keeps keys from xsync's own hasher,
// which cannot take a nil interface.
type hashed[K comparable] struct {
	top uint32
	key K
}

func withHash[K comparable](hash uint64, key K) hashed[K] {
	return hashed[K]{uint32(hash >> hashShift), key}
}

func (m *Map[K, V]) writable() *xsync.MapOf[hashed[K], V] {
	if items := m.items.Load(); items != nil {
		return items
	}
	m.counts.CompareAndSwap(nil, new([256]atomic.Int32))
	m.items.CompareAndSwap(nil, xsync.NewMapOfWithHasher[hashed[K], V](func(k hashed[K], _ uint64) uint64 {
		return uint64(k.top)
	}))
	return m.items.Load()
}

// Load returns the value of key. It takes no lock.
func (m *Map[K, V]) Load(hash uint64, key K) (value V, ok bool) {
	if !m.MayHave(hash) {
		return value, false
	}
	return m.items.Load().Load(withHash(hash, key))
}

// Store sets the value of key.
func (m *Map[K, V]) Store(hash uint64, key K, value V) {
	items := m.writable()
	m.add(hash, 1)
	if _, replaced := items.LoadAndStore(withHash(hash, key), value); replaced {
		m.add(hash, -1)
	}
}

// LoadAndDelete removes key, and returns the value that it had.
func (m *Map[K, V]) LoadAndDelete(hash uint64, key K) (value V, ok bool) {
	if !m.MayHave(hash) {
		return value, false
	}
	if value, ok = m.items.Load().LoadAndDelete(withHash(hash, key)); ok {
		m.add(hash, -1)
	}
	return value, ok
}

// Update changes key atomically: to the value that f returns, or to absent if f
// says not to keep it. f must be quick, and must not use the map.
func (m *Map[K, V]) Update(hash uint64, key K, f func(old V, found bool) (value V, keep bool)) {
	removed := false
	m.writable().Compute(withHash(hash, key), func(old V, found bool) (V, bool) {
		value, keep := f(old, found)
		if keep && !found {
			m.add(hash, 1)
		}
		removed = found && !keep
		return value, !keep
	})
	if removed {
		m.add(hash, -1)
	}
}

// Values yields the value of each key that is present throughout, and maybe of
// others. The loop's body may use the map.
func (m *Map[K, V]) Values() iter.Seq[V] {
	return func(yield func(V) bool) {
		if items := m.items.Load(); items != nil {
			items.Range(func(_ hashed[K], value V) bool { return yield(value) })
		}
	}
}
