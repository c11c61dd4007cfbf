package nearcache_test

import (
	"context"
	"math"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
	"github.com/dashcache/dashcache/contrib/nearcache/internal/redistest"
)

func TestValuesArePlainJSONUnderThePrefix(t *testing.T) {
	type point struct{ X, Y int }
	s := redistest.Start(t)
	a, b := open(t, configFor[point](s)), open(t, configFor[point](s))

	require.NoError(t, a.Set(t.Context(), "k", point{1, 2}))
	assert.Equal(t, `{"X":1,"Y":2}`, s.Do("GET", "p:k"))
	assert.EqualValues(t, -1, s.Do("PTTL", "p:k"))
	got, found, err := b.Get(t.Context(), "k")
	require.NoError(t, err)
	assert.True(t, found)
	assert.Equal(t, point{1, 2}, got)

	require.NoError(t, b.Delete(t.Context(), "k"))
	require.NoError(t, b.Delete(t.Context(), "never there"))
	assert.EqualValues(t, 0, s.Do("DBSIZE"))
}

type rawCodec struct{}

func (rawCodec) Encode(value string) ([]byte, error) { return []byte(value), nil }
func (rawCodec) Decode(data []byte) (string, error)  { return string(data), nil }

func TestAnyBytesServeAsKeyAndValue(t *testing.T) {
	s := redistest.Start(t)
	cfg := configFor[string](s)
	cfg.Codec, cfg.Prefix = rawCodec{}, ""
	c := open(t, cfg)
	for _, text := range []string{"", "a b\r\n*1", "\x00\xff", "{tag}*", strings.Repeat("long", 1<<18)} {
		require.NoError(t, c.Set(t.Context(), text, text))
		got, found, err := c.Get(t.Context(), text)
		require.NoError(t, err)
		assert.True(t, found && got == text, "%.20q", text)
		assert.Equal(t, 1, c.Len())
		s.Do("DEL", text)
		eventually(t, "the copy is dropped", func() bool { return c.Len() == 0 })
	}
}

func TestLocalHitNeedsNoServerDecodingOrAllocation(t *testing.T) {
	s := redistest.Start(t)
	var decodes atomic.Int32
	c := replica(t, s, hookedCodec(func() { decodes.Add(1) }).option)
	require.NoError(t, c.Set(t.Context(), "k", 1))
	require.Equal(t, 1, get(t, c, "k"))

	ctx, load, sum := t.Context(), loads(0), 0
	assert.Zero(t, testing.AllocsPerRun(999, func() {
		got, _, _ := c.Get(ctx, "k")
		loaded, _ := c.GetOrLoad(ctx, "k", load)
		sum += got + loaded
	}))
	assert.Equal(t, 2000, sum)
	assert.Equal(t, 1, gets(s))
	assert.EqualValues(t, 1, decodes.Load())
	assert.Equal(t, concurrent.Stats{Hits: 2000, Misses: 1, Inserts: 1}, c.Stats())
}

func TestLimitsBoundOnlyTheCopies(t *testing.T) {
	s := redistest.Start(t)
	few := replica(t, s, func(cfg *config) { cfg.MaxEntries = 3 })
	small := replica(t, s, func(cfg *config) { cfg.MaxBytes = 8 })
	for i := 10; i < 30; i++ {
		key := strconv.Itoa(i)
		require.NoError(t, few.Set(t.Context(), key, i))
		require.Equal(t, i, get(t, few, key))
		require.Equal(t, i, get(t, small, key))
	}
	require.NoError(t, few.Set(t.Context(), "too large to copy", 1))
	assert.Equal(t, 1, get(t, small, "too large to copy"))

	assert.Equal(t, 3, few.Len())
	assert.Equal(t, 2, small.Len())
	assert.EqualValues(t, 8, small.Weight())
	maxEntries, maxBytes := small.Limits()
	assert.Equal(t, []any{0, int64(8)}, []any{maxEntries, maxBytes})
	assert.EqualValues(t, 21, s.Do("DBSIZE"))
}

func TestUnreadableValueIsAnErrorAndIsLeftAlone(t *testing.T) {
	s := redistest.Start(t)
	c := replica(t, s)
	s.Do("SET", "p:text", "not JSON")
	s.Do("RPUSH", "p:list", "1")
	for key, want := range map[string]string{"text": `decoding "p:text"`, "list": `reading "p:list": WRONGTYPE`} {
		before := s.Do("DUMP", "p:"+key)
		_, found, err := c.Get(t.Context(), key)
		assert.ErrorContains(t, err, want)
		assert.False(t, found)
		_, err = c.GetOrLoad(t.Context(), key, loads(1))
		assert.ErrorContains(t, err, want)
		assert.Equal(t, before, s.Do("DUMP", "p:"+key))

		require.NoError(t, c.Set(t.Context(), key, 2))
		assert.Equal(t, 2, get(t, c, key))
	}
}

func TestUnencodableValueIsAnErrorAndChangesNothing(t *testing.T) {
	s := redistest.Start(t)
	c := open(t, configFor[float64](s))
	require.NoError(t, c.Set(t.Context(), "k", 1))
	assert.ErrorContains(t, c.Set(t.Context(), "k", math.NaN()), `encoding "p:k"`)
	assert.Equal(t, "1", s.Do("GET", "p:k"))

	_, err := c.GetOrLoad(t.Context(), "new", func(context.Context, string) (float64, error) { return math.NaN(), nil })
	assert.ErrorContains(t, err, `encoding "p:new"`)
	assert.Nil(t, s.Do("GET", "p:new"))
}

func TestPanicInTheCodecReachesTheCaller(t *testing.T) {
	s := redistest.Start(t)
	var panicked atomic.Bool
	c := replica(t, s, hookedCodec(func() {
		if !panicked.Swap(true) {
			panic(errBoom)
		}
	}).option)
	s.Do("SET", "p:k", "1")
	assert.PanicsWithValue(t, errBoom, func() { get(t, c, "k") })
	warm(t, c, "k", 1)
}

func TestWritesCarryTheTTL(t *testing.T) {
	s := redistest.Start(t)
	for _, ttl := range []time.Duration{time.Hour, concurrent.Forever} {
		s.Do("FLUSHALL")
		c := replica(t, s, func(cfg *config) { cfg.TTL = ttl })
		require.NoError(t, c.Set(t.Context(), "set", 1))
		_, err := c.GetOrLoad(t.Context(), "loaded", loads(1))
		require.NoError(t, err)
		for _, key := range []string{"set", "loaded"} {
			assert.InEpsilon(t, ttl.Milliseconds(), s.Do("PTTL", "p:"+key), 0.1)
			warm(t, c, key, 1)
		}
	}

	brief := replica(t, s, func(cfg *config) { cfg.TTL = time.Nanosecond })
	require.NoError(t, brief.Set(t.Context(), "brief", 1))
	eventually(t, "the key expires", func() bool { return get(t, brief, "brief") == absent })

	s.Do("SET", "p:distant", "1", "PX", strconv.FormatInt(math.MaxInt64/2, 10))
	warm(t, brief, "distant", 1)
}

// startWithoutSweeps returns a server that reports an expiry only when the key is
// next read, so that a replica has to go by its own clock.
func startWithoutSweeps(t *testing.T) *redistest.Server {
	s := redistest.Start(t, "--enable-debug-command", "local")
	s.Do("DEBUG", "SET-ACTIVE-EXPIRE", "0")
	return s
}

// The deadlines in these tests are the server's, so they cannot use fake time.
const shortTTL = 200 * time.Millisecond

func expireSoon(s *redistest.Server, key string) (await func()) {
	s.Do("PEXPIRE", key, strconv.FormatInt(shortTTL.Milliseconds(), 10))
	gone := time.Now().Add(shortTTL + 2*time.Millisecond)
	return func() { time.Sleep(time.Until(gone)) }
}

func TestCopyExpiresWithTheKey(t *testing.T) {
	s := startWithoutSweeps(t)
	c := replica(t, s)
	s.Do("SET", "p:k", "1")
	warm(t, c, "k", 1)

	awaitExpiry := expireSoon(s, "p:k")
	catchUp(t, c)
	get(t, c, "k")
	awaitExpiry()
	assert.Equal(t, absent, get(t, c, "k"))
}

func TestSlowFetchDoesNotExtendTheTTL(t *testing.T) {
	s := startWithoutSweeps(t)
	c := replica(t, s, hookedCodec(func() { time.Sleep(shortTTL) }).option)
	s.Do("SET", "p:k", "1")
	awaitExpiry := expireSoon(s, "p:k")
	get(t, c, "k")
	awaitExpiry()
	assert.Equal(t, absent, get(t, c, "k"))
}

func TestLoadAfterExpiryIsStored(t *testing.T) {
	s := startWithoutSweeps(t)
	c := replica(t, s)
	s.Do("SET", "p:k", "1")
	awaitExpiry := expireSoon(s, "p:k")
	get(t, c, "k")
	awaitExpiry()

	// Its own read makes the server report the expiry, which is no racing write.
	got, err := c.GetOrLoad(t.Context(), "k", loads(2))
	require.NoError(t, err)
	assert.Equal(t, 2, got)
	assert.Equal(t, "2", s.Do("GET", "p:k"))
}
