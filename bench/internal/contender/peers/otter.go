package peers

import (
	"context"
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/dashcache/dashcache/bench/internal/contender"
)

func otterOf[K comparable, V any](open func(contender.Config[K, V]) contender.Cache[K, V]) contender.Contender[K, V] {
	return contender.Contender[K, V]{Name: "otter", Features: contender.Everything, Open: open}
}

// newOtter leaves statistics off, and sizes the table and the sketch ahead.
// Its default executor is faster than one that runs in the caller.
func newOtter[K comparable, V any](cfg contender.Config[K, V]) *otter.Cache[K, V] {
	opts := otter.Options[K, V]{MaximumSize: cfg.Entries}
	if !cfg.Grow {
		opts.InitialCapacity = cfg.Entries
	}
	if weigh := cfg.Weigher; weigh != nil {
		opts.MaximumSize, opts.MaximumWeight = 0, uint64(cfg.MaxWeight)
		opts.Weigher = func(_ K, v V) uint32 { return uint32(weigh(v)) }
	}
	switch {
	case cfg.TTL > 0:
		opts.ExpiryCalculator = otter.ExpiryWriting[K, V](cfg.TTL)
	case cfg.IdleTTL > 0:
		opts.ExpiryCalculator = otter.ExpiryAccessing[K, V](cfg.IdleTTL)
	}
	return otter.Must(&opts)
}

func openOtter[K comparable, V any](cfg contender.Config[K, V]) contender.Cache[K, V] {
	c, loader := newOtter(cfg), otter.Loader[K, V](otter.LoaderFunc[K, V](cfg.Loader))
	return contender.Cache[K, V]{
		Get:    func(k K) (V, bool) { return c.GetIfPresent(k) },
		Set:    func(k K, v V) { c.Set(k, v) },
		Settle: c.CleanUp,
		Close:  func() { c.StopAllGoroutines() },
		Load:   func(ctx context.Context, k K) (V, error) { return c.Get(ctx, k, loader) },
		SetWithTTL: func(k K, v V, ttl time.Duration) {
			c.Set(k, v)
			c.SetExpiresAfter(k, ttl)
		},
		Len: c.EstimatedSize,
	}
}

func openOtterCounters(cfg contender.Config[string, int]) contender.Cache[string, int] {
	c := newOtter(cfg)
	return contender.Cache[string, int]{
		Get:    func(k string) (int, bool) { return c.GetIfPresent(k) },
		Set:    func(k string, v int) { c.Set(k, v) },
		Settle: c.CleanUp,
		Close:  func() { c.StopAllGoroutines() },
		Increment: func(k string) {
			c.Compute(k, func(n int, _ bool) (int, otter.ComputeOp) { return n + 1, otter.WriteOp })
		},
	}
}
