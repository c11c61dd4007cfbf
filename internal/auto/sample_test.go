package auto

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/policy"
)

// holders runs the shadows, and returns which of them hold a key.
func holders(c *Contest, key int) (held []bool) {
	c.Insert(hashOf(-1), 1, 1)
	for _, s := range c.sample.shadows {
		_, ok := s.Find(hashOf(key))
		held = append(held, ok)
	}
	return held
}

func TestAShadowRefillsOnlyWhatTheCacheWouldHave(t *testing.T) {
	for _, filled := range []bool{false, true} {
		c := New([]policy.Factory{policy.LRU(), policy.FIFO()}, 10, 0, -1)
		if filled {
			c.Miss(hashOf(0))
		}
		c.Insert(hashOf(0), 1, 1)
		for key := range 100 {
			c.Insert(hashOf(key+1), 1, 1)
			c.Hit(hashOf(0), 1, 1)
		}
		require.Equal(t, []bool{true, filled}, holders(c, 0))
		require.LessOrEqual(t, len(c.sample.unasked), 41, "keys that have left are forgotten")
	}
}

func TestWritesReachTheShadowsAndMissesStoreNothing(t *testing.T) {
	c := New(lruAndReuse(), 10, 0, -1)
	c.Miss(hashOf(1))
	require.Equal(t, []bool{false, false}, holders(c, 1))

	c.Insert(hashOf(1), 1, 1)
	c.Update(hashOf(1), 5, 7)
	require.Equal(t, []bool{true, true}, holders(c, 1))
	for _, s := range c.sample.shadows {
		slot, _ := s.Find(hashOf(1))
		require.Equal(t, [2]int64{5, 7}, [2]int64{s.Entry(slot).Weight, s.Entry(slot).Cost})
	}

	c.Remove(hashOf(1))
	require.Equal(t, []bool{false, false}, holders(c, 1))
}

func TestReuseTakesTheLeadWithWhatItLearntFromMisses(t *testing.T) {
	c := New([]policy.Factory{policy.Coldest(), policy.Reuse()}, 500, 0, -1)
	for key := range 10_000 {
		c.Insert(hashOf(key), 1, 1)
		c.Miss(hashOf(key - 200))
	}
	require.Equal(t, 1, c.Leader())
	require.Greater(t, c.TrialShare(), uint16(1<<16/4))
}

func TestOneDearWinOutweighsManyCheapLosses(t *testing.T) {
	j := judgeOfTwo()
	for range 200 {
		for range 9 {
			j.score([]bool{true, false}, 1, 0)
		}
		j.score([]bool{false, true}, 100, 0)
	}
	require.Equal(t, 1, j.leader)
}
