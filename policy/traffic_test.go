package policy_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dashcache/dashcache/policy"
)

// settled returns the hit ratio on a shape once five times the limit has been written.
func (c *client) settled(s shape) float64 {
	c.play(s, 5)
	return c.play(s, 5)
}

func TestReuseKeepsWhatWasJustWrittenAndThenALoop(t *testing.T) {
	for name, s := range recent {
		for _, limit := range []int{100, 1000} {
			t.Run(fmt.Sprint(name, "/", limit), func(t *testing.T) {
				t.Parallel()
				c := newClient(policy.Reuse(), limit, 0)
				assert.GreaterOrEqual(t, c.settled(s), newClient(policy.LRU(), limit, 0).settled(s)-5)
				for range 5 {
					c.lap()
				}
				assert.GreaterOrEqual(t, c.lap(), 75.0, "the loop")
			})
		}
	}
}
