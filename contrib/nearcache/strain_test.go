package nearcache_test

import (
	"context"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/contrib/nearcache"
	"github.com/dashcache/dashcache/contrib/nearcache/internal/redistest"
)

// watchful has heartbeats that a test can wait for, and yet outlasts a busy machine.
func watchful(cfg *config) { cfg.Timeout = 3 * time.Second }

func TestServerThatCannotSaveIsStillRead(t *testing.T) {
	t.Parallel()
	s := redistest.Start(t)
	var n network
	var log errorLog
	c := replica(t, s, n.option, log.option, watchful)
	s.Do("MSET", "p:k", "1", "p:other", "2")
	warm(t, c, "k", 1)

	require.NoError(t, os.Mkdir(filepath.Join(s.Dir(), "dump.rdb"), 0o700))
	s.Do("CONFIG", "SET", "save", "3600 1")
	s.Do("BGSAVE")
	eventually(t, "the save fails", func() bool { return s.Says("rdb_last_bgsave_status:err", "INFO", "persistence") })
	n.awaitHeartbeat(t)
	assert.True(t, isHit(c, "k"))
	assert.NoError(t, log.all())
	assert.ErrorContains(t, c.Set(t.Context(), "w", 1), "MISCONF")

	s.Do("CLIENT", "KILL", "TYPE", "normal")
	log.await(t, "no connection")
	warm(t, c, "other", 2)
	got, err := c.GetOrLoad(t.Context(), "new", loads(3))
	require.NoError(t, err)
	assert.Equal(t, 3, got)
	assert.ErrorContains(t, log.all(), `storing the loaded value of "p:new": MISCONF`)
}

func TestCacheThatOnlyReadsNoticesADemotion(t *testing.T) {
	s, successor := redistest.Start(t), redistest.Start(t)
	var log errorLog
	c := replica(t, s, log.option, impatient)
	s.Do("SET", "p:k", "1")
	warm(t, c, "k", 1)

	// No data comes from the successor, and so no flush gives the demotion away.
	successor.Do("CONFIG", "SET", "requirepass", "secret")
	s.Do("REPLICAOF", "127.0.0.1", successor.Port())
	log.await(t, `its role is "replica"`)
	assert.Zero(t, c.Len())
	assert.False(t, c.Connected())
}

func TestEveryCallReturnsByItsDeadlineFromAPausedServer(t *testing.T) {
	s := redistest.Start(t)
	c := replica(t, s)
	calls := []func(ctx context.Context, key string) error{
		func(ctx context.Context, key string) error { return c.Set(ctx, key, 1) },
		c.Delete,
		func(ctx context.Context, key string) error { _, _, err := c.Get(ctx, key); return err },
		func(ctx context.Context, key string) error { _, err := c.GetOrLoad(ctx, key, loads(1)); return err },
	}
	for range 2 { // the places that the first round left in the queue must come back
		s.Do("CLIENT", "PAUSE", strconv.FormatInt(never.Milliseconds(), 10), "WRITE")
		first := async(t, func() (int, error) { return 0, c.Set(t.Context(), "first", 1) })
		eventually(t, "the connection is held up", func() bool { return s.Says("blocked_clients:1", "INFO", "clients") })

		results := make([]func() outcome, 3000)
		for i := range results {
			results[i] = async(t, func() (int, error) {
				ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
				defer cancel()
				return 0, calls[i%len(calls)](ctx, strconv.Itoa(i))
			})
		}
		for _, result := range results {
			require.ErrorIs(t, result().err, context.DeadlineExceeded)
		}

		s.Do("CLIENT", "UNPAUSE")
		require.NoError(t, first().err)
		assert.Equal(t, outcome{value: 1}, asyncGet(t, c, "first")())
	}
}

func TestRepliesThatKeepFlowingAreNotSilence(t *testing.T) {
	t.Parallel()
	const keys, size = 300, 100_000
	s := redistest.Start(t)
	s.Do("EVAL", "for i = 1, ARGV[1] do redis.call('SET', 'p:' .. i, ARGV[2]) end", "0",
		strconv.Itoa(keys), "7"+strings.Repeat(" ", size))
	n := network{rate: keys * size / 5} // five seconds, which is over 1.5 times the timeout
	var log errorLog
	c := replica(t, s, n.option, log.option, watchful, func(cfg *config) { cfg.Codec = firstDigit{} })

	results := make([]func() outcome, keys)
	for i := range results {
		results[i] = asyncGet(t, c, strconv.Itoa(i+1))
	}
	for _, result := range results {
		require.Equal(t, outcome{value: 7}, result())
	}
	assert.Equal(t, keys, c.Len())
	assert.NoError(t, log.all())
}

type firstDigit struct{ nearcache.Codec[int] }

func (firstDigit) Decode(data []byte) (int, error) { return strconv.Atoi(string(data[:1])) }

func TestBoundedTrackingTableKeepsAbsentKeysFromEvictingRealOnes(t *testing.T) {
	survivors := func(args ...string) int64 {
		s := redistest.Start(t, append(args, "--maxmemory-policy", "allkeys-lru")...)
		c := replica(t, s)
		s.Do("EVAL", "for i = 1, 100 do redis.call('SET', 'p:' .. i, i) end", "0")
		s.Do("CONFIG", "SET", "maxmemory", strconv.Itoa(s.Number("used_memory", "INFO", "memory")+2<<20))
		for i := range 1000 {
			require.Equal(t, absent, get(t, c, strconv.Itoa(i)+strings.Repeat("x", 4000)))
		}
		return s.Do("DBSIZE").(int64)
	}
	assert.Less(t, survivors(), int64(100))
	assert.EqualValues(t, 100, survivors("--tracking-table-max-keys", "20"))
}

// contrib/prometheus looks for these methods.
var _ interface {
	Connected() bool
	RemoteErrors() uint64
} = (*cache)(nil)

func TestConnectionAndErrorsAreReported(t *testing.T) {
	s := redistest.Start(t)
	var log errorLog
	c := replica(t, s, log.option)
	s.Do("RPUSH", "p:list", "1")
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	require.ErrorIs(t, c.Set(ended, "k", 1), context.Canceled)
	require.Equal(t, absent, get(t, c, "k"))
	assert.True(t, c.Connected())
	assert.Zero(t, c.RemoteErrors())

	require.Error(t, asyncGet(t, c, "list")().err)
	assert.EqualValues(t, 1, c.RemoteErrors())

	s.Kill()
	log.await(t, "no connection")
	assert.False(t, c.Connected())
	before := c.RemoteErrors()
	assert.Greater(t, before, uint64(1))
	assertFallsBack(t, c)
	assert.GreaterOrEqual(t, c.RemoteErrors(), before+2)

	s.Restart()
	eventually(t, "it is connected", c.Connected)
	c.Close()
	assert.False(t, c.Connected())
}
