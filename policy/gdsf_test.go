package policy_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/policy"
)

func keysOf(c *cache) []uint64 { return slices.Sorted(maps.Keys(maps.Collect(c.All()))) }

func TestGDSFEvictsTheHeavyAndLFUDATheOld(t *testing.T) {
	for f, want := range map[policy.Factory][]uint64{policy.GDSF(): {1, 3}, policy.LFUDA(): {2, 3}} {
		c := newCache(f, config{MaxWeight: 5 << 10, Weigher: valueIsWeight})
		c.Set(1, 1<<10)
		c.Set(2, 2<<10)
		c.Set(3, 3<<10)
		require.Equal(t, want, keysOf(c), f.Name())
	}
}

func TestGDSFRanksAnOverwriteByItsNewWeight(t *testing.T) {
	c := newCache(policy.GDSF(), config{MaxEntries: 2, Weigher: valueIsWeight})
	c.Set(1, 10)
	c.Set(2, 1)
	c.Set(2, 100)
	c.Set(3, 1)
	require.Equal(t, []uint64{1, 3}, keysOf(c))
}

func TestLFUDAForgetsAnOldFavourite(t *testing.T) {
	c := newCache(policy.LFUDA(), config{MaxEntries: 2})
	for range 50 {
		request(c, 0, 1)
	}
	for key := range uint64(50) {
		require.True(t, key == 0 || c.Contains(0))
		c.Set(key+1, 1)
	}
	c.Set(51, 1)
	require.False(t, c.Contains(0), "49 evictions have raised the age to its priority")
}

const costedKeys = 10_000

// costOfMisses plays keys that are all equally likely, of which every tenth costs 100.
func costOfMisses(c *cache) (total int64) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 6 * costedKeys {
		if key := uint64(random.IntN(costedKeys)); !request(c, key, 1) {
			total += tenthIsDear(key, 1)
		}
	}
	return total
}

func tenthIsDear(key uint64, _ int64) int64 {
	if key%10 == 0 {
		return 100
	}
	return 1
}

func TestCostlyEntriesAreKept(t *testing.T) {
	const limit, keys = 2500, costedKeys
	blind := newCache(policy.GDSF(), config{MaxEntries: limit})
	costOfMisses(blind)
	third := costOfMisses(blind) / 3

	c := newCache(policy.GDSF(), config{MaxEntries: limit, Cost: tenthIsDear})
	costOfMisses(c)
	require.Less(t, costOfMisses(c), third)

	// Nothing is read meanwhile, so the costs alone can save the dear keys.
	keepsDearKeys := func(after string) {
		for key := range uint64(2 * limit) {
			c.Set(keys+10*key+1, 1)
		}
		dear := slices.DeleteFunc(keysOf(c), func(key uint64) bool { return key%10 != 0 })
		require.Greater(t, len(dear), keys/10*98/100, after)
		require.Less(t, costOfMisses(c), third, after)
	}
	require.NoError(t, c.Resize(8*limit, 0))
	for key := range uint64(6 * limit) {
		c.Set(keys+10*key+2, 1)
	}
	require.NoError(t, c.Resize(limit, 0))
	keepsDearKeys("splits and merges")
	require.NoError(t, c.SetPolicy(policy.LRU()))
	require.NoError(t, c.SetPolicy(policy.GDSF()))
	keepsDearKeys("SetPolicy")

	c = newCache(policy.Auto(), config{MaxEntries: limit, Cost: tenthIsDear})
	costOfMisses(c)
	require.Less(t, costOfMisses(c), third)
	require.Equal(t, "auto(gdsf)", c.Policy())
}
