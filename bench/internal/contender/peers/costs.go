package peers

import (
	"github.com/Yiling-J/theine-go"
	"github.com/dgraph-io/ristretto/v2"

	"github.com/dashcache/dashcache/bench/internal/contender"
)

// budget returns the limit and the cost to pass with each write, for the
// caches that know only costs. A cost of 0 makes them call the weigher.
func budget[K comparable](cfg contender.Config[K, K]) (limit, cost int64) {
	if cfg.Weigher != nil {
		return cfg.MaxWeight, 0
	}
	return int64(cfg.Entries), 1
}

// openTheine leaves the entry pool off: it saves allocations, but theine
// documents that its policy can then apply an update to the wrong entry.
func openTheine[K comparable](cfg contender.Config[K, K]) contender.Cache[K, K] {
	limit, cost := budget(cfg)
	c := contender.Must(theine.NewBuilder[K, K](limit).Cost(cfg.Weigher).Build())
	return contender.Cache[K, K]{
		Get:    func(k K) (K, bool) { return c.Get(k) },
		Set:    func(k, v K) { c.Set(k, v, cost) },
		Settle: c.Wait,
		Close:  c.Close,
	}
}

// openRistretto uses the counters and buffers that its documentation advises,
// with metrics off. Its Set drops the write when a buffer is full.
func openRistretto[K uint64 | string](cfg contender.Config[K, K]) contender.Cache[K, K] {
	limit, cost := budget(cfg)
	c := contender.Must(ristretto.NewCache(&ristretto.Config[K, K]{
		NumCounters:        10 * int64(cfg.Entries),
		MaxCost:            limit,
		BufferItems:        64,
		Cost:               cfg.Weigher,
		IgnoreInternalCost: true,
	}))
	return contender.Cache[K, K]{
		Get:    func(k K) (K, bool) { return c.Get(k) },
		Set:    func(k, v K) { c.Set(k, v, cost) },
		Settle: c.Wait,
		Close:  c.Close,
	}
}
