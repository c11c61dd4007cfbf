package nearcache_test

import (
	"bytes"
	"context"
	"log"
	"log/slog"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/contrib/nearcache"
	"github.com/dashcache/dashcache/contrib/nearcache/internal/redistest"
)

func refusalOf(t *testing.T, s *redistest.Server, options ...func(*config)) string {
	t.Helper()
	cfg := configFor[int](s)
	for _, option := range options {
		option(&cfg)
	}
	_, err := nearcache.New(cfg)
	require.ErrorIs(t, err, nearcache.ErrUnavailable)
	return err.Error()
}

func TestUnfitServerIsRefused(t *testing.T) {
	assert.Contains(t, refusalOf(t, redistest.Start(t, "--requirepass", "secret")), "NOAUTH")
	assert.Contains(t, refusalOf(t, redistest.StartNode(t)), "it knows of no slot that is served")

	s := redistest.Start(t)
	assert.Contains(t, refusalOf(t, redistest.StartSentinel(t, s)), "Redis.Sentinel.MasterSet")
	assert.Contains(t, refusalOf(t, s, func(cfg *config) { cfg.Redis.InitAddress = []string{"a", "b"} }),
		"Redis.InitAddress must hold one address")
	s.Do("ACL", "SETUSER", "default", "-client")
	assert.Contains(t, refusalOf(t, s), "does not offer client tracking: NOPERM")
}

// The server's answer is edited, so that any version will do. A real 6.2 passes too.
func TestServerBelowVersion7IsRefused(t *testing.T) {
	n := network{edit: func(data []byte) {
		if _, rest, ok := bytes.Cut(data, []byte("version\r\n")); ok {
			_, version, _ := bytes.Cut(rest, []byte("\r\n"))
			copy(version, "6.2")
		}
	}}
	assert.Regexp(t, `its version is "6\.2.*", but 7 or later is needed: .* EXEC`, refusalOf(t, redistest.Start(t), n.option))
}

func TestHandshakeErrorNamesItsCause(t *testing.T) {
	t.Run("busy", func(t *testing.T) {
		s := redistest.Start(t, "--busy-reply-threshold", "1")
		var script sync.WaitGroup
		defer script.Wait()
		defer s.Kill()
		script.Go(func() { _, _ = s.Try("EVAL", "while true do end", "0") })
		eventually(t, "the server is busy", func() bool {
			_, err := s.Try("GET", "k")
			return err != nil
		})
		for _, noEvict := range []bool{false, true} {
			got := refusalOf(t, s, func(cfg *config) { cfg.Redis.ClientNoEvict = noEvict })
			assert.Contains(t, got, "BUSY")
			assert.NotRegexp(t, "tracking|DisableCache", got)
		}
	})
	t.Run("full", func(t *testing.T) {
		s := redistest.Start(t, "--maxclients", "1")
		replica(t, s)
		// The reset of the connection can overtake the server's message.
		eventually(t, "the cause is named", func() bool { return strings.Contains(refusalOf(t, s), "max number of clients") })
	})
}

// slogLines collects what is logged while a test runs.
type slogLines struct {
	mu   sync.Mutex
	text strings.Builder
}

func captureSlog(t *testing.T) *slogLines {
	lines, old, out, flags := new(slogLines), slog.Default(), log.Writer(), log.Flags()
	slog.SetDefault(slog.New(slog.NewTextHandler(lines, nil)))
	t.Cleanup(func() {
		slog.SetDefault(old)
		log.SetOutput(out)
		log.SetFlags(flags)
	})
	return lines
}

func (l *slogLines) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *slogLines) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

func TestRefusalIsLoggedOnceIfNobodyListens(t *testing.T) {
	logged := captureSlog(t)
	s, dead := redistest.Start(t, "--requirepass", "secret"), redistest.Start(t)
	dead.Kill()
	mistaken := func(cfg *config) { cfg.Redis.Password, cfg.StartOffline = "hunter2", true }
	keepTrying := func(c *cache) {
		assertFallsBack(t, c)
		before := c.RemoteErrors()
		eventually(t, "it has tried again", func() bool { return c.RemoteErrors() >= before+3 })
		c.Close()
	}

	var heard errorLog
	keepTrying(replica(t, s, mistaken, heard.option))
	assert.ErrorContains(t, heard.all(), "WRONGPASS")
	keepTrying(replica(t, dead, mistaken))
	refusalOf(t, s)
	assert.Empty(t, logged.String(), "these were heard, were no refusal, or were returned")

	keepTrying(replica(t, s, mistaken))
	assert.Equal(t, 1, strings.Count(logged.String(), "WRONGPASS"), logged.String())
	assert.NotContains(t, logged.String(), "hunter2")
}

func TestLoadIsNotStoredWithoutTheRightToGuardIt(t *testing.T) {
	s := redistest.Start(t)
	for _, command := range []string{"multi", "exec", "watch"} {
		t.Run(command, func(t *testing.T) {
			var log errorLog
			c := replica(t, s, log.option)
			load := func(key string) any {
				got, err := c.GetOrLoad(t.Context(), key, func(context.Context, string) (int, error) { return 1, nil })
				require.NoError(t, err)
				require.Equal(t, 1, got)
				return s.Do("GETDEL", "p:"+key)
			}
			// The right is missing from the start, and then withdrawn from a cache at work.
			for _, round := range []string{"first", "second"} {
				s.Do("ACL", "SETUSER", "default", "-"+command)
				assert.Nil(t, load(round+" a"))
				assert.Nil(t, load(round+" b"))
				s.Do("ACL", "SETUSER", "default", "+"+command)
				assert.Equal(t, "1", load(round+" c"))
			}
			assert.ErrorContains(t, log.all(), "NOPERM")
			assert.EqualValues(t, 4, c.RemoteErrors())
		})
	}
}
