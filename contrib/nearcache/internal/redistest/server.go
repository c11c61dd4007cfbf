// Package redistest runs servers, clusters and Sentinels of its own for a test.
package redistest

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/redis/rueidis"
	"github.com/stretchr/testify/require"
)

// Patience is how long a test waits for what should come at once.
const Patience = 30 * time.Second

const host = "127.0.0.1"

// Server is a redis-server on loopback, which ends with the test.
type Server struct {
	t      testing.TB
	binary string
	dir    string
	args   func(port string) []string
	ready  string // what it logs when it is

	mu   sync.Mutex // guards the rest
	addr string     // empty while it is down
	kill func()
}

// Start starts a server with these extra arguments. The program is the one that
// DASHCACHE_REDIS_SERVER names, or else redis-server. If neither is there it skips
// the test, or fails it if DASHCACHE_REQUIRE_REDIS is set.
func Start(t testing.TB, args ...string) *Server {
	t.Helper()
	s := newServer(t)
	s.args = func(port string) []string { return slices.Concat(s.dataArgs(port), args) }
	s.Restart()
	return s
}

func newServer(t testing.TB) *Server {
	t.Helper()
	chosen := os.Getenv("DASHCACHE_REDIS_SERVER")
	binary, err := exec.LookPath(cmp.Or(chosen, "redis-server"))
	if err != nil {
		const hint = "redis-server is not on PATH: install it with `apt-get install redis-server` or `brew install redis`"
		switch {
		case chosen != "":
			t.Fatalf("DASHCACHE_REDIS_SERVER: %v", err)
		case os.Getenv("DASHCACHE_REQUIRE_REDIS") != "":
			t.Fatal(hint)
		}
		t.Skip(hint)
	}
	s := &Server{t: t, binary: binary, dir: t.TempDir(), ready: "Ready to accept connections"}
	t.Cleanup(s.Kill)
	return s
}

func (s *Server) dataArgs(port string) []string {
	return []string{"--bind", host, "--port", port, "--dir", s.dir, "--save", "", "--repl-diskless-sync-delay", "0"}
}

// Restart starts an empty server in place of the last. It takes a new port, since
// anyone may have the old one by now; Dial follows it.
func (s *Server) Restart() {
	s.t.Helper()
	s.Kill()
	var log string
	for range 5 { // the free port may be taken before the server binds it
		var ready bool
		if log, ready = s.launch(FreePort(s.t)); ready {
			return
		}
	}
	s.t.Fatalf("redis-server did not start:\n%s", log)
}

// launch learns from the log that the server is ready, since a probe of the port
// might reach somebody else.
func (s *Server) launch(port string) (log string, ready bool) {
	logFile, err := os.Create(filepath.Join(s.dir, "log"))
	require.NoError(s.t, err)
	defer func() { _ = logFile.Close() }()

	cmd := exec.Command(s.binary, s.args(port)...)
	cmd.Stdout, cmd.Stderr = logFile, logFile
	require.NoError(s.t, cmd.Start())
	running, exited := context.WithCancel(context.Background())
	go func() {
		_ = cmd.Wait()
		exited()
	}()
	kill := func() {
		_ = cmd.Process.Kill()
		<-running.Done()
	}

	for start := time.Now(); running.Err() == nil && time.Since(start) < Patience; {
		time.Sleep(2 * time.Millisecond)
		text, _ := os.ReadFile(logFile.Name())
		if log = string(text); strings.Contains(log, s.ready) {
			s.mu.Lock()
			defer s.mu.Unlock()
			s.addr, s.kill = net.JoinHostPort(host, port), kill
			return log, true
		}
	}
	kill()
	return log, false
}

// FreePort returns a loopback port that was free a moment ago.
func FreePort(t testing.TB) string {
	listener, err := net.Listen("tcp", host+":0")
	require.NoError(t, err)
	require.NoError(t, listener.Close())
	return strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)
}

// Kill ends the server without warning.
func (s *Server) Kill() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.addr != "" {
		s.kill()
		s.addr = ""
	}
}

// Addr returns the address of the running server.
func (s *Server) Addr() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.addr
}

// Port returns the port of the running server.
func (s *Server) Port() string { return strings.TrimPrefix(s.Addr(), host+":") }

// Dir returns the directory that the server saves to.
func (s *Server) Dir() string { return s.dir }

// Dial is a DialCtxFn that reaches this server, or fails while it is down.
func (s *Server) Dial(ctx context.Context, _ string, dialer *net.Dialer, _ *tls.Config) (net.Conn, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.addr == "" {
		return nil, errors.New("connection refused")
	}
	return dialer.DialContext(ctx, "tcp", s.addr)
}

// Do runs one command on a connection of its own, as redis-cli would, and returns
// a string, an int64, a slice or nil.
func (s *Server) Do(args ...string) any {
	s.t.Helper()
	reply, err := s.Try(args...)
	require.NoError(s.t, err, "%q", args)
	return reply
}

// Try is Do for a command that may fail. Any goroutine may call it.
func (s *Server) Try(args ...string) (any, error) { return s.try(nil, args) }

// try sends the command first, if there is one, before args.
func (s *Server) try(first, args []string) (any, error) {
	client, err := rueidis.NewClient(rueidis.ClientOption{
		InitAddress: []string{s.Addr()}, DialCtxFn: s.Dial, Dialer: net.Dialer{Timeout: Patience},
		ForceSingleClient: true, DisableCache: true, DisableRetry: true, PipelineMultiplex: -1,
		RingScaleEachConn: 1, ReadBufferEachConn: 4096, WriteBufferEachConn: 4096,
	})
	if err != nil {
		return nil, err
	}
	defer client.Close()
	if first != nil {
		if err := client.Do(context.Background(), client.B().Arbitrary(first...).Build()).Error(); err != nil {
			return nil, err
		}
	}
	reply, err := client.Do(context.Background(), client.B().Arbitrary(args...).Build()).ToAny()
	if rueidis.IsRedisNil(err) {
		return nil, nil
	}
	return reply, err
}

// Says reports whether the reply to a command has text in it.
func (s *Server) Says(text string, args ...string) bool {
	s.t.Helper()
	return strings.Contains(fmt.Sprint(s.Do(args...)), text)
}

// Number returns a field of a reply that has lines of the form name:number.
func (s *Server) Number(field string, args ...string) int {
	s.t.Helper()
	match := regexp.MustCompile(`\b` + field + `:(\d+)`).FindStringSubmatch(fmt.Sprint(s.Do(args...)))
	require.NotNil(s.t, match, "%q has no %s", args, field)
	n, err := strconv.Atoi(match[1])
	require.NoError(s.t, err)
	return n
}

// Group is some servers that a client reaches by their addresses.
type Group []*Server

// Addrs returns the addresses of the servers.
func (g Group) Addrs() (addresses []string) {
	for _, s := range g {
		addresses = append(addresses, s.Addr())
	}
	return addresses
}

// At returns the running server with that address, or nil.
func (g Group) At(address string) *Server {
	if i := slices.Index(g.Addrs(), address); i >= 0 {
		return g[i]
	}
	return nil
}

// Dial is a DialCtxFn that reaches only these servers, since anyone may have the
// port of one that was killed.
func (g Group) Dial(ctx context.Context, address string, dialer *net.Dialer, _ *tls.Config) (net.Conn, error) {
	if s := g.At(address); s != nil {
		return s.Dial(ctx, address, dialer, nil)
	}
	return nil, errors.New("connection refused")
}

func await(t testing.TB, what string, condition func() bool) {
	t.Helper()
	for start := time.Now(); !condition(); time.Sleep(20 * time.Millisecond) {
		require.Less(t, time.Since(start), Patience, "waiting until %s", what)
	}
}
