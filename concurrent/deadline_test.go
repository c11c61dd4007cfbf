package concurrent_test

import (
	"context"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
)

// presenceProbes report whether an operation finds key 1, whose value is 10.
var presenceProbes = map[string]func(c *intCache) bool{
	"Get":      func(c *intCache) bool { _, ok := c.Get(1); return ok },
	"Peek":     func(c *intCache) bool { _, ok := c.Peek(1); return ok },
	"Contains": func(c *intCache) bool { return c.Contains(1) },
	"Inspect":  func(c *intCache) bool { _, ok := c.Inspect(1); return ok },
	"All":      func(c *intCache) bool { return len(contents(c)) > 0 },
	"Set":      func(c *intCache) bool { c.Set(1, 11); return c.Stats().Updates > 0 },
	"TrySet":   func(c *intCache) bool { _, ok, _ := c.TrySet(1, 11); return ok },
	"GetOrSet": func(c *intCache) bool { _, ok := c.GetOrSet(1, 11); return ok },
	"SetTTL":   func(c *intCache) bool { return c.SetTTL(1, time.Hour) },
	"Delete":   func(c *intCache) bool { _, ok := c.Delete(1); return ok },
	"Clear":    func(c *intCache) bool { c.Clear(); return c.Stats().Removes > 0 },
	"GetOrSetWithTTL": func(c *intCache) bool {
		_, ok := c.GetOrSetWithTTL(1, 11, time.Hour)
		return ok
	},
	"DeleteFunc": func(c *intCache) (seen bool) {
		c.DeleteFunc(func(int, int) bool { seen = true; return true })
		return seen
	},
	"Compute": func(c *intCache) (seen bool) {
		c.Compute(1, func(_ int, found bool) (int, concurrent.Op) { seen = found; return 11, concurrent.OpSet })
		return seen
	},
	"GetOrLoad": func(c *intCache) bool {
		value, _ := c.GetOrLoad(context.Background(), 1, loadsValue(11))
		return value != 11
	},
	"GetOrLoadAll": func(c *intCache) bool {
		values, _ := c.GetOrLoadAll(context.Background(), []int{1}, (&slowBackend{value: 11}).loadAll)
		return values[1] != 11
	},
	"Map.Load":             func(c *intCache) bool { _, ok := c.AsMap().Load(1); return ok },
	"Map.LoadOrStore":      func(c *intCache) bool { _, ok := c.AsMap().LoadOrStore(1, 11); return ok },
	"Map.LoadAndDelete":    func(c *intCache) bool { _, ok := c.AsMap().LoadAndDelete(1); return ok },
	"Map.LoadAndStore":     func(c *intCache) bool { _, ok := c.AsMap().LoadAndStore(1, 11); return ok },
	"Map.Swap":             func(c *intCache) bool { _, ok := c.AsMap().Swap(1, 11); return ok },
	"Map.CompareAndSwap":   func(c *intCache) bool { return c.AsMap().CompareAndSwap(1, 10, 11) },
	"Map.CompareAndDelete": func(c *intCache) bool { return c.AsMap().CompareAndDelete(1, 10) },
	"Map.LoadOrCompute": func(c *intCache) bool {
		_, ok := c.AsMap().LoadOrCompute(1, func() int { return 11 })
		return ok
	},
	"Map.LoadOrTryCompute": func(c *intCache) bool {
		_, ok := c.AsMap().LoadOrTryCompute(1, func() (int, bool) { return 0, true })
		return ok
	},
	"Map.Compute": func(c *intCache) (seen bool) {
		c.AsMap().Compute(1, func(_ int, loaded bool) (int, bool) { seen = loaded; return 0, true })
		return seen
	},
	"Map.Range": func(c *intCache) (seen bool) {
		c.AsMap().Range(func(int, int) bool { seen = true; return true })
		return seen
	},
}

// minuteConfigs are the ways to make an entry that is not read live for a minute.
var minuteConfigs = map[string]intConfig{
	"TTL":           {TTL: time.Minute},
	"IdleTTL":       {IdleTTL: time.Minute, TTL: time.Hour},
	"TTLFunc":       {TTLFunc: func(int, int) time.Duration { return time.Minute }},
	"TTL and idle":  {TTL: time.Minute, IdleTTL: time.Hour, MaxEntries: 10},
	"TTL refreshed": {TTL: time.Minute, RefreshAfter: time.Hour, MaxWeight: 100, Weigher: weighValue},
}

func TestEveryOperationSeesTheExactDeadline(t *testing.T) {
	for kind, cfg := range minuteConfigs {
		for name, finds := range presenceProbes {
			runInBubble(t, kind+"/"+name, func(t *testing.T) {
				before := newCache(t, cfg)
				after, removed := newLoggedCache(t, cfg)
				before.Set(1, 10)
				after.Set(1, 10)

				passTime(time.Minute - 1)
				assert.True(t, finds(before))
				passTime(1)
				require.Equal(t, 1, after.Len(), "it must not have been swept yet")
				assert.False(t, finds(after))

				passTime(time.Second)
				assert.Equal(t, intRemovals{{1, 10, concurrent.Expired}}, removed.take())
			})
		}
	}
}

func TestIterationSkipsWhatExpiresDuringIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intConfig{TTL: time.Minute})
		fill(c, 0, 20)
		yielded := 0
		for range c.All() {
			yielded++
			time.Sleep(time.Minute)
		}
		assert.Equal(t, 1, yielded)
	})
}

func TestExtremeTTLs(t *testing.T) {
	const year = 365 * 24 * time.Hour
	setters := map[string]func(t *testing.T, ttl time.Duration) *intCache{
		"TTL": func(t *testing.T, ttl time.Duration) *intCache {
			c := newCache(t, intConfig{TTL: ttl})
			passTime(time.Hour)
			c.Set(1, 1)
			return c
		},
		"IdleTTL": func(t *testing.T, ttl time.Duration) *intCache {
			c := newCache(t, intConfig{IdleTTL: ttl, RefreshAfter: ttl})
			passTime(time.Hour)
			c.Set(1, 1)
			c.Get(1)
			return c
		},
		"SetWithTTL": func(t *testing.T, ttl time.Duration) *intCache {
			c := newCache(t, intConfig{TTL: time.Second})
			passTime(time.Hour)
			require.True(t, c.SetWithTTL(1, 1, ttl))
			return c
		},
		"SetTTL": func(t *testing.T, ttl time.Duration) *intCache {
			c := newCache(t, intConfig{TTL: time.Second})
			passTime(time.Hour)
			c.Set(1, 1)
			require.True(t, c.SetTTL(1, ttl))
			return c
		},
	}
	for name, set := range setters {
		for _, ttl := range []time.Duration{1, 250 * year} {
			runInBubble(t, name+"/"+ttl.String(), func(t *testing.T) {
				c := set(t, ttl)
				requireLivesFor(t, c, ttl)
				passTime(time.Second)
				assert.Zero(t, c.Len())
			})
		}
		for _, ttl := range []time.Duration{concurrent.Forever, math.MaxInt64 - 1} {
			runInBubble(t, name+"/"+ttl.String(), func(t *testing.T) {
				c := set(t, ttl)
				passTime(250 * year)
				info, ok := c.Inspect(1)
				assert.True(t, ok)
				assert.Zero(t, info.ExpiresAt)
				assert.False(t, concurrent.TimerArmed(c))
			})
		}
	}
}

func TestATTLThatHasRunOutRemovesTheKey(t *testing.T) {
	for _, ttl := range []time.Duration{0, -1, -time.Hour, math.MinInt64} {
		c, removed := newLoggedCache(t, intConfig{})
		fill(c, 1, 3)
		assert.False(t, c.SetWithTTL(1, 10, ttl))
		assert.False(t, c.SetTTL(2, ttl))
		assert.False(t, c.SetWithTTL(3, 30, ttl))
		assert.False(t, c.SetTTL(4, ttl))
		assert.Equal(t, intRemovals{{1, 1, concurrent.Expired}, {2, 2, concurrent.Expired}}, removed.take())
		assert.Equal(t, concurrent.Stats{Inserts: 2, Expirations: 2}, c.Stats())
	}
}

func TestOnlyTheNewDeadlineCounts(t *testing.T) {
	changes := map[string]func(c *intCache, ttl time.Duration) bool{
		"SetWithTTL": func(c *intCache, ttl time.Duration) bool { return c.SetWithTTL(1, 1, ttl) },
		"SetTTL":     func(c *intCache, ttl time.Duration) bool { return c.SetTTL(1, ttl) },
	}
	ttls := []time.Duration{time.Minute, time.Hour, concurrent.Forever}
	for name, change := range changes {
		for _, first := range ttls {
			for _, second := range ttls {
				runInBubble(t, name+"/"+first.String()+" to "+second.String(), func(t *testing.T) {
					c := newCache(t, intConfig{})
					c.SetWithTTL(1, 1, first)
					passTime(time.Second)
					require.True(t, change(c, second))
					if second == concurrent.Forever {
						passTime(24 * time.Hour)
						assert.True(t, c.Contains(1))
						return
					}
					requireLivesFor(t, c, second)
					passTime(time.Second)
					assert.Zero(t, c.Len())
				})
			}
		}
	}
}

func TestWritesRestartOrKeepTheDeadline(t *testing.T) {
	const restarted, kept = time.Minute, 40 * time.Second
	for name, tc := range map[string]struct {
		write func(c *intCache)
		lives time.Duration
	}{
		"Set":            {func(c *intCache) { c.Set(1, 2) }, restarted},
		"TrySet":         {func(c *intCache) { _, _, _ = c.TrySet(1, 2) }, restarted},
		"Swap":           {func(c *intCache) { c.AsMap().Swap(1, 2) }, restarted},
		"Get":            {func(c *intCache) { c.Get(1) }, kept},
		"GetOrSet":       {func(c *intCache) { c.GetOrSet(1, 2) }, kept},
		"Compute":        {func(c *intCache) { computeTo(c, 2, concurrent.OpSet) }, kept},
		"CompareAndSwap": {func(c *intCache) { c.AsMap().CompareAndSwap(1, 1, 2) }, kept},
		"Compute anew":   {func(c *intCache) { c.Delete(1); computeTo(c, 2, concurrent.OpSet) }, restarted},
	} {
		for kind, cfg := range minuteConfigs {
			if cfg.TTL != time.Minute {
				continue
			}
			runInBubble(t, kind+"/"+name, func(t *testing.T) {
				c := newCache(t, cfg)
				c.Set(1, 1)
				passTime(20 * time.Second)
				tc.write(c)
				requireLivesFor(t, c, tc.lives)
			})
		}
	}
}

func TestSetDropsADeadlineAndComputeAddsNone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		plain, timed := newCache(t, intConfig{}), newCache(t, intConfig{TTL: time.Minute})
		plain.SetWithTTL(1, 1, time.Minute)
		plain.Set(1, 2)
		timed.SetWithTTL(1, 1, concurrent.Forever)
		computeTo(timed, 2, concurrent.OpSet)
		passTime(time.Hour)
		assert.Equal(t, map[int]int{1: 2}, contents(plain))
		assert.Equal(t, map[int]int{1: 2}, contents(timed))
	})
}

func TestSetTTLIsNotAWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, removed := newLoggedCache(t, intConfig{MaxWeight: 100, Weigher: weighValue})
		c.Set(1, 30)
		assert.True(t, c.SetTTL(1, time.Minute))
		assert.False(t, c.SetTTL(2, time.Minute))
		info, _ := c.Inspect(1)
		assert.EqualValues(t, 30, info.Weight)
		assert.Equal(t, map[int]int{1: 30}, contents(c))
		assert.Equal(t, concurrent.Stats{Inserts: 1}, c.Stats())
		assert.Empty(t, removed.take())
	})
}

func TestOverwritingAnExpiredEntryIsAnInsert(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, removed := newLoggedCache(t, intConfig{TTL: time.Minute, MaxEntries: 1})
		c.Set(1, 1)
		passTime(time.Minute)
		c.Set(1, 2)
		passTime(time.Second)
		assert.Equal(t, intRemovals{{1, 1, concurrent.Expired}}, removed.take())
		assert.Equal(t, concurrent.Stats{Inserts: 2, Expirations: 1}, c.Stats())
		assert.Equal(t, map[int]int{1: 2}, contents(c))
	})
}

func TestAnEntryExpiresUnderCompute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, removed := newLoggedCache(t, intConfig{TTL: time.Minute})
		c.Set(1, 1)
		c.Compute(1, func(old int, _ bool) (int, concurrent.Op) {
			time.Sleep(time.Hour)
			assert.False(t, c.Contains(1))
			return old + 1, concurrent.OpSet
		})
		assert.False(t, c.Contains(1))
		assert.Equal(t, intRemovals{{1, 1, concurrent.Replaced}, {1, 2, concurrent.Expired}}, removed.take())
	})
}

func TestWhatRestartsTheIdleTime(t *testing.T) {
	renews := map[string]bool{
		"Peek": false, "Contains": false, "Inspect": false, "All": false, "Map.Range": false,
		"Get": true, "GetOrSet": true, "GetOrLoad": true, "GetOrLoadAll": true, "Map.Load": true,
		"GetOrSetWithTTL": true, "Map.LoadOrCompute": true,
		"Set": true, "SetTTL": true, "Compute": true, "Map.CompareAndSwap": true,
	}
	for name, want := range renews {
		runInBubble(t, name, func(t *testing.T) {
			c := newCache(t, intConfig{IdleTTL: time.Minute})
			c.Set(1, 10)
			passTime(40 * time.Second)
			require.True(t, presenceProbes[name](c))
			passTime(time.Minute - 1)
			assert.Equal(t, want, c.Contains(1))
			passTime(2 * time.Second)
			assert.Zero(t, c.Len())
		})
	}
}

func TestIdleRoundingIsBounded(t *testing.T) {
	for _, idle := range []time.Duration{10, time.Millisecond, time.Minute, 24 * time.Hour} {
		runInBubble(t, idle.String(), func(t *testing.T) {
			c := newCache(t, intConfig{IdleTTL: idle})
			c.Set(1, 1)
			bound := min(idle/64, time.Second)
			deadlines := make(map[time.Time]bool)
			const reads = 100
			for range reads {
				passTime(max(bound/10, 1))
				_, ok := c.Get(1)
				require.True(t, ok)
				info, _ := c.Inspect(1)
				require.WithinRange(t, info.ExpiresAt, time.Now().Add(idle), time.Now().Add(idle+bound))
				deadlines[info.ExpiresAt] = true
			}
			if bound > 0 {
				assert.LessOrEqual(t, len(deadlines), reads/10+1, "most reads should write nothing")
			}
		})
	}
}

func TestReadsDoNotExtendTheTTL(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intConfig{TTL: time.Hour, IdleTTL: time.Minute})
		c.Set(1, 1)
		c.SetWithTTL(2, 2, concurrent.Forever)
		for range 119 {
			passTime(30 * time.Second)
			c.Get(1)
			c.Get(2)
		}
		requireLivesFor(t, c, 30*time.Second)
		assert.True(t, c.Contains(2))
		passTime(time.Minute)
		assert.False(t, c.Contains(2), "IdleTTL applies to an entry with no TTL")
	})
}
