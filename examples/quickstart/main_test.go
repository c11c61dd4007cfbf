package main

import (
	"context"
	"math/rand/v2"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
	"github.com/dashcache/dashcache/internal/race"
	"github.com/dashcache/dashcache/policy"
)

// traffic returns a function that makes the nth request of a cache with this limit.
type traffic func(users *concurrent.Cache[string, User], limit int) func(n int)

// hitRatios returns the percentage of hits with the example's cache and with LRU, once
// five times the limit has been requested.
func hitRatios(t *testing.T, start traffic) (ours, lru float64) {
	measure := func(users *concurrent.Cache[string, User]) float64 {
		limit, _ := users.Limits()
		if testing.Short() || race.Enabled {
			limit /= 5 // each request is many times slower there
			require.NoError(t, users.Resize(limit, 0))
		}
		request := start(users, limit)
		var warm concurrent.Stats
		for n := range 7 * limit {
			if n == 5*limit {
				warm = users.Stats()
			}
			request(n)
		}
		end := users.Stats()
		return 100 * concurrent.Stats{Hits: end.Hits - warm.Hits, Misses: end.Misses - warm.Misses}.HitRatio()
	}
	other := newUsers()
	require.NoError(t, other.SetPolicy(policy.LRU()))
	ours, lru = measure(newUsers()), measure(other)
	t.Logf("%.1f%% hits, and %.1f%% with LRU", ours, lru)
	return ours, lru
}

// A session is written once and read later. Nothing refills a miss.
func TestItServesSessions(t *testing.T) {
	for _, percent := range []int{2, 10, 50} {
		t.Run("read after "+strconv.Itoa(percent)+"% of the limit", func(t *testing.T) {
			ours, _ := hitRatios(t, func(users *concurrent.Cache[string, User], limit int) func(int) {
				return func(n int) {
					users.Set(strconv.Itoa(n), User{})
					users.Get(strconv.Itoa(n - limit*percent/100))
				}
			})
			assert.GreaterOrEqual(t, ours, 95.0)
		})
	}
}

func TestItServesCacheAsideTraffic(t *testing.T) {
	ours, lru := hitRatios(t, func(users *concurrent.Cache[string, User], _ int) func(int) {
		ids := rand.NewZipf(rand.New(rand.NewPCG(1, 2)), 1.01, 50, 1_000_000)
		return func(int) {
			_, err := users.GetOrLoad(t.Context(), strconv.FormatUint(ids.Uint64(), 10), fetchUser)
			require.NoError(t, err)
		}
	})
	assert.Greater(t, ours, lru)
}

func TestAHungLoadDoesNotHoldItsKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		users := newUsers()
		_, err := users.GetOrLoad(t.Context(), "ada", func(context.Context, string) (User, error) {
			time.Sleep(time.Hour)
			return User{}, nil
		})
		require.ErrorIs(t, err, context.DeadlineExceeded)
		user, err := users.GetOrLoad(t.Context(), "ada", fetchUser)
		require.NoError(t, err)
		assert.Equal(t, "user ada", user.Name)
		time.Sleep(time.Hour)
	})
}
