package concurrent_test

import (
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// renewals give a present key a later deadline, and leave it its value, which is 1.
var renewals = map[string]func(c *intCache, key int){
	"Get":    func(c *intCache, key int) { c.Get(key) },
	"SetTTL": func(c *intCache, key int) { c.SetTTL(key, 2*time.Hour) },
	"CompareAndSwap": func(c *intCache, key int) {
		c.AsMap().CompareAndSwap(key, 1, 1)
	},
}

func TestDeleteFuncRemovesAnEntryThatIsRenewedWhileItLooks(t *testing.T) {
	for kind, cfg := range map[string]intConfig{"untimed": {}, "TTL": {TTL: time.Hour}, "IdleTTL": {IdleTTL: time.Hour}} {
		for name, renew := range renewals {
			runInBubble(t, kind+"/"+name, func(t *testing.T) {
				c := newCache(t, cfg)
				c.Set(1, 1)
				assert.Equal(t, 1, c.DeleteFunc(func(key, _ int) bool {
					passTime(time.Minute)
					renew(c, key)
					return true
				}))
				assert.Empty(t, contents(c))
			})
		}
	}
}

func TestRevokingSessionsMissesNoActiveOne(t *testing.T) {
	const sessions = 50
	for name, renew := range renewals {
		c := newCache(t, intConfig{IdleTTL: time.Hour})
		stop := repeatedly(func() {
			for key := range sessions {
				renew(c, key)
			}
		})
		for range scaled(100) {
			for key := range sessions {
				c.Set(key, 1)
			}
			revoked := c.DeleteFunc(func(int, int) bool { runtime.Gosched(); return true })
			if !assert.Equal(t, sessions, revoked, name) {
				break
			}
		}
		stop()
		require.Empty(t, contents(c), name)
	}
}

func TestAWriteThatAPolicyFailsInStillBeatsALoad(t *testing.T) {
	for how, fail := range failures {
		for name, tc := range loadBeaters {
			for kind, refresh := range map[string]bool{"load": false, "refresh": true} {
				if len(tc.holds) == 0 {
					continue
				}
				runInBubble(t, how+"/"+name+"/"+kind, func(t *testing.T) {
					broken := false
					c := newCache(t, intConfig{MaxEntries: 10, RefreshAfter: time.Minute, Policy: fragile{trip: func() {
						if broken {
							fail()
						}
					}}})
					c.Set(2, 2)
					if refresh {
						c.Set(1, 1)
						passTime(time.Minute)
					}
					startLoad(t.Context(), c, 1, (&slowBackend{delay: time.Second, value: 5}).load)

					broken = true
					require.False(t, returns(func() { tc.write(c) }))
					broken = false
					require.Equal(t, map[int]int{1: 7, 2: 2}, contents(c))
					passTime(time.Second)
					assert.Equal(t, map[int]int{1: 7, 2: 2}, contents(c))
				})
			}
		}
	}
}
