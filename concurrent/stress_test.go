package concurrent_test

import (
	"maps"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
	"github.com/dashcache/dashcache/policy"
	"github.com/dashcache/dashcache/weight"
)

// stressPlan says what a round of stress runs under.
type stressPlan struct {
	keys       int
	maxEntries int
	maxWeight  int64
	policy     policy.Factory
	hasher     func(int) uint64
	switching  bool
	resizing   bool
	timed      bool // single entries are given TTLs
	ttl, idle  time.Duration
	refresh    time.Duration
	minSteps   int // for each worker, even in a short run
}

func stressPlans() map[string]stressPlan {
	plans := map[string]stressPlan{
		"no limit":   {keys: 3000},
		"hot keys":   {keys: 8},
		"one entry":  {keys: 8, maxEntries: 1},
		"tiny":       {keys: 32, maxEntries: 8, maxWeight: 40, timed: true},
		"weights":    {keys: 4000, maxWeight: 6000},
		"slow lock":  {keys: 4000, maxEntries: 1200, maxWeight: 6000, policy: yieldingFactory{policy.SIEVE()}},
		"switching":  {keys: 4000, maxEntries: 1200, switching: true},
		"resizing":   {keys: 4000, maxEntries: 1200, resizing: true},
		"ttl":        {keys: 4000, maxEntries: 1200, timed: true, ttl: 2 * time.Second},
		"short ttl":  {keys: 6000, ttl: 2 * stressTick, minSteps: 1000}, // it keeps growing, and no write needs room
		"idle ttl":   {keys: 300, timed: true, idle: 300 * time.Millisecond},
		"refresh":    {keys: 100, maxEntries: 80, ttl: time.Second, refresh: 100 * time.Millisecond},
		"one hash":   {keys: 200, maxEntries: 100, hasher: badHashers["constant"]},
		"few hashes": {keys: 4000, maxEntries: 1200, hasher: badHashers["low bits"]},
		"all at once": {
			keys: 4000, maxEntries: 1200, maxWeight: 6000, switching: true, resizing: true,
			timed: true, ttl: 3 * time.Second, idle: 2 * time.Second, refresh: 200 * time.Millisecond,
		},
	}
	for _, f := range allPolicies() {
		plans["policy "+f.Name()] = stressPlan{keys: 4000, maxEntries: 1200, maxWeight: 6000, policy: f, timed: true}
	}
	return plans
}

// TestStress has many more goroutines than cores call everything at once.
// DASHCACHE_SOAK=10m repeats it, with new seeds, for that long in all.
func TestStress(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(max(4, runtime.NumCPU())))
	var soak time.Duration
	if text := os.Getenv("DASHCACHE_SOAK"); text != "" {
		var err error
		soak, err = time.ParseDuration(text)
		require.NoError(t, err, "DASHCACHE_SOAK must be a duration, such as 10m")
	}
	plans := stressPlans()
	var seed uint64
	for start := time.Now(); !t.Failed() && (seed == 0 || time.Since(start) < soak); {
		for _, name := range slices.Sorted(maps.Keys(plans)) {
			seed++
			t.Run(name+"/word", func(t *testing.T) { runStress(t, plans[name], seed, pointerParcels) })
			t.Run(name+"/wide", func(t *testing.T) { runStress(t, plans[name], seed, wideParcels) })
		}
	}
}

// parcel is one unique value, and what became of it.
type parcel struct {
	// These are plain, so that the race detector checks that they were published.
	key        int
	weight     int64
	serial     uint64
	written    time.Time
	ttl        time.Duration // 0 if the write kept an earlier deadline
	clearsOver int64         // when it was made

	stored       atomic.Bool // a call said so
	loaded       atomic.Bool // a loader made it, so it may have been stored
	taken        causeCell   // by a call that said so
	reports      causeCell
	reportedAt   time.Time
	mayBeCleared atomic.Bool // a Clear or DeleteFunc ran while it lived
}

// causeCell holds at most one cause.
type causeCell struct{ n atomic.Int32 }

func (c *causeCell) set(cause concurrent.Cause) bool { return c.n.CompareAndSwap(0, int32(cause)+1) }

func (c *causeCell) get() (concurrent.Cause, bool) {
	n := c.n.Load()
	return concurrent.Cause(n - 1), n != 0
}

// parcelShape turns parcels into values and back. A torn value opens to nil.
type parcelShape[V comparable] struct {
	wrap func(*parcel) V
	open func(V) *parcel
}

type wideParcel struct {
	head   [2]uint64
	parcel *parcel
	tail   [2]uint64
}

func widenParcel(p *parcel) wideParcel {
	return wideParcel{[2]uint64{p.serial, ^p.serial}, p, [2]uint64{3 * p.serial, 5 * p.serial}}
}

var (
	pointerParcels = parcelShape[*parcel]{func(p *parcel) *parcel { return p }, func(p *parcel) *parcel { return p }}
	wideParcels    = parcelShape[wideParcel]{widenParcel, func(v wideParcel) *parcel {
		if v.parcel == nil || v != widenParcel(v.parcel) {
			return nil
		}
		return v.parcel
	}}
)

// Calls that do not say what they replaced, and calls that change a deadline, are
// made only on loose keys. On the others, every cause can be checked both ways.
func looseKey(key int) bool { return key%2 == 0 }

const stressWorkers = 32

// stress is one round.
type stress[V comparable] struct {
	stressPlan
	parcelShape[V]
	t     *testing.T
	cache *concurrent.Cache[int, V]

	ceiling atomic.Pointer[weight.Amount] // limits that hold for as long as it points to them
	resizer sync.Mutex

	// Calls of Clear and DeleteFunc: those that have begun, and those that are over.
	clears, clearsOver atomic.Int64

	mu      sync.Mutex
	parcels []*parcel // those of loaders, and of workers that have finished
	touches []touch   // those of workers that have finished
}

func runStress[V comparable](t *testing.T, plan stressPlan, seed uint64, shape parcelShape[V]) {
	synctest.Test(t, func(t *testing.T) {
		s := &stress[V]{stressPlan: plan, parcelShape: shape, t: t}
		cfg := concurrent.Config[int, V]{
			MaxEntries: plan.maxEntries, MaxWeight: plan.maxWeight, Policy: plan.policy, Hasher: plan.hasher,
			TTL: plan.ttl, IdleTTL: plan.idle, RefreshAfter: plan.refresh, OnRemove: s.removed,
		}
		if plan.maxWeight != 0 {
			cfg.Weigher = func(key int, v V) int64 { return s.check(key, v).weight }
		}
		s.cache = newCache(t, cfg)
		s.ceiling.Store(&weight.Amount{Entries: int64(plan.maxEntries), Weight: plan.maxWeight})

		// Starting full makes even a short round split and evict.
		first := stressWorker[V]{stress: s, rand: rand.New(rand.NewPCG(seed, stressWorkers))}
		for key := range plan.keys / 3 {
			first.swap(key)
			first.named = append(first.named, key)
		}
		first.noteTouches(time.Now())
		first.handIn()

		steps := max(scaled(1000), plan.minSteps)
		inParallel(stressWorkers, func(id int) {
			w := stressWorker[V]{stress: s, rand: rand.New(rand.NewPCG(seed, uint64(id)))}
			for step := 0; step < steps && !t.Failed(); step++ {
				began := time.Now()
				w.step(steps)
				w.noteTouches(began)
				s.watchLimits()
			}
			w.handIn()
		})
		synctest.Wait() // for refreshes, and loads that their callers left
		s.audit()
		s.auditLateness()
	})
}

func (s *stress[V]) keep(parcels ...*parcel) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.parcels = append(s.parcels, parcels...)
}

// check opens a value that came out of the cache.
func (s *stress[V]) check(key int, value V) *parcel {
	p := s.open(value)
	if p == nil || p.key != key {
		s.t.Errorf("key %d has a torn value, or another key's: %v", key, value)
		return &parcel{key: key}
	}
	return p
}

// take notes that a call says it removed a value.
func (s *stress[V]) take(key int, value V, found bool, cause concurrent.Cause) {
	if found && !s.check(key, value).taken.set(cause) {
		s.t.Errorf("two calls took the same value from key %d", key)
	}
}

func (s *stress[V]) removed(key int, value V, cause concurrent.Cause) {
	p := s.check(key, value)
	if !p.reports.set(cause) {
		s.t.Errorf("a value of key %d was reported twice, the second time as %v", key, cause)
		return
	}
	p.reportedAt = time.Now()
	if cause == concurrent.Expired && !looseKey(key) && time.Since(p.written) < s.shortestLife(p) {
		s.t.Errorf("key %d expired after only %v", key, time.Since(p.written))
	}
	if cause == concurrent.Evicted && s.maxEntries == 0 && s.maxWeight == 0 {
		s.t.Errorf("key %d was evicted with no limit", key)
	}
	p.mayBeCleared.Store(s.clears.Load() > p.clearsOver)
	if now, ok := s.cache.Peek(key); ok && now == value {
		s.t.Errorf("a value of key %d was reported as %v, but is still there", key, cause)
	}
}

// shortestLife returns how long a value on a key that is not loose must last.
func (s *stress[V]) shortestLife(p *parcel) time.Duration {
	switch {
	case s.ttl == 0 && s.idle == 0:
		return concurrent.Forever
	case s.idle == 0:
		return p.ttl
	default:
		return min(p.ttl, s.idle)
	}
}

func (s *stress[V]) watchLimits() {
	limits := s.ceiling.Load()
	entries, total := int64(s.cache.Len()), s.cache.Weight()
	over := limits.Entries != 0 && entries > limits.Entries || limits.Weight != 0 && total > limits.Weight
	if entries < 0 || total < 0 || over && s.ceiling.Load() == limits {
		s.t.Errorf("%d entries of weight %d, under the limits %+v", entries, total, *limits)
	}
}

// audit checks that each stored value is present or was reported, not both, and
// that the cause agrees with what the calls said.
func (s *stress[V]) audit() {
	present := make(map[*parcel]bool)
	for key, value := range s.cache.All() {
		present[s.check(key, value)] = true
	}
	for p := range present {
		if cause, reported := p.reports.get(); reported {
			s.t.Fatalf("a value of key %d is present, but was reported as %v", p.key, cause)
		}
	}
	require.NoError(s.t, concurrent.CheckInvariants(s.cache))
	// This also reports the expired entries that await their sweep.
	s.clears.Add(1)
	s.cache.Clear()
	require.Zero(s.t, s.cache.Len())
	require.Zero(s.t, s.cache.Weight())

	causes := make(map[concurrent.Cause]uint64)
	for _, p := range s.parcels {
		cause, reported := p.reports.get()
		claim, taken := p.taken.get()
		fault := ""
		switch {
		case !reported && (p.stored.Load() || taken || present[p]):
			fault = "was lost"
		case !reported:
			continue
		case !p.stored.Load() && !p.loaded.Load():
			fault = "was refused, yet stored"
		case present[p] && cause != concurrent.Deleted:
			fault = "was present until it was cleared"
		case taken && claim != cause:
			fault = "was " + claim.String()
		case !taken && cause == concurrent.Replaced && !looseKey(p.key):
			fault = "was not replaced"
		case !taken && cause == concurrent.Deleted && !p.mayBeCleared.Load():
			fault = "was not deleted"
		}
		if fault != "" {
			s.t.Fatalf("a value of key %d %s (reported: %v, as %v)", p.key, fault, reported, cause)
		}
		causes[cause]++
	}
	stats := s.cache.Stats()
	require.Equal(s.t, stats.Evictions, causes[concurrent.Evicted])
	require.Equal(s.t, stats.Expirations, causes[concurrent.Expired])
	require.Equal(s.t, stats.Removes+stats.Updates, causes[concurrent.Deleted]+causes[concurrent.Replaced])
}
