package store

import (
	"math/rand/v2"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/weight"
)

var weighedLimits = []weight.Amount{{Weight: 3000}, {Weight: 200_000}, {Entries: 2500}, {Entries: 2500, Weight: 150_000}}

func ownWeight(_, value int) int64 { return int64(value) }

// weighedStep makes one call. Some weights are 0, some are scaled up, and some must be refused.
func weighedStep(s *Store[int, int], random *rand.Rand, scale int) (value int, found bool) {
	key, n, ttl := random.IntN(1+random.IntN(20_000)), random.IntN(120)-1, Forever
	if random.IntN(500) == 0 {
		n *= scale
	}
	switch random.IntN(10) {
	case 0:
		return s.Delete(key)
	case 1, 2, 3:
		return s.Get(key)
	case 4:
		ttl = time.Duration(1+random.IntN(200)) * time.Millisecond
	}
	value, found, _ = s.Set(key, n, &ttl)
	return value, found
}

// A listener keeps a store with a weigher off the short paths. They differ only in how
// soon a very large entry turns to other segments.
func TestTheShortPathsDoWithWeightsWhatTheLongOneDoes(t *testing.T) {
	for _, limits := range weighedLimits {
		synctest.Test(t, func(t *testing.T) {
			short := newStore(t, Options{Limits: limits}, Funcs[int, int]{Hasher: identity, Weigher: ownWeight})
			long := newStore(t, Options{Limits: limits}, Funcs[int, int]{Hasher: identity, Weigher: ownWeight, OnRemove: func(int, int, Cause) {}})
			a, b := rand.New(rand.NewPCG(1, 2)), rand.New(rand.NewPCG(1, 2))
			for step := range 40_000 {
				if step%500 == 0 {
					time.Sleep(7 * time.Millisecond)
					synctest.Wait()
				}
				got, found := weighedStep(short, a, 5)
				want, wanted := weighedStep(long, b, 5)
				if got != want || found != wanted || short.budget.Used() != long.budget.Used() {
					t.Fatalf("under %+v, step %d gave %d and left %+v; want %d and %+v", limits, step, got, short.budget.Used(), want, long.budget.Used())
				}
			}
			for event := Hits; event <= Rejections; event++ {
				assert.Equal(t, long.Count(event), short.Count(event), "event %d under %+v", event, limits)
			}
			require.NotZero(t, short.Count(Evictions))
			require.NotZero(t, short.segmentOf(0).mode()&plain)
			require.Zero(t, long.segmentOf(0).mode()&plain)
		})
	}
}

func TestTheShortPathsKeepToTheLimitsUnderConcurrency(t *testing.T) {
	for _, limits := range weighedLimits {
		synctest.Test(t, func(t *testing.T) {
			s := newStore(t, Options{Limits: limits}, Funcs[int, int]{Weigher: ownWeight})
			var wg sync.WaitGroup
			for seed := range uint64(8) {
				wg.Go(func() {
					random := rand.New(rand.NewPCG(seed, 2))
					for step := range 5000 {
						weighedStep(s, random, 300)
						if used := s.budget.Used(); limits.Entries > 0 && used.Entries > limits.Entries || limits.Weight > 0 && used.Weight > limits.Weight {
							t.Errorf("it holds %+v under %+v", used, limits)
							return
						}
						if step%500 == 0 {
							time.Sleep(50 * time.Millisecond)
						}
					}
				})
			}
			wg.Wait()
			synctest.Wait()
			assert.EqualValues(t, s.Len(), s.Count(Inserts)-s.Count(Removes)-s.Count(Evictions)-s.Count(Expirations))
		})
	}
}

func newWeighed(t *testing.T, limit int64) *Store[int, int] {
	return newStore(t, Options{Limits: weight.Amount{Weight: limit}}, Funcs[int, int]{Hasher: identity, Weigher: ownWeight})
}

func TestTheShortInsertSparesWhatIsBeingComputed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, release := newWeighed(t, 210), make(chan struct{})
		defer synctest.Wait()
		defer close(release)
		for key := range 2 {
			put(s, key, 100)
			go s.Compute(key, func(old int, _ bool) (int, Op) { <-release; return old, Keep })
		}
		synctest.Wait()
		for key := 2; key < 2000; key++ {
			put(s, key, 5)
			s.Get(key)
			s.Get(key)
		}
		assert.True(t, s.Contains(0) && s.Contains(1))
		require.EqualValues(t, 2, s.segmentOf(0).spared)

		put(s, -1, 110) // one of them must go after all
		assert.True(t, s.Contains(-1))
		assert.Equal(t, 2, s.Len())
	})
}

func TestTheShortInsertLetsAStarvedSegmentRecover(t *testing.T) {
	const entries, each = 4000, 10
	s := newWeighed(t, entries*each)
	isLow := func(key int) bool { return s.Hash(key)>>63 == 0 }
	lowWeight := func() (total int) {
		for key := range 20 * entries {
			if isLow(key) && s.Contains(key) {
				total += each
			}
		}
		return total
	}
	for key := range 20 * entries {
		switch key {
		case entries:
			for old := 0; old < key; old += 2 {
				if isLow(old) {
					s.Delete(old)
				}
			}
		case 2 * entries:
			require.Less(t, lowWeight(), entries*each*3/10)
		}
		if key < entries || key >= 2*entries || !isLow(key) {
			put(s, key, each)
		}
	}
	assert.Greater(t, lowWeight(), entries*each*4/10)
}

func TestTheShortInsertLetsASegmentShrink(t *testing.T) {
	s := newWeighed(t, 1000)
	for key := range 20_000 {
		put(s, key, 1+key/1000)
		s.Get(key - 5)
	}
	require.Less(t, s.Len(), 200)
	assert.Less(t, s.segmentOf(0).Slots(), 10*s.Len())
}
