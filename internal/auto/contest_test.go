package auto

import (
	"math"
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/internal/race"
	"github.com/dashcache/dashcache/policy"
)

func hashOf(key int) uint64 { return rand.NewPCG(uint64(key), 0).Uint64() }

// fill plays a miss, and the insert that follows.
func fill(c *Contest, key int) (changed bool) {
	c.Miss(hashOf(key))
	return c.Insert(hashOf(key), 1, 1)
}

// loop plays n requests that cycle through some keys, and counts the switches.
func loop(c *Contest, keys, n int) (switches int) {
	for i := range n {
		if fill(c, i%keys) {
			switches++
		}
	}
	return switches
}

func lruAndReuse() []policy.Factory { return []policy.Factory{policy.LRU(), policy.Reuse()} }

func TestOpeningLeader(t *testing.T) {
	require.Equal(t, 0, New(lruAndReuse(), 10, 0, -1).Leader())
	require.Equal(t, 1, New(lruAndReuse(), 10, 0, 1).Leader())
}

func TestClearWinnerLeadsUnderEitherLimit(t *testing.T) {
	for name, c := range map[string]*Contest{
		"entries":              New(lruAndReuse(), 20_000, 0, -1),
		"weight":               New(lruAndReuse(), 0, 20_000, -1),
		"weight binds first":   New(lruAndReuse(), math.MaxInt, 20_000, -1),
		"entries bind first":   New(lruAndReuse(), 20_000, math.MaxInt64, -1),
		"among several losers": New(append(lruAndReuse(), policy.FIFO(), policy.LRU()), 20_000, 0, 2),
	} {
		t.Run(name, func(t *testing.T) {
			require.Equal(t, 1, loop(c, 30_000, 150_000))
			require.Equal(t, 1, c.Leader())
			require.InDelta(t, 20_000>>4, c.sample.largest(), 1)
		})
	}
}

func TestLuckDoesNotSwitch(t *testing.T) {
	// On uniform traffic all policies are equal, and often disagree.
	for _, entries := range []int{50, 500} {
		c := New([]policy.Factory{policy.Reuse(), policy.LRU(), policy.SIEVE()}, entries, 0, -1)
		random := rand.New(rand.NewPCG(1, 2))
		for range 200_000 {
			if fill(c, random.IntN(2*entries)) {
				t.Fatalf("the leader changed at %d entries", entries)
			}
		}
	}
}

// takeOver counts the wins in a row that the other of two candidates needs.
func takeOver(j *judge) (requests int) {
	for from := j.leader; j.leader == from; requests++ {
		j.score([]bool{from == 1, from == 0}, 1, 0)
	}
	return requests
}

// idle scores requests on which two candidates agree.
func idle(j *judge, requests int) *judge {
	for range requests {
		j.score([]bool{true, true}, 1, 0)
	}
	return j
}

func judgeOfTwo() *judge {
	j := newJudge(2, 0)
	return &j
}

func TestMoreDisagreementNeedsALongerLead(t *testing.T) {
	for draws, wins := range map[int]int{0: 16, 200: 53, 100_000: 128} {
		j := judgeOfTwo()
		for range draws {
			j.score([]bool{false, true}, 1, 0)
			j.score([]bool{true, false}, 1, 0)
		}
		require.InDelta(t, wins, takeOver(j), 1, "after %d draws", draws)
	}
}

func TestABurstIsNoTrend(t *testing.T) {
	const entries = 100
	j := judgeOfTwo()
	for range lasting*entries - 1 {
		j.score([]bool{false, true}, 1, entries)
	}
	require.Equal(t, 0, j.leader)
	j.score([]bool{false, true}, 1, entries)
	require.Equal(t, 1, j.leader)
}

func TestEachSwitchNeedsALongerLeadUntilAllIsCalm(t *testing.T) {
	j := judgeOfTwo()
	j.disagreements = 100_000
	first := takeOver(j)
	require.InDelta(t, 2*first, takeOver(j), 2)
	require.InDelta(t, 4*first, takeOver(j), 4)
	require.Equal(t, first, takeOver(idle(j, 3*calmSpell)))
}

func TestHitsReachTheShadows(t *testing.T) {
	c := New(lruAndReuse(), 100, 0, -1)
	for i := range 3000 {
		if i%20 == 0 {
			fill(c, i%150)
		} else {
			c.Hit(hashOf(i%150), 1, 1)
		}
	}
	require.Equal(t, 1, c.Leader())
}

func TestSampleFollowsTheWeights(t *testing.T) {
	const budget = 1 << 24
	c := New(lruAndReuse(), 0, budget, -1)
	key := 0
	for _, weight := range []int64{1 << 10, 1 << 15, 1 << 10, 1 << 21} {
		for range 60_000 {
			key++
			c.Insert(hashOf(key), weight, 1)
		}
		require.GreaterOrEqual(t, c.sample.largest(), min(minShadow, int(budget/weight)), "weight %d", weight)
		require.Less(t, c.sample.largest(), maxShadow)
		require.Equal(t, int64(c.sample.shadows[0].Len())*weight, c.sample.shadows[0].Weight(), "stale entries remain")
	}
}

func TestShadowsKeepTheirLimitsUnderAnyWeights(t *testing.T) {
	c := New([]policy.Factory{policy.Reuse(), policy.GDSF(), policy.S3FIFO()}, 0, math.MaxInt64/2, -1)
	random := rand.New(rand.NewPCG(1, 2))
	for range 20_000 {
		c.Insert(hashOf(random.IntN(300)), math.MaxInt64>>random.IntN(64), 1)
		for _, s := range c.sample.shadows {
			if s.Weight() < 0 || s.Weight() > math.MaxInt64/2 || s.Err() != nil {
				t.Fatalf("weight %d, error %v", s.Weight(), s.Err())
			}
		}
	}
}

func TestReadsStopWritingOnceTheBufferIsFull(t *testing.T) {
	c := New(lruAndReuse(), 100, 0, -1)
	for key := range 10_000 {
		c.Hit(hashOf(key), 1, 1)
	}
	require.Equal(t, 75, int(c.buffer.claimed.Load()), "hits leave room for misses")
	for key := range 10_000 {
		c.Miss(hashOf(key))
		c.Remove(hashOf(key))
	}
	require.Equal(t, 100, int(c.buffer.claimed.Load()))

	c.Insert(hashOf(0), 1, 1)
	c.Hit(hashOf(0), 1, 1)
	require.Equal(t, 1, int(c.buffer.claimed.Load()), "an insert reopens the buffer")
}

func TestOnlyInsertsAllocate(t *testing.T) {
	if race.Enabled {
		t.Skip("the race detector allocates")
	}
	c := New(lruAndReuse(), 100, 0, -1)
	require.Zero(t, testing.AllocsPerRun(50, func() {
		c.Hit(1, 1, 1)
		c.Update(1, 1, 1)
		c.Remove(1)
		c.Miss(1)
	}))
}

func TestNothingWaitsForABusyContest(t *testing.T) {
	c := New(lruAndReuse(), 100, 0, -1)
	c.mu.Lock()
	c.Hit(hashOf(1), 1, 1)
	c.Insert(hashOf(2), 1, 1)
	require.Equal(t, 0, c.Leader())
	c.mu.Unlock()

	c.Insert(hashOf(3), 1, 1)
	require.Equal(t, 3, c.sample.largest(), "postponed requests are played")
}

// faulty is LRU, until fault is set.
type faulty struct{ fault func() }

type faultyPolicy struct {
	policy.Policy
	factory *faulty
}

func (*faulty) Name() string { return "faulty" }

func (f *faulty) New(s policy.Segment) policy.Policy { return faultyPolicy{policy.LRU().New(s), f} }

func (p faultyPolicy) Victim(newcomer uint64) int {
	if p.factory.fault != nil {
		p.factory.fault()
	}
	return p.Policy.Victim(newcomer)
}

func TestContestOutlivesAFaultyCandidate(t *testing.T) {
	for name, fault := range map[string]func(){"panic": func() { panic("boom") }, "Goexit": runtime.Goexit} {
		t.Run(name, func(t *testing.T) {
			f := &faulty{}
			c := New([]policy.Factory{f, policy.Reuse()}, 100, 0, -1)
			loop(c, 100, 100)

			f.fault = fault
			returned := false
			var wg sync.WaitGroup
			wg.Go(func() {
				defer func() { _ = recover() }()
				c.Hit(hashOf(100), 1, 1)
				c.Insert(hashOf(101), 1, 1)
				returned = true
			})
			wg.Wait()
			require.False(t, returned)

			f.fault = nil
			require.Equal(t, 1, loop(c, 150, 3000))
		})
	}
}

func TestConcurrentUse(t *testing.T) {
	c := New(lruAndReuse(), 2000, 0, -1)
	var wg sync.WaitGroup
	for g := range 8 {
		wg.Go(func() {
			for i := range 10_000 {
				c.Hit(hashOf(g*i), 1, 1)
				c.Update(hashOf(g*i), 1, 2)
				c.Remove(hashOf(g - i))
				fill(c, g+i)
			}
		})
	}
	wg.Wait()
	loop(c, 3000, 100_000)
	require.Equal(t, 1, c.Leader())
}
