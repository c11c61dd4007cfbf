package concurrent

import (
	"github.com/dashcache/dashcache/internal/loader"
	"github.com/dashcache/dashcache/internal/store"
	"github.com/dashcache/dashcache/policy"
	"github.com/dashcache/dashcache/weight"
)

// Cache maps keys to values, within a limit on their number, on their weight,
// both or neither. Keys behave as in a built-in map. All methods are safe for
// concurrent use.
//
// Make one with [New]. There is no Close: a cache that is dropped leaves
// nothing running.
type Cache[K comparable, V any] struct {
	store store.Store[K, V]
	loads loader.Group[K, V, store.Terms]
	codec Codec[V]
}

// A package that instantiates a Cache can inline only what its direct imports have
// inlined. Without this instantiation, a Get makes a dozen more calls.
var _ = (*Cache[int, int]).Get

// New returns an empty cache. The error names each field of cfg that is wrong.
func New[K comparable, V any](cfg Config[K, V]) (*Cache[K, V], error) {
	if err := cfg.validate(); err != nil {
		return nil, err
	}
	return newCache(cfg, true), nil
}

func newCache[K comparable, V any](cfg Config[K, V], countWrites bool) *Cache[K, V] {
	if cfg.Policy == nil {
		cfg.Policy = policy.Reuse()
	}
	if cfg.LoadTimeout == Forever {
		cfg.LoadTimeout = 0
	}
	funcs := store.Funcs[K, V]{Hasher: cfg.Hasher, Weigher: cfg.Weigher, Cost: cfg.Cost, TTL: cfg.TTLFunc}
	if onRemove := cfg.OnRemove; onRemove != nil {
		funcs.OnRemove = func(key K, value V, cause store.Cause) { onRemove(key, value, Cause(cause)) }
	}
	c := &Cache[K, V]{codec: cfg.Codec}
	c.loads.Init(&c.store, cfg.LoadTimeout)
	c.store.Init(store.Options{
		Limits:       weight.Amount{Entries: int64(cfg.MaxEntries), Weight: cfg.MaxWeight},
		Policy:       cfg.Policy,
		TTL:          cfg.TTL,
		IdleTTL:      cfg.IdleTTL,
		RefreshAfter: cfg.RefreshAfter,
		SizeHint:     cfg.SizeHint,
		CountReads:   !cfg.DisableHitStats,
		CountWrites:  countWrites,
	}, funcs, &c.loads)
	return c
}

// Must returns c, and panics if err is not nil. It wraps a call to [New] whose
// Config is known to be right.
func Must[K comparable, V any](c *Cache[K, V], err error) *Cache[K, V] {
	if err != nil {
		panic(err)
	}
	return c
}

// Len returns the number of entries. It is exact when nothing is being written,
// but may count expired entries for up to about a second.
func (c *Cache[K, V]) Len() int { return c.store.Len() }

// Weight returns the total weight of the entries. It is as exact as [Cache.Len].
func (c *Cache[K, V]) Weight() int64 { return c.store.Weight() }

// Limits returns the limits on entries and on weight. 0 means no limit.
func (c *Cache[K, V]) Limits() (maxEntries int, maxWeight int64) {
	limits := c.store.Limits()
	return int(limits.Entries), limits.Weight
}

// Resize changes both limits while the cache serves, and evicts until they hold.
// 0 means no limit. A weight limit needs the cache to have a Weigher.
func (c *Cache[K, V]) Resize(maxEntries int, maxWeight int64) error {
	if err := checkLimits(maxEntries, maxWeight, c.store.Weighed()); err != nil {
		return err
	}
	c.store.Resize(weight.Amount{Entries: int64(maxEntries), Weight: maxWeight})
	return nil
}

// Policy returns the name of the eviction policy. Under policy.Auto it names the
// current choice too, as in "auto(gdsf)".
func (c *Cache[K, V]) Policy() string { return c.store.Policy() }

// SetPolicy switches to another eviction policy, a segment at a time, while the
// cache serves. No entry is lost, and the old policy's order seeds the new one.
func (c *Cache[K, V]) SetPolicy(f policy.Factory) error {
	if err := store.CheckPolicy("SetPolicy", f); err != nil {
		return err
	}
	c.store.SetPolicy(f)
	return nil
}
