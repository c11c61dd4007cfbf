package peers

import (
	"context"
	"math/bits"
	"time"

	"github.com/elastic/go-freelru"
	golanglru "github.com/hashicorp/golang-lru/v2"
	phuslu "github.com/phuslu/lru"
	"github.com/zeebo/xxh3"

	"github.com/dashcache/dashcache/bench/internal/contender"
)

func openGolangLRU[K comparable](cfg contender.Config[K, K]) contender.Cache[K, K] {
	c := contender.Must(golanglru.New[K, K](cfg.Entries))
	return contender.Cache[K, K]{
		Get:    func(k K) (K, bool) { return c.Get(k) },
		Set:    func(k, v K) { c.Add(k, v) },
		Settle: contender.Nothing,
		Close:  contender.Nothing,
	}
}

// shards returns a power of two. Both sharded LRUs are faster with many more
// shards than their default of 16 a core. The upper bound is phuslu's, and
// beyond it uneven shards lose keys that fit the limit.
func shards(entries int) uint32 {
	n := min(max(entries/64, 128), 512)
	return 1 << (bits.Len(uint(n)) - 1)
}

// phusluOf cannot do a TTL under a second, as its clock counts whole seconds.
func phusluOf[K comparable, V any]() contender.Contender[K, V] {
	return contender.Contender[K, V]{
		Name:     "phuslu",
		Features: contender.TTL | contender.IdleTTL | contender.Loading,
		Open: func(cfg contender.Config[K, V]) contender.Cache[K, V] {
			if cfg.TTL > 0 || cfg.IdleTTL > 0 {
				return openPhusluTTL(cfg)
			}
			return openPhuslu(cfg)
		},
	}
}

func openPhuslu[K comparable, V any](cfg contender.Config[K, V]) contender.Cache[K, V] {
	c, loader := phuslu.NewLRUCache(cfg.Entries, phuslu.WithShards[K, V](shards(cfg.Entries))), cfg.Loader
	return contender.Cache[K, V]{
		Get:    func(k K) (V, bool) { return c.Get(k) },
		Set:    func(k K, v V) { c.Set(k, v) },
		Settle: contender.Nothing,
		Close:  contender.Nothing,
		Load: func(ctx context.Context, k K) (V, error) {
			v, err, _ := c.GetOrLoad(ctx, k, loader)
			return v, err
		},
	}
}

// The first TTLCache starts a clock that never stops. Made here, its goroutine
// is not taken for one that a closed cache left behind.
var _ = phuslu.NewTTLCache[uint64, uint64](1)

func openPhusluTTL[K comparable, V any](cfg contender.Config[K, V]) contender.Cache[K, V] {
	c := phuslu.NewTTLCache(cfg.Entries, phuslu.WithShards[K, V](shards(cfg.Entries)), phuslu.WithSliding[K, V](cfg.IdleTTL > 0))
	ttl, load := max(cfg.TTL, cfg.IdleTTL), cfg.Loader
	loader := func(ctx context.Context, k K) (V, time.Duration, error) {
		v, err := load(ctx, k)
		return v, ttl, err
	}
	return contender.Cache[K, V]{
		Get:    func(k K) (V, bool) { return c.Get(k) },
		Set:    func(k K, v V) { c.Set(k, v, ttl) },
		Settle: contender.Nothing,
		Close:  contender.Nothing,
		Load: func(ctx context.Context, k K) (V, error) {
			v, err, _ := c.GetOrLoad(ctx, k, loader)
			return v, err
		},
	}
}

// freeLRUOf cannot do an idle TTL, as its GetAndRefresh returns expired entries.
func freeLRUOf[K uint64 | string, V any]() contender.Contender[K, V] {
	return contender.Contender[K, V]{Name: "freelru", Features: contender.TTL | contender.SubsecondTTL, Open: openFreeLRU[K, V]}
}

// openFreeLRU opens the sharded variant. It needs a hash, and gets a fast one.
func openFreeLRU[K uint64 | string, V any](cfg contender.Config[K, V]) contender.Cache[K, V] {
	var hash func(K) uint32
	switch hash := any(&hash).(type) {
	case *func(uint64) uint32:
		*hash = func(k uint64) uint32 { return uint32(k * 0x9e3779b97f4a7c15 >> 32) }
	case *func(string) uint32:
		*hash = func(k string) uint32 { return uint32(xxh3.HashString(k)) }
	}
	entries := uint32(cfg.Entries)
	size := entries + entries/4 // as in NewSharded
	c := contender.Must(freelru.NewShardedWithSize[K, V](shards(cfg.Entries), entries, size, hash))
	c.SetLifetime(cfg.TTL)
	return contender.Cache[K, V]{
		Get:    func(k K) (V, bool) { return c.Get(k) },
		Set:    func(k K, v V) { c.Add(k, v) },
		Settle: contender.Nothing,
		Close:  contender.Nothing,
	}
}
