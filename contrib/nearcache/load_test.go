package nearcache_test

import (
	"context"
	"strconv"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
	"github.com/dashcache/dashcache/contrib/nearcache/internal/redistest"
)

func TestLoadServesEveryReplica(t *testing.T) {
	s := redistest.Start(t)
	a, b := replica(t, s), replica(t, s)
	got, err := a.GetOrLoad(t.Context(), "key", func(_ context.Context, key string) (int, error) { return len(key), nil })
	require.NoError(t, err)
	assert.Equal(t, 3, got)
	for _, c := range []*cache{a, b} {
		got, err = c.GetOrLoad(t.Context(), "key", loads(0))
		require.NoError(t, err)
		assert.Equal(t, 3, got)
		warm(t, c, "key", 3)
	}
	assert.EqualValues(t, 1, a.Stats().Loads+b.Stats().Loads)
}

func TestLoadRightAfterOwnDeleteIsStored(t *testing.T) {
	s := redistest.Start(t)
	c := replica(t, s)
	for i := range 50 {
		require.NoError(t, c.Delete(t.Context(), "k"))
		_, err := c.GetOrLoad(t.Context(), "k", loads(i))
		require.NoError(t, err)
		require.Equal(t, i, get(t, c, "k"))
	}
}

func TestStampedeSharesOneFetch(t *testing.T) {
	s, decoding := redistest.Start(t), newGate(t)
	c := replica(t, s, hookedCodec(decoding.pass).option)
	s.Do("SET", "p:k", "1")
	results := make([]func() outcome, 20)
	for i := range results {
		results[i] = asyncGet(t, c, "k")
	}
	eventually(t, "all have missed", func() bool { return c.Stats().Misses == 20 })
	decoding.open()
	for _, result := range results {
		assert.Equal(t, outcome{value: 1}, result())
	}
	assert.Equal(t, 1, gets(s))
}

func TestStampedeLoadsEachKeyOnce(t *testing.T) {
	const keys, callers = 300, 4
	s := redistest.Start(t)
	c := replica(t, s)
	var loaded atomic.Int32
	results := make([]func() outcome, keys*callers)
	for i := range results {
		results[i] = async(t, func() (int, error) {
			return c.GetOrLoad(t.Context(), strconv.Itoa(i/callers), func(_ context.Context, key string) (int, error) {
				loaded.Add(1)
				return strconv.Atoi(key)
			})
		})
	}
	for i, result := range results {
		require.Equal(t, outcome{value: i / callers}, result())
	}
	assert.EqualValues(t, keys, loaded.Load())
	assert.EqualValues(t, keys, c.Stats().Loads)
	assert.EqualValues(t, keys, s.Do("DBSIZE"))
}

func TestChangeThatRacesALoadWins(t *testing.T) {
	s := redistest.Start(t)
	other := replica(t, s)
	changes := map[string]struct {
		make func(t *testing.T)
		want int
	}{
		"set": {func(*testing.T) { s.Do("SET", "p:k", "2") }, 2},
		"set then del": {func(*testing.T) {
			s.Do("SET", "p:k", "2")
			s.Do("DEL", "p:k")
		}, absent},
		"Delete": {func(t *testing.T) { require.NoError(t, other.Delete(t.Context(), "k")) }, absent},
	}
	for name, change := range changes {
		// The change comes during the load, or just before this command is sent.
		for _, moment := range []string{"load", "WATCH", "SET"} {
			t.Run(name+" at "+moment, func(t *testing.T) {
				s.Do("FLUSHALL")
				var n network
				c := replica(t, s, n.option)
				held, result := startLoad(t, c, "k", 1)
				if moment != "load" {
					loading := held
					held = n.holdBefore(t, moment)
					loading.open()
					held.await()
				}
				change.make(t)
				held.open()
				assert.Equal(t, outcome{value: 1}, result())
				assert.Equal(t, change.want, get(t, c, "k"))
			})
		}
	}
}

func TestCallerAfterAChangeStartsItsOwnLoad(t *testing.T) {
	for name, change := range map[string]func(*testing.T, *redistest.Server, *cache){
		"own Delete": func(t *testing.T, _ *redistest.Server, c *cache) { require.NoError(t, c.Delete(t.Context(), "k")) },
		"other Delete": func(t *testing.T, s *redistest.Server, _ *cache) {
			require.NoError(t, replica(t, s).Delete(t.Context(), "k"))
		},
		"flush": func(_ *testing.T, s *redistest.Server, _ *cache) { s.Do("FLUSHALL") },
		"restart": func(t *testing.T, s *redistest.Server, c *cache) {
			s.Restart()
			awaitRecovery(t, c)
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := redistest.Start(t)
			c := replica(t, s)
			oldLoad, oldResult := startLoad(t, c, "k", 1)
			change(t, s, c)
			catchUp(t, c)
			newLoad, newResult := startLoad(t, c, "k", 2)

			oldLoad.open()
			assert.Equal(t, outcome{value: 1}, oldResult())
			assert.Nil(t, s.Do("GET", "p:k"))
			newLoad.open()
			assert.Equal(t, outcome{value: 2}, newResult())
			assert.Equal(t, 2, get(t, c, "k"))
		})
	}
}

func TestFailedLoadStoresNothing(t *testing.T) {
	s := redistest.Start(t)
	c := replica(t, s)
	_, err := c.GetOrLoad(t.Context(), "k", func(context.Context, string) (int, error) { return 1, errBoom })
	assert.ErrorIs(t, err, errBoom)
	assert.PanicsWithValue(t, errBoom, func() {
		_, _ = c.GetOrLoad(t.Context(), "k", func(context.Context, string) (int, error) { panic(errBoom) })
	})
	_, err = c.GetOrLoad(t.Context(), "k", nil)
	assert.ErrorContains(t, err, "the loader is nil")
	_, err = c.GetOrLoad(t.Context(), "k", func(context.Context, string) (int, error) { return 1, concurrent.ErrNotFound })
	assert.ErrorIs(t, err, concurrent.ErrNotFound)
	assert.EqualValues(t, 2, c.Stats().LoadErrors)

	got, err := c.GetOrLoad(t.Context(), "k", loads(2))
	require.NoError(t, err)
	assert.Equal(t, 2, got)
}

func TestLoaderMayUseTheCacheAndHoldsUpNobody(t *testing.T) {
	s := redistest.Start(t)
	c := replica(t, s)
	startLoad(t, c, "stuck", 1)
	assert.Equal(t, outcome{}, asyncGet(t, c, "stuck")())
	assert.Equal(t, outcome{value: 2}, async(t, func() (int, error) {
		return c.GetOrLoad(t.Context(), "outer", func(ctx context.Context, _ string) (int, error) {
			return c.GetOrLoad(ctx, "inner", loads(2))
		})
	})())
	assert.Equal(t, []any{"2", "2"}, s.Do("MGET", "p:outer", "p:inner"))
}

func TestCancelledCallerLeavesAndCostsOthersNothing(t *testing.T) {
	s := redistest.Start(t)
	var n network
	c := replica(t, s, n.option)
	s.Do("MSET", "p:k", "1", "p:kept", "1")
	warm(t, c, "kept", 1)

	sending := n.holdBefore(t, "GET")
	ctx, cancel := context.WithCancel(t.Context())
	first := async(t, func() (int, error) { return c.GetOrLoad(ctx, "k", loads(2)) })
	sending.await()
	second := asyncGet(t, c, "k")
	cancel()
	assert.ErrorIs(t, first().err, context.Canceled)
	assert.ErrorIs(t, c.Set(ctx, "other", 1), context.Canceled)
	sending.open()
	assert.Equal(t, outcome{value: 1}, second())
	assert.Zero(t, c.Stats().Removes)
}

func TestFullServerStillLoadsAndDeletes(t *testing.T) {
	s := redistest.Start(t)
	var log errorLog
	c := replica(t, s, log.option)
	s.Do("SET", "p:old", "1")
	s.Do("CONFIG", "SET", "maxmemory", "1")

	got, err := c.GetOrLoad(t.Context(), "k", loads(1))
	require.NoError(t, err)
	assert.Equal(t, 1, got)
	assert.ErrorContains(t, log.all(), `storing the loaded value of "p:k": OOM`)
	assert.ErrorContains(t, c.Set(t.Context(), "k", 1), "OOM")
	assert.NoError(t, c.Delete(t.Context(), "old"))
	assert.NoError(t, c.Delete(t.Context(), "k"))
	assert.EqualValues(t, 0, s.Do("DBSIZE"))

	s.Do("CONFIG", "SET", "maxmemory", "0")
	_, err = c.GetOrLoad(t.Context(), "k", loads(2))
	require.NoError(t, err)
	assert.Equal(t, 2, get(t, c, "k"))
}
