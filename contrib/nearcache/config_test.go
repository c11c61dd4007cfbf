package nearcache_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"io"
	"net"
	"net/http/httptest"
	"sync"
	"testing"

	"github.com/redis/rueidis"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/contrib/nearcache"
	"github.com/dashcache/dashcache/contrib/nearcache/internal/redistest"
)

func TestBadConfigIsRefusedBeforeAnyDial(t *testing.T) {
	for _, bad := range []struct {
		field string
		spoil func(*config)
	}{
		{"TTL", func(c *config) { c.TTL = -1 }},
		{"MaxEntries", func(c *config) { c.MaxEntries = -1 }},
		{"MaxBytes", func(c *config) { c.MaxBytes = -1 }},
		{"Timeout", func(c *config) { c.Timeout = -1 }},
		{"Timeout", func(c *config) { c.Timeout = 5 }},
		{"InitAddress", func(c *config) { c.Redis.InitAddress = nil }},
		{"InitAddress", func(c *config) { c.Redis.InitAddress = []string{""} }},
		{"InitAddress", func(c *config) { c.Redis.InitAddress = []string{"a", ""} }},
		{"Standalone", func(c *config) { c.Redis.Standalone.EnableRedirect = true }},
		{"ReplicaOnly", func(c *config) { c.Redis.ReplicaOnly = true }},
		{"SendToReplicas", func(c *config) { c.Redis.SendToReplicas = func(rueidis.Completed) bool { return true } }},
		{"AlwaysRESP2", func(c *config) { c.Redis.AlwaysRESP2 = true }},
		{"DisableCache", func(c *config) { c.Redis.DisableCache = true }},
		{"DisableAutoPipelining", func(c *config) { c.Redis.DisableAutoPipelining = true }},
		{"ClientTrackingOptions", func(c *config) { c.Redis.ClientTrackingOptions = []string{"NOLOOP"} }},
		{"OnInvalidations", func(c *config) { c.Redis.OnInvalidations = func([]rueidis.RedisMessage) {} }},
		{"ConnLifetime", func(c *config) { c.Redis.ConnLifetime = never }},
	} {
		cfg := config{Redis: rueidis.ClientOption{
			InitAddress: []string{"test-server"},
			DialCtxFn: func(context.Context, string, *net.Dialer, *tls.Config) (net.Conn, error) {
				t.Errorf("dialed in spite of %s", bad.field)
				return nil, errBoom
			},
		}}
		bad.spoil(&cfg)
		_, err := nearcache.New(cfg)
		assert.ErrorContains(t, err, bad.field)
	}
}

// The commands here are those that the manual lists.
func TestUserWithFewRightsInAnotherDatabase(t *testing.T) {
	s := redistest.Start(t)
	s.Do("ACL", "SETUSER", "app", "on", ">secret", "~p:*",
		"+hello", "+client|tracking", "+ping", "+select", "+get", "+pttl", "+set", "+del", "+eval", "+watch", "+multi", "+exec")
	var log errorLog
	asApp := func(cfg *config) { cfg.Redis.Username, cfg.Redis.Password, cfg.Redis.SelectDB = "app", "secret", 3 }
	a, b := replica(t, s, asApp, log.option), replica(t, s, asApp)

	_, err := a.GetOrLoad(t.Context(), "k", loads(1))
	require.NoError(t, err)
	warm(t, b, "k", 1)
	assert.Contains(t, s.Do("INFO", "keyspace"), "db3:keys=1")
	require.NoError(t, a.Delete(t.Context(), "k"))
	catchUp(t, b)
	assert.Equal(t, absent, get(t, b, "k"))
	assert.NoError(t, log.all())
}

// behindTLS returns an address that relays one connection to s, and a client's
// configuration for it.
func behindTLS(t *testing.T, s *redistest.Server) (string, *tls.Config) {
	// httptest has a certificate for loopback, and redis-server may lack TLS.
	https := httptest.NewTLSServer(nil)
	defer https.Close()
	listener, err := tls.Listen("tcp", "127.0.0.1:0", https.TLS)
	require.NoError(t, err)
	var relay sync.WaitGroup
	t.Cleanup(func() {
		_ = listener.Close()
		relay.Wait()
	})
	relay.Go(func() {
		front, err := listener.Accept()
		if !assert.NoError(t, err) {
			return
		}
		defer func() { _ = front.Close() }()
		back, err := s.Dial(t.Context(), "", new(net.Dialer), nil)
		if !assert.NoError(t, err) {
			return
		}
		defer func() { _ = back.Close() }()
		relay.Go(func() { _, _ = io.Copy(front, back) })
		_, _ = io.Copy(back, front)
	})

	roots := x509.NewCertPool()
	roots.AddCert(https.Certificate())
	return listener.Addr().String(), &tls.Config{RootCAs: roots}
}

func TestTLS(t *testing.T) {
	s := redistest.Start(t)
	address, secure := behindTLS(t, s)
	c := replica(t, s, func(cfg *config) {
		cfg.Redis.InitAddress, cfg.Redis.DialCtxFn, cfg.Redis.TLSConfig = []string{address}, nil, secure
	})
	require.NoError(t, c.Set(t.Context(), "k", 1))
	warm(t, c, "k", 1)
}
