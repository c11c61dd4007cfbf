package nearcache

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/redis/rueidis"
)

const (
	// reservedPlaces in rueidis's queue are for the heartbeat and for its own AUTH.
	reservedPlaces = 2
	minRingScale   = 2

	// headStart is how long one address has to answer before the next is tried too.
	headStart = 250 * time.Millisecond
)

var errLost = errors.New("the connection was lost")

// open dials, and runs handshake. If either fails, c has ended.
func (c *conn) open(given rueidis.ClientOption, handshake func(*conn) error) {
	option := given
	option.InitAddress = []string{c.address}
	option.Sentinel = rueidis.SentinelOption{}
	option.ForceSingleClient = true
	option.PipelineMultiplex = -1 // one connection
	option.BlockingPipeline = -1  // even for a long pipeline
	option.AlwaysPipelining = true
	option.DisableRetry = true
	option.DisableCache = true // the handshake turns tracking on, once it knows the server
	option.ConnWriteTimeout = c.timeout
	option.Dialer.KeepAlive = -1 // rueidis's own PING would take a long reply for silence
	if option.RingScaleEachConn <= 0 {
		option.RingScaleEachConn = rueidis.DefaultRingScale
	}
	option.RingScaleEachConn = max(option.RingScaleEachConn, minRingScale)
	c.places = make(chan struct{}, 1<<option.RingScaleEachConn-reservedPlaces)

	s := &socket{owner: c}
	var dialed atomic.Bool
	option.DialCtxFn = func(context.Context, string, *net.Dialer, *tls.Config) (net.Conn, error) {
		if dialed.Swap(true) {
			return nil, errLost
		}
		return s, c.dial(s, &given)
	}

	var err error
	if c.client, err = rueidis.NewClient(option); err != nil {
		c.end(c.explainOpening(s, err))
		return
	}
	s.greeted.Store(true)
	c.workers.Go(c.watchdog)
	if err := handshake(c); err != nil {
		c.end(err)
		return
	}
	c.served = true
}

func (c *conn) dial(s *socket, option *rueidis.ClientOption) error {
	dialer := option.Dialer
	ctx, cancel := context.WithTimeout(c.ctx, cmp.Or(dialer.Timeout, rueidis.DefaultDialTimeout))
	defer cancel()
	var dialed net.Conn
	var err error
	switch {
	case option.DialCtxFn != nil:
		dialed, err = option.DialCtxFn(ctx, c.address, &dialer, option.TLSConfig)
	case option.TLSConfig != nil:
		dialed, err = (&tls.Dialer{NetDialer: &dialer, Config: option.TLSConfig}).DialContext(ctx, "tcp", c.address)
	default:
		dialed, err = dialer.DialContext(ctx, "tcp", c.address)
	}
	if err != nil {
		return err
	}
	s.Conn = dialed

	// Closing the socket is what frees the callers inside rueidis. TLS would first
	// try to say goodbye, which a silent peer can hold up.
	raw := dialed
	if secure, ok := dialed.(*tls.Conn); ok {
		raw = secure.NetConn()
	}
	if tcp, ok := raw.(*net.TCPConn); ok && option.DisableTCPNoDelay {
		_ = tcp.SetNoDelay(false)
	}
	c.workers.Go(func() {
		<-c.ctx.Done()
		_ = raw.Close()
	})
	return nil
}

// explainOpening finds the cause of an error from rueidis.NewClient.
func (c *conn) explainOpening(s *socket, err error) error {
	_, refused := rueidis.IsRedisErr(err)
	switch rejection := s.rejection.Load(); {
	case refused, s.Conn == nil:
		return err
	case errors.Is(err, rueidis.ErrNoCache):
		// rueidis blames any failed CLIENT command on a lack of tracking.
		reason, _, _ := strings.Cut(err.Error(), rueidis.ErrNoCache.Error())
		return serverError(strings.TrimSpace(reason))
	case rejection != nil:
		return *rejection
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, os.ErrDeadlineExceeded):
		return unavailable(errors.New("no answer to HELLO in time"))
	default:
		return err
	}
}

// socket tells its owner when bytes arrive, and when it breaks.
type socket struct {
	net.Conn
	owner   *conn
	begun   bool        // something has been read
	greeted atomic.Bool // rueidis's own handshake is over
	// rejection is an error that the server began with. When it hangs up after
	// that, as a full one does, rueidis reports only the hanging up.
	rejection atomic.Pointer[serverError]
}

func (s *socket) Read(p []byte) (int, error) {
	n, err := s.Conn.Read(p)
	// If rueidis has closed the socket, the next request learns why.
	if err != nil && s.greeted.Load() && !errors.Is(err, net.ErrClosed) {
		s.owner.end(err)
	}
	if n == 0 {
		return 0, err
	}
	s.owner.silence.reset()
	if !s.begun && p[0] == '-' {
		line, _, _ := bytes.Cut(p[1:n], []byte("\r\n"))
		s.rejection.Store(new(serverError(line)))
	}
	s.begun = true
	return n, err
}

// openFirst returns the first connection to any of addresses that open gets
// through, or else one that has ended with all their errors.
func openFirst(ctx context.Context, addresses []string, timeout time.Duration, open func(*conn)) *conn {
	var started []*conn
	var winner *conn
	var failures []error
	opened := make(chan *conn)
	for running := 0; ; {
		var impatience <-chan time.Time
		if winner == nil && len(started) < len(addresses) && ctx.Err() == nil {
			c := newConn(ctx, addresses[len(started)], timeout)
			started, running, impatience = append(started, c), running+1, time.After(headStart)
			go func() {
				open(c)
				opened <- c
			}()
		}
		if running == 0 {
			break
		}
		select {
		case <-impatience:
		case c := <-opened:
			running--
			if winner != nil || !c.served && len(addresses) > 1 {
				failures = append(failures, fmt.Errorf("%s: %w", c.address, c.err()))
				c.close()
				continue
			}
			winner = c
			for _, loser := range started {
				if loser != winner {
					loser.end(errLost)
				}
			}
		}
	}
	if winner == nil {
		return noConn(strings.Join(addresses, ", "), cmp.Or(context.Cause(ctx), errors.Join(failures...)))
	}
	return winner
}
