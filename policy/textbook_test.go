package policy_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dashcache/dashcache/internal/auto/sim"
	"github.com/dashcache/dashcache/policy"
)

var textbooks = []struct {
	factory policy.Factory
	model   func(bounds) model
	limits  []bounds
}{
	{policy.FIFO(), func(b bounds) model { return &fifoModel{bounds: b} }, allLimits},
	{policy.LRU(), func(b bounds) model { return &lruModel{fifoModel{bounds: b}} }, allLimits},
	{policy.SIEVE(), func(b bounds) model { return &sieveModel{bounds: b, visited: map[uint64]bool{}} }, allLimits},
	{policy.GDSF(), func(b bounds) model { return newGDSFModel(b, b.weigh) }, allLimits},
	{policy.LFUDA(), func(b bounds) model { return newGDSFModel(b, unitWeight) }, allLimits},
	{policy.ARC(), func(b bounds) model { return &arcModel{c: b.entries} }, entryLimits(1, 2, 3, 7, 8, 30, 150)},
	// Beyond a few dozen entries, S3FIFO's history is no longer exact.
	{policy.S3FIFO(), func(b bounds) model {
		return &s3fifoModel{c: b.entries, uses: map[uint64]int{}, evictedAt: map[uint64]int{}}
	}, entryLimits(1, 2, 3, 7, 8, 20, 31)},
}

var allLimits = append(entryLimits(1, 2, 3, 7, 8, 30, 150),
	bounds{0, 300, mixedWeight}, bounds{0, 2000, mixedWeight}, bounds{25, 1000, mixedWeight})

func entryLimits(sizes ...int) (limits []bounds) {
	for _, n := range sizes {
		limits = append(limits, bounds{n, 0, unitWeight})
	}
	return limits
}

func unitWeight(uint64) int64      { return 1 }
func mixedWeight(key uint64) int64 { return int64(key*37%256) >> (key % 7) }

// A subject is the cache that is compared with a model.
type subject interface {
	get(key uint64) bool
	set(key uint64) (evicted []uint64)
	delete(key uint64)
}

func TestCacheEvictsAsTheTextbooks(t *testing.T) { compareWithTextbooks(t, newRealCache) }

func TestRebuildsChangeNoVictim(t *testing.T) {
	compareWithTextbooks(t, func(f policy.Factory, b bounds) subject {
		return &rebuiltCache{sim.New(f, 1), b, map[uint64]uint64{}}
	})
}

func compareWithTextbooks(t *testing.T, newSubject func(policy.Factory, bounds) subject) {
	for _, book := range textbooks {
		for _, b := range book.limits {
			t.Run(fmt.Sprintf("%s/entries=%d/weight=%d", book.factory.Name(), b.entries, b.weight), func(t *testing.T) {
				compare(t, newSubject(book.factory, b), book.model(b), keysFor(b))
			})
		}
	}
}

// keysFor returns about three times as many keys as fit.
func keysFor(b bounds) int { return 3*max(b.entries, int(b.weight/30)) + 2 }

// compare plays reads, writes and deletes of keys whose popularity drifts.
func compare(t *testing.T, s subject, m model, keys int) {
	const steps = 6000
	random := rand.New(rand.NewPCG(1, uint64(keys)))
	present, evictions := map[uint64]bool{}, 0
	for step := range steps {
		key := uint64((random.IntN(1+random.IntN(keys)) + step*keys/steps) % keys)
		var got, want []uint64
		switch dice := random.IntN(100); {
		case dice < 5:
			s.delete(key)
			if present[key] {
				m.remove(key)
			}
			present[key] = false
		case !present[key]:
			got, want = s.set(key), m.insert(key)
			present[key] = true
		case dice < 20:
			got = s.set(key)
			m.use(key)
		default:
			if !s.get(key) {
				t.Fatalf("step %d: key %d is gone", step, key)
			}
			m.use(key)
		}
		if !slices.Equal(got, want) {
			t.Fatalf("step %d: key %d evicted %v, want %v", step, key, got, want)
		}
		for _, victim := range want {
			present[victim] = false
			evictions++
		}
	}
	if evictions < steps/50 {
		t.Fatalf("only %d evictions were compared", evictions)
	}
}

// rebuiltCache is a simulated segment that is rebuilt far more often than a
// real one, also between an eviction and its insert.
type rebuiltCache struct {
	*sim.Segment
	bounds
	keyOf map[uint64]uint64
}

func hashOf(key uint64) uint64 { return rand.NewPCG(key, 0).Uint64() }

func (c *rebuiltCache) get(key uint64) bool {
	slot, ok := c.Find(hashOf(key))
	if ok {
		c.Hit(slot)
	}
	return ok
}

func (c *rebuiltCache) delete(key uint64) {
	if slot, ok := c.Find(hashOf(key)); ok {
		c.Remove(slot, false)
	}
}

func (c *rebuiltCache) set(key uint64) (evicted []uint64) {
	hash, weight := hashOf(key), c.weigh(key)
	if slot, ok := c.Find(hash); ok {
		c.Update(slot, weight, 1)
		return nil
	}
	for c.entries > 0 && c.Len() == c.entries || c.weight > 0 && c.Weight()+weight > c.weight {
		slot := c.Victim(hash)
		evicted = append(evicted, c.keyOf[c.Entry(slot).Hash])
		c.Remove(slot, true)
	}
	if c.Len() == c.Slots() || key%5 == 0 {
		c.Segment = c.Resize(c.Len() + 1)
	}
	c.keyOf[hash] = key
	c.Insert(hash, weight, 1, 0)
	return evicted
}

// realCache is small enough to have one segment.
type realCache struct {
	cache   *cache
	weigh   func(uint64) int64
	evicted []uint64
}

func newRealCache(f policy.Factory, b bounds) subject {
	c := &realCache{weigh: b.weigh}
	c.cache = newCache(f, config{MaxEntries: b.entries, MaxWeight: b.weight, Weigher: valueIsWeight, OnRemove: onEvict(&c.evicted)})
	return c
}

func (c *realCache) delete(key uint64) { c.cache.Delete(key) }

func (c *realCache) get(key uint64) bool {
	_, ok := c.cache.Get(key)
	return ok
}

func (c *realCache) set(key uint64) []uint64 {
	c.evicted = nil
	c.cache.Set(key, c.weigh(key))
	return c.evicted
}
