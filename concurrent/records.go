package concurrent

import (
	"iter"

	"github.com/dashcache/dashcache/internal/snapshot"
	"github.com/dashcache/dashcache/internal/store"
)

// records yields the live entries for a snapshot, the most used first.
func (c *Cache[K, V]) records() iter.Seq[snapshot.Entry[K, V]] {
	return func(yield func(snapshot.Entry[K, V]) bool) {
		c.store.Records(func(r store.Record[K, V]) bool { return yield(snapshot.Entry[K, V](r)) })
	}
}

func (c *Cache[K, V]) restore(e snapshot.Entry[K, V]) { c.store.Restore(store.Record[K, V](e)) }
