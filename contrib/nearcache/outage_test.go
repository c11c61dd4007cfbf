package nearcache_test

import (
	"context"
	"crypto/tls"
	"net"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/dashcache/dashcache/contrib/nearcache"
	"github.com/dashcache/dashcache/contrib/nearcache/internal/redistest"
)

func awaitRecovery(t *testing.T, c *cache) {
	t.Helper()
	eventually(t, "the cache is connected", func() bool {
		_, _, err := c.Get(t.Context(), "no such key")
		return err == nil
	})
}

// awaitReplicas waits, with no call on any cache, until n are connected.
func awaitReplicas(t *testing.T, s *redistest.Server, n int) {
	t.Helper()
	eventually(t, "the replicas are connected", func() bool {
		return strings.Contains(s.Do("INFO", "clients").(string), "tracking_clients:"+strconv.Itoa(n)+"\r")
	})
}

func assertCallsFail(t *testing.T, c *cache, want error) {
	t.Helper()
	assert.ErrorIs(t, asyncGet(t, c, "k")().err, want)
	assert.ErrorIs(t, async(t, func() (int, error) { return 0, c.Set(t.Context(), "w", 1) })().err, want)
	assert.ErrorIs(t, async(t, func() (int, error) { return 0, c.Delete(t.Context(), "w") })().err, want)
}

func assertFallsBack(t *testing.T, c *cache) {
	t.Helper()
	for _, value := range []int{7, 8} {
		result := async(t, func() (int, error) { return c.GetOrLoad(t.Context(), "k", loads(value)) })
		assert.Equal(t, outcome{value: value}, result())
	}
	assert.Zero(t, c.Len())
}

func TestReplicasOutliveTheirServer(t *testing.T) {
	s := redistest.Start(t)
	var log errorLog
	a, b := replica(t, s, log.option), replica(t, s)
	for round := range 3 {
		require.NoError(t, a.Set(t.Context(), "k", round))
		warm(t, a, "k", round)
		warm(t, b, "k", round)

		s.Kill()
		for _, c := range []*cache{a, b} {
			eventually(t, "the copies are dropped", func() bool { return c.Len() == 0 })
			assertCallsFail(t, c, nearcache.ErrUnavailable)
			assertFallsBack(t, c)
		}

		s.Restart()
		awaitReplicas(t, s, 2)
		for _, c := range []*cache{a, b} {
			awaitRecovery(t, c)
			assert.Equal(t, absent, get(t, c, "k"))
		}
		// Tracking works on the new connections.
		require.NoError(t, a.Set(t.Context(), "k", 100))
		warm(t, b, "k", 100)
	}
	assert.ErrorContains(t, log.all(), "no connection to test-server")
}

func TestKilledConnectionIsReplacedWithoutACall(t *testing.T) {
	s := redistest.Start(t)
	c := replica(t, s)
	s.Do("SET", "p:k", "1")
	warm(t, c, "k", 1)

	s.Do("CLIENT", "KILL", "TYPE", "normal")
	s.Do("SET", "p:k", "2")
	eventually(t, "the copies are dropped", func() bool { return c.Len() == 0 })
	awaitReplicas(t, s, 1)
	warm(t, c, "k", 2)
}

func impatient(cfg *config) { cfg.Timeout, cfg.StartOffline = 250*time.Millisecond, true }

func TestSilentConnectionIsGivenUpWithoutACall(t *testing.T) {
	s := redistest.Start(t)
	var n network
	c := replica(t, s, n.option, impatient)
	s.Do("SET", "p:k", "1")
	warm(t, c, "k", 1)

	n.silent.Store(true)
	s.Do("SET", "p:k", "2")
	eventually(t, "the copies are dropped", func() bool { return c.Len() == 0 })
	assertCallsFail(t, c, nearcache.ErrUnavailable)
	assertFallsBack(t, c)

	n.silent.Store(false)
	warm(t, c, "k", 2)
}

func TestSilenceFreesMoreCallersThanTheQueueHolds(t *testing.T) {
	s := redistest.Start(t)
	var n network
	c := replica(t, s, n.option, impatient, func(cfg *config) { cfg.Redis.RingScaleEachConn = 2 })
	awaitRecovery(t, c)

	n.silent.Store(true)
	results := make([]func() outcome, 50)
	for i := range results {
		results[i] = asyncGet(t, c, strconv.Itoa(i))
	}
	for _, result := range results {
		err := result().err
		assert.ErrorIs(t, err, nearcache.ErrUnavailable)
		assert.NotErrorIs(t, err, context.DeadlineExceeded, "the caller set no deadline")
	}
}

func TestCallsAndCloseDoNotWaitForADial(t *testing.T) {
	s := redistest.Start(t)
	var dials atomic.Int32
	c := replica(t, s, func(cfg *config) {
		cfg.Redis.Dialer.Timeout = never
		cfg.Redis.DialCtxFn = func(ctx context.Context, address string, d *net.Dialer, _ *tls.Config) (net.Conn, error) {
			if dials.Add(1) == 1 {
				return s.Dial(ctx, address, d, nil)
			}
			<-ctx.Done()
			return nil, ctx.Err()
		}
	})
	s.Kill()
	eventually(t, "it dials again", func() bool { return dials.Load() == 2 })
	assertCallsFail(t, c, nearcache.ErrUnavailable)
	assertFallsBack(t, c)

	async(t, func() (int, error) { c.Close(); return 0, nil })()
	assertCallsFail(t, c, nearcache.ErrClosed)
}

func TestLoadFromAnOutageIsNotUsedAfterIt(t *testing.T) {
	s := redistest.Start(t)
	c := replica(t, s)
	s.Kill()
	loading, result := startLoad(t, c, "k", 1)
	s.Restart()
	awaitRecovery(t, c)
	later := async(t, func() (int, error) { return c.GetOrLoad(t.Context(), "k", loads(2)) })
	assert.Equal(t, outcome{value: 2}, later())
	loading.open()
	assert.Equal(t, outcome{value: 1}, result())
	assert.Equal(t, 2, get(t, c, "k"))
}

func TestStartingWhileTheServerIsDown(t *testing.T) {
	s := redistest.Start(t)
	s.Kill()
	_, err := nearcache.New(configFor[int](s))
	assert.ErrorIs(t, err, nearcache.ErrUnavailable)
	assert.ErrorContains(t, err, "connection refused")

	c := replica(t, s, func(cfg *config) { cfg.StartOffline = true })
	assertCallsFail(t, c, nearcache.ErrUnavailable)
	assertFallsBack(t, c)
	s.Restart()
	s.Do("SET", "p:k", "1")
	warm(t, c, "k", 1)
}

func TestDemotedPrimaryIsLeft(t *testing.T) {
	s, successor := redistest.Start(t), redistest.Start(t)
	var log errorLog
	c := replica(t, s, log.option)
	host, port, err := net.SplitHostPort(successor.Addr())
	require.NoError(t, err)
	s.Do("REPLICAOF", host, port)

	assert.ErrorIs(t, c.Set(t.Context(), "k", 1), nearcache.ErrUnavailable)
	log.await(t, `its role is "replica"`)
	s.Do("REPLICAOF", "NO", "ONE")
	eventually(t, "writes work", func() bool { return c.Set(t.Context(), "k", 1) == nil })
}

func TestCloseFreesCallersAndLeavesNothing(t *testing.T) {
	s := redistest.Start(t)
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	var n network
	var log errorLog
	c := replica(t, s, n.option, log.option)
	s.Do("SET", "p:k", "1", "EX", "5000")
	warm(t, c, "k", 1)
	n.silent.Store(true)
	before := gets(s)
	waiting := asyncGet(t, c, "unanswered")
	eventually(t, "the request is sent", func() bool { return gets(s) > before })

	c.Close()
	c.Close()
	assert.ErrorIs(t, waiting().err, nearcache.ErrClosed)
	assert.Zero(t, c.Len())
	assertCallsFail(t, c, nearcache.ErrClosed)
	_, err := c.GetOrLoad(t.Context(), "k", loads(1))
	assert.ErrorIs(t, err, nearcache.ErrClosed)
	assert.NoError(t, log.all())
	awaitReplicas(t, s, 0)
}
