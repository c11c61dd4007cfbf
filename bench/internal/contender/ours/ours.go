// Package ours adapts dashcache. Every setting that a benchmark does not name
// is at its default: hit counts are on, and there is no size hint.
package ours

import (
	"context"
	"time"

	"github.com/dashcache/dashcache/bench/internal/contender"
	"github.com/dashcache/dashcache/concurrent"
	"github.com/dashcache/dashcache/policy"
)

// The cache and the map, for each pair of types that is measured.
var (
	Ints     = named(openCache[uint64, uint64])
	Strings  = named(openCache[string, string])
	Pointers = named(openCache[string, *contender.Record])
	Bytes    = named(openCache[string, []byte])
	Counters = named(openCounters)

	IntMap     = named(openMap[uint64, uint64])
	StringMap  = named(openMap[string, string])
	CounterMap = named(openCounterMap)
)

func named[K comparable, V any](open func(contender.Config[K, V]) contender.Cache[K, V]) contender.Contender[K, V] {
	return contender.Contender[K, V]{Name: "dashcache", Features: contender.Everything, Open: open}
}

func newCache[K comparable, V any](cfg contender.Config[K, V]) *concurrent.Cache[K, V] {
	config := concurrent.Config[K, V]{MaxEntries: cfg.Entries, TTL: cfg.TTL, IdleTTL: cfg.IdleTTL}
	if weigh := cfg.Weigher; weigh != nil {
		config.MaxEntries, config.MaxWeight = 0, cfg.MaxWeight
		config.Weigher = func(_ K, v V) int64 { return weigh(v) }
	}
	if cfg.Policy != "" {
		config.Policy = contender.Must(policy.Parse(cfg.Policy))
	}
	return concurrent.Must(concurrent.New(config))
}

func openCache[K comparable, V any](cfg contender.Config[K, V]) contender.Cache[K, V] {
	c, loader := newCache(cfg), cfg.Loader
	return contender.Cache[K, V]{
		Get:        func(k K) (V, bool) { return c.Get(k) },
		Set:        func(k K, v V) { c.Set(k, v) },
		Settle:     contender.Nothing,
		Close:      contender.Nothing,
		Load:       func(ctx context.Context, k K) (V, error) { return c.GetOrLoad(ctx, k, loader) },
		SetWithTTL: func(k K, v V, ttl time.Duration) { c.SetWithTTL(k, v, ttl) },
		Len:        c.Len,
		Hold: func(k K, wait func()) {
			c.Compute(k, func(old V, _ bool) (V, concurrent.Op) { wait(); return old, concurrent.OpKeep })
		},
	}
}

func openCounters(cfg contender.Config[string, int]) contender.Cache[string, int] {
	c := newCache(cfg)
	return contender.Cache[string, int]{
		Get:    func(k string) (int, bool) { return c.Get(k) },
		Set:    func(k string, v int) { c.Set(k, v) },
		Settle: contender.Nothing,
		Close:  contender.Nothing,
		Increment: func(k string) {
			c.Compute(k, func(n int, _ bool) (int, concurrent.Op) { return n + 1, concurrent.OpSet })
		},
	}
}

// Were this inlined, the compiler would inline nothing into its closures, as it does for the peers.
//
//go:noinline
func openMap[K comparable, V any](contender.Config[K, V]) contender.Cache[K, V] {
	m := new(concurrent.Map[K, V])
	return contender.Cache[K, V]{
		Get:    func(k K) (V, bool) { return m.Load(k) },
		Set:    func(k K, v V) { m.Store(k, v) },
		Delete: func(k K) { m.Delete(k) },
		Settle: contender.Nothing,
		Close:  contender.Nothing,
	}
}

func openCounterMap(contender.Config[string, int]) contender.Cache[string, int] {
	m := new(concurrent.Map[string, int])
	return contender.Cache[string, int]{
		Get:       func(k string) (int, bool) { return m.Load(k) },
		Set:       func(k string, v int) { m.Store(k, v) },
		Settle:    contender.Nothing,
		Close:     contender.Nothing,
		Increment: func(k string) { m.Compute(k, func(n int, _ bool) (int, bool) { return n + 1, false }) },
	}
}
