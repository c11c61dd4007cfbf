package policy_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dashcache/dashcache/policy"
)

func TestZeroWeightsDoNotPileUp(t *testing.T) {
	const fit = 600
	// Of each run of keys the first weighs 1 KiB, and the rest nothing.
	cases := []struct{ run, hotKeys, reads uint64 }{{2, 0, 0}, {2, 300, 0}, {2, 0, 2}, {2, 300, 2}, {5, 0, 0}}
	forEachBuiltin(t, func(t *testing.T, f policy.Factory) {
		t.Parallel()
		for _, tc := range cases {
			c, most := newCache(f, config{MaxWeight: fit << 10, Weigher: valueIsWeight}), 0
			for key := range uint64(25_000) {
				c.Set(key, 1<<10>>(key%tc.run*11))
				for range tc.reads {
					c.Get(key - 100)
				}
				if tc.hotKeys > 0 {
					request(c, 1<<32+hashOf(key)%tc.hotKeys, 1<<10)
				}
				most = max(most, c.Len())
			}
			assert.Less(t, most, fit*int(tc.run)*3/2, "%+v", tc)
		}
	})
}

// They outlast the others, and so are more, but they too must go in the end.
func TestZeroWeightsThatWereReadDoNotPileUp(t *testing.T) {
	const fit = 100
	for _, f := range []policy.Factory{policy.Reuse(), policy.GDSF(), policy.Auto()} {
		c := newCache(f, config{MaxWeight: fit << 10, Weigher: valueIsWeight})
		for key := uint64(0); key < 40_000; key += 2 {
			c.Set(key, 1<<10)
			c.Set(key+1, 0)
			for lag := range uint64(4) {
				c.Get(key + 1 - 2*lag)
			}
		}
		assert.Less(t, c.Len(), 20*fit, f.Name())
	}
}
