package nearcache_test

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/rueidis"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/dashcache/dashcache/contrib/nearcache"
	"github.com/dashcache/dashcache/contrib/nearcache/internal/redistest"
)

// Whatever a test does to a cache, Close must leave no goroutine.
func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type (
	cache  = nearcache.Cache[int]
	config = nearcache.Config[int]
)

// never is a timeout that no test reaches, so that neither a slow machine nor a
// heartbeat can decide its outcome.
const never = time.Hour

var errBoom = errors.New("boom")

func configFor[V any](s *redistest.Server) nearcache.Config[V] {
	return nearcache.Config[V]{
		Redis: rueidis.ClientOption{
			InitAddress: []string{"test-server"},
			DialCtxFn:   s.Dial,
			Dialer:      net.Dialer{Timeout: redistest.Patience, KeepAlive: never},
		},
		Prefix:  "p:",
		Timeout: never,
	}
}

func open[V any](t testing.TB, cfg nearcache.Config[V]) *nearcache.Cache[V] {
	t.Helper()
	c, err := nearcache.New(cfg)
	require.NoError(t, err)
	t.Cleanup(c.Close)
	return c
}

func replica(t testing.TB, s *redistest.Server, options ...func(*config)) *cache {
	t.Helper()
	cfg := configFor[int](s)
	for _, option := range options {
		option(&cfg)
	}
	return open(t, cfg)
}

func eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	for start := time.Now(); !condition(); time.Sleep(time.Millisecond) {
		require.Less(t, time.Since(start), redistest.Patience, "waiting until %s", what)
	}
}

// absent stands for a key that was not found.
const absent = -1

func get(t testing.TB, c *cache, key string) int {
	t.Helper()
	value, found, err := c.Get(t.Context(), key)
	require.NoError(t, err)
	if !found {
		return absent
	}
	return value
}

// warm reads key until it is a local hit with the value want.
func warm(t testing.TB, c *cache, key string, want int) {
	t.Helper()
	eventually(t, key+" is a local hit", func() bool {
		hits := c.Stats().Hits
		value, _, err := c.Get(t.Context(), key)
		return err == nil && value == want && c.Stats().Hits > hits
	})
}

// catchUp returns once c has heard of every change so far, by a round trip.
func catchUp(t testing.TB, c *cache) {
	t.Helper()
	require.Equal(t, absent, get(t, c, "no such key"))
}

// isHit says whether key is a local hit, without making it one.
func isHit(c *cache, key string) bool {
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	_, found, _ := c.Get(ended, key)
	return found
}

// gets counts the GETs that s has run.
func gets(s *redistest.Server) int {
	match := regexp.MustCompile(`cmdstat_get:calls=(\d+)`).FindStringSubmatch(s.Do("INFO", "commandstats").(string))
	if match == nil {
		return 0
	}
	n, _ := strconv.Atoi(match[1])
	return n
}

func loads(value int) func(context.Context, string) (int, error) {
	return func(context.Context, string) (int, error) { return value, nil }
}

type outcome struct {
	value int
	err   error
}

// async runs f, and returns a function that waits for its outcome.
func async(t *testing.T, f func() (int, error)) func() outcome {
	done := make(chan outcome, 1)
	go func() {
		value, err := f()
		done <- outcome{value, err}
	}()
	return func() outcome {
		t.Helper()
		eventually(t, "the call returns", func() bool { return len(done) > 0 })
		return <-done
	}
}

func asyncGet(t *testing.T, c *cache, key string) func() outcome {
	return async(t, func() (int, error) {
		value, _, err := c.Get(t.Context(), key)
		return value, err
	})
}

// gate holds up the first goroutine that passes it.
type gate struct {
	t       *testing.T
	all     bool // it holds up the later ones too
	reached atomic.Bool
	opened  context.Context
	open    context.CancelFunc
}

func newGate(t *testing.T) *gate {
	g := &gate{t: t}
	g.opened, g.open = context.WithCancel(t.Context())
	return g
}

func (g *gate) pass() {
	if !g.reached.Swap(true) || g.all {
		<-g.opened.Done()
	}
}

func (g *gate) await() {
	g.t.Helper()
	eventually(g.t, "the gate is reached", g.reached.Load)
}

// startLoad begins a GetOrLoad, and returns once its loader waits at the gate.
func startLoad(t *testing.T, c *cache, key string, value int) (*gate, func() outcome) {
	g := newGate(t)
	result := async(t, func() (int, error) {
		return c.GetOrLoad(t.Context(), key, func(context.Context, string) (int, error) {
			g.pass()
			return value, nil
		})
	})
	g.await()
	return g, result
}

// network stands between a cache and its server.
type network struct {
	silent atomic.Bool  // drops all that arrives, as a partition would
	only   string       // if set, the address that it stands before
	rate   int          // if set, the bytes that arrive in a second
	edit   func([]byte) // if set, changes what arrives
	writes atomic.Int32

	mu    sync.Mutex
	gates map[string]*gate
}

func (n *network) option(cfg *config) {
	dial := cfg.Redis.DialCtxFn
	cfg.Redis.DialCtxFn = func(ctx context.Context, address string, d *net.Dialer, c *tls.Config) (net.Conn, error) {
		socket, err := dial(ctx, address, d, c)
		if err != nil || n.only != "" && n.only != address {
			return socket, err
		}
		return &faultySocket{socket, n}, nil
	}
}

// holdBefore holds up the next write that has this command in it.
func (n *network) holdBefore(t *testing.T, command string) *gate { return n.hold(command, newGate(t)) }

// holdAllBefore holds up every such write.
func (n *network) holdAllBefore(t *testing.T, command string) *gate {
	g := newGate(t)
	g.all = true
	return n.hold(command, g)
}

func (n *network) hold(command string, g *gate) *gate {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.gates == nil {
		n.gates = map[string]*gate{}
	}
	n.gates[command] = g
	return g
}

// awaitHeartbeat returns once an idle cache has had a new heartbeat answered.
func (n *network) awaitHeartbeat(t *testing.T) {
	t.Helper()
	before := n.writes.Load()
	eventually(t, "a heartbeat is answered", func() bool { return n.writes.Load() >= before+2 })
}

func (n *network) gateFor(data []byte) *gate {
	n.mu.Lock()
	defer n.mu.Unlock()
	for command, g := range n.gates {
		if bytes.Contains(data, []byte("\r\n"+command+"\r\n")) {
			return g
		}
	}
	return nil
}

type faultySocket struct {
	net.Conn
	network *network
}

func (s *faultySocket) Read(p []byte) (int, error) {
	for {
		n, err := s.Conn.Read(p[:min(len(p), 1<<16)])
		if s.network.rate > 0 {
			time.Sleep(time.Duration(n) * time.Second / time.Duration(s.network.rate))
		}
		if s.network.edit != nil {
			s.network.edit(p[:n])
		}
		if err != nil || !s.network.silent.Load() {
			return n, err
		}
	}
}

func (s *faultySocket) Write(p []byte) (int, error) {
	if g := s.network.gateFor(p); g != nil {
		g.pass()
	}
	s.network.writes.Add(1)
	return s.Conn.Write(p)
}

// errorLog collects what OnError hears.
type errorLog struct {
	mu   sync.Mutex
	errs []error
}

func (l *errorLog) option(cfg *config) {
	cfg.OnError = func(err error) {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.errs = append(l.errs, err)
	}
}

func (l *errorLog) all() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return errors.Join(l.errs...)
}

func (l *errorLog) await(t *testing.T, text string) {
	t.Helper()
	eventually(t, "OnError hears of "+text, func() bool {
		err := l.all()
		return err != nil && strings.Contains(err.Error(), text)
	})
}

// hookedCodec writes decimal numbers, and calls a function before it decodes.
type hookedCodec func()

func (h hookedCodec) option(cfg *config) { cfg.Codec = h }

func (hookedCodec) Encode(value int) ([]byte, error) { return []byte(strconv.Itoa(value)), nil }

func (h hookedCodec) Decode(data []byte) (int, error) {
	h()
	return strconv.Atoi(string(data))
}
