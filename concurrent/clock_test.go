package concurrent_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Reads of a distant deadline ask the processor's counter, which fake time does not move.
func TestReadsFollowABubblesTime(t *testing.T) {
	for kind, cfg := range minuteConfigs {
		for name, made := range map[string]*intCache{"made inside": nil, "made outside": newCache(t, cfg)} {
			runInBubble(t, kind+"/"+name, func(t *testing.T) {
				c := made
				if c == nil {
					c = newCache(t, cfg)
				}
				// A bubble starts before the real time, and here it sleeps past that.
				for _, leap := range []time.Duration{0, 100 * 365 * 24 * time.Hour} {
					time.Sleep(leap)
					c.Set(1, 1)
					requireLivesFor(t, c, time.Minute)
					passTime(time.Second)
					assert.Zero(t, c.Len())
				}
			})
		}
	}
}

func TestARefreshFollowsABubblesTimeInACacheFromOutside(t *testing.T) {
	c := newCache(t, intConfig{RefreshAfter: time.Minute})
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(100 * 365 * 24 * time.Hour)
		c.Set(1, 1)
		time.Sleep(time.Minute)
		requireLoaded(t, c, 1, loadsValue(5), 1)
		synctest.Wait()
		assert.Equal(t, map[int]int{1: 5}, contents(c))
	})
}

// realTTL is long enough for reads to do without the system's clock at first.
const realTTL = 200 * time.Millisecond

// requireExactOnTheRealClock sets a key, calls started, and reads the key until it has
// expired. It holds however slowly it runs.
func requireExactOnTheRealClock(t *testing.T, started func()) {
	c := newCache(t, intConfig{})
	earliest := time.Now().Add(realTTL)
	c.SetWithTTL(1, 1, realTTL)
	latest := time.Now().Add(realTTL)
	started()
	for {
		before := time.Now()
		if _, ok := c.Get(1); !ok {
			break
		}
		if late := before.Sub(latest); late >= 0 {
			t.Fatalf("it was served %v after its deadline", late)
		}
	}
	require.False(t, time.Now().Before(earliest), "it expired early")
}

func TestExpiryIsExactOnTheRealClock(t *testing.T) {
	t.Run("read all along", func(t *testing.T) { requireExactOnTheRealClock(t, func() {}) })
	t.Run("left alone", func(t *testing.T) { requireExactOnTheRealClock(t, func() { time.Sleep(realTTL) }) })
}
