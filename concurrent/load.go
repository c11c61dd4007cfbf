package concurrent

import (
	"context"

	"github.com/dashcache/dashcache/internal/loader"
)

// ErrNotFound is how a loader says that a key does not exist. It may be wrapped.
// GetOrLoad returns it, a refresh removes the entry, and a bulk call that shares the
// load leaves the key out. It is not cached, and does not count in Stats.LoadErrors.
var ErrNotFound = loader.ErrNotFound

// GetOrLoad returns the value of key, and on a miss calls load and stores what it
// returns. Callers that miss the same key share one load. Errors are not cached.
//
// load runs on a goroutine of its own, with no lock held. Each caller leaves, with
// its context's error, when that context ends. The loader's context has the values
// of the caller that started it, but ends at Config.LoadTimeout or, if there is none,
// once every caller has left. Set LoadTimeout if load might hang. load may ask for
// other keys with its context; asking for its own key is an error.
//
// If load panics, so does the caller that started it, and the others get an error.
// If key is written, deleted or cleared during the load, the callers that were
// waiting still get the result, but it is not stored. Nor is it if a compute
// function is working on key when the load ends. A value that is not stored never
// reaches Config.OnRemove.
//
// With Config.RefreshAfter, a hit on an older entry also starts a load in the
// background. A context that has ended still gets hits, but starts no load.
func (c *Cache[K, V]) GetOrLoad(ctx context.Context, key K, load func(context.Context, K) (V, error)) (V, error) {
	if !c.store.Refreshes() {
		if value, found := c.store.Get(key); found {
			return value, nil
		}
		return c.loads.Load(ctx, c.store.Hash(key), key, load)
	}
	hash, value, found, stale := c.store.Use(key)
	if !found {
		return c.loads.Load(ctx, hash, key, load)
	}
	if stale {
		c.loads.Refresh(ctx, hash, key, value, load)
	}
	return value, nil
}

// GetOrLoadAll is [Cache.GetOrLoad] for many keys. It calls load once, with the
// missing keys that nobody else is loading, and waits for those that somebody is.
//
// Keys that load leaves out are left out of the result, and keys that it was not
// asked for are ignored. [ErrNotFound] from load is no failure: it says that none of
// the keys left out exists. If any load fails, the result is nil.
//
// With Config.RefreshAfter, the older entries among the hits are reloaded by one
// more call, in the background. Those that it leaves out are deleted.
func (c *Cache[K, V]) GetOrLoadAll(ctx context.Context, keys []K, load func(context.Context, []K) (map[K]V, error)) (map[K]V, error) {
	if load == nil {
		return nil, loader.ErrNilLoader
	}
	values := make(map[K]V, len(keys))
	seen := make(map[K]struct{}, len(keys))
	var missing []K
	var due []loader.Hit[K, V]
	for _, key := range keys {
		if _, repeated := seen[key]; repeated {
			continue
		}
		seen[key] = struct{}{}
		hash, value, found, stale := c.store.Use(key)
		if !found {
			missing = append(missing, key)
			continue
		}
		if values[key] = value; stale {
			due = append(due, loader.Hit[K, V]{Hash: hash, Key: key, Value: value})
		}
	}
	c.loads.RefreshAll(ctx, due, load)
	if err := c.loads.LoadAll(ctx, missing, load, values); err != nil {
		return nil, err
	}
	return values, nil
}
