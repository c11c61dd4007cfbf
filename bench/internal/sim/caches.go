package sim

import (
	"errors"
	"math"
	"slices"

	"github.com/maypok86/otter/v2"

	"github.com/dashcache/dashcache/bench/internal/keys"
	"github.com/dashcache/dashcache/bench/internal/trace"
	"github.com/dashcache/dashcache/concurrent"
	"github.com/dashcache/dashcache/policy"
)

func openDashcache(name string, limit Limit) (Cache, error) {
	p, err := policy.Parse(name)
	if err != nil {
		return Cache{}, err
	}
	// A fixed hasher in place of the randomly seeded one makes runs repeatable.
	cfg := concurrent.Config[uint32, int64]{Policy: p, Hasher: func(k uint32) uint64 { return keys.Nth(uint64(k)) }}
	if limit.Weight {
		cfg.MaxWeight, cfg.Weigher = limit.N, func(_ uint32, size int64) int64 { return size }
	} else {
		cfg.MaxEntries = int(limit.N)
	}
	c, err := concurrent.New(cfg)
	if err != nil {
		return Cache{}, err
	}
	return Cache{
		Get: func(key uint32) bool {
			_, hit := c.Get(key)
			return hit
		},
		Set:    func(key uint32, size int64) { c.Set(key, size) },
		Delete: func(key uint32) { c.Delete(key) },
	}, nil
}

func openOtter(t *trace.Trace, limit Limit) (Cache, error) {
	// Maintenance runs inline, so the cache is never over its limit between requests.
	// An initial capacity makes it count frequencies from the first request on.
	// Under a weight limit it hits more often if it is left to size itself.
	opts := otter.Options[uint32, int64]{Executor: func(task func()) { task() }}
	if limit.Weight {
		if slices.Max(t.Sizes) > math.MaxUint32 {
			return Cache{}, errors.New("otter cannot weigh the entries of 4 GiB and more that the trace has; leave it out of -policy")
		}
		opts.MaximumWeight, opts.Weigher = uint64(limit.N), func(_ uint32, size int64) uint32 { return uint32(size) }
	} else {
		opts.MaximumSize, opts.InitialCapacity = int(limit.N), int(limit.N)
	}
	c, err := otter.New(&opts)
	if err != nil {
		return Cache{}, err
	}
	return Cache{
		Get: func(key uint32) bool {
			_, hit := c.GetIfPresent(key)
			return hit
		},
		Set:    func(key uint32, size int64) { c.Set(key, size) },
		Delete: func(key uint32) { c.Invalidate(key) },
	}, nil
}
