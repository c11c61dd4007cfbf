package nearcache

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/rueidis"
)

// minBeatGap keeps a flood of nudges from becoming a flood of heartbeats.
const minBeatGap = 50 * time.Millisecond

// conn is a rueidis client that is held to a single network connection. The
// server's tracking ends with that connection, and so does conn.
type conn struct {
	address string
	timeout time.Duration
	client  rueidis.Client
	served  bool // it got through the handshake

	ctx    context.Context // its cause wraps ErrUnavailable, or is ErrClosed
	cancel context.CancelCauseFunc

	// rueidis ignores a call's context while its queue is full, so calls wait here
	// for a place in it. A call that leaves early is still in the queue, and its
	// place is freed by the next heartbeat.
	places    chan struct{}
	abandoned atomic.Int32

	waiting atomic.Int32 // requests that are owed an answer
	silence stopwatch    // since a byte arrived, or an answer began to be owed

	view       atomic.Pointer[view] // what a cluster's node last said
	nudges     chan struct{}
	writeBacks chan *pending
	workers    sync.WaitGroup
}

// newConn returns a connection that is not yet open. It must be closed.
func newConn(ctx context.Context, address string, timeout time.Duration) *conn {
	c := &conn{address: address, timeout: timeout, nudges: make(chan struct{}, 1), writeBacks: make(chan *pending)}
	c.ctx, c.cancel = context.WithCancelCause(ctx)
	c.silence.origin = time.Now()
	return c
}

// noConn stands for a connection that there is not, and says why.
func noConn(address string, cause error) *conn {
	c := &conn{address: address}
	c.ctx, c.cancel = context.WithCancelCause(context.Background())
	c.end(cause)
	return c
}

// err returns why c has ended, or nil.
func (c *conn) err() error {
	if c.ctx.Err() == nil {
		return nil
	}
	return context.Cause(c.ctx)
}

// end gives the connection up. The first cause counts.
func (c *conn) end(cause error) {
	if !errors.Is(cause, ErrUnavailable) && !errors.Is(cause, ErrClosed) {
		cause = unavailable(cause)
	}
	c.cancel(cause)
}

// close ends the connection, and waits for its goroutines.
func (c *conn) close() {
	c.end(errLost)
	c.workers.Wait()
	if c.client != nil {
		c.client.Close()
	}
}

// do sends commands with no others between them. Its error is that of ctx or of
// the connection; the server's are in the replies.
func (c *conn) do(ctx context.Context, commands ...rueidis.Completed) ([]rueidis.RedisResult, error) {
	select {
	case c.places <- struct{}{}:
	default:
		select {
		case c.places <- struct{}{}:
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-c.ctx.Done():
			return nil, c.err()
		}
	}
	replies, err := c.exchange(ctx, commands...)
	if err == nil {
		<-c.places
	} else if int(c.abandoned.Add(1)) > cap(c.places)/4 {
		c.nudge()
	}
	return replies, err
}

// exchange is do for the handshake and the heartbeat, whose place is reserved.
func (c *conn) exchange(ctx context.Context, commands ...rueidis.Completed) ([]rueidis.RedisResult, error) {
	if c.waiting.Load() == 0 {
		c.silence.reset()
	}
	c.waiting.Add(1)
	replies := c.client.DoMulti(ctx, commands...)
	c.waiting.Add(-1)

	// Whatever cuts the replies short takes the last one.
	err := replies[len(replies)-1].NonRedisError()
	switch {
	case err == nil:
		return replies, nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	default:
		c.end(err)
		return nil, c.err()
	}
}

// refusal returns the first error among replies. A nil reply is not one.
func (c *conn) refusal(replies ...rueidis.RedisResult) error {
	for i := range replies {
		err := replies[i].Error()
		if err == nil || rueidis.IsRedisNil(err) {
			continue
		}
		switch code := errorCode(err); {
		case code == "READONLY": // after a failover, the address may lead to the new primary
			c.end(err)
			return unavailable(err)
		case isTemporary(code):
			return unavailable(err)
		default:
			return err
		}
	}
	return nil
}

// nudge asks for a heartbeat now.
func (c *conn) nudge() { signal(c.nudges) }

// heartbeat ends c when check fails. Without it, a replica that only has hits
// would notice nothing.
func (c *conn) heartbeat(period time.Duration, check func(*conn) error) {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for {
		select {
		case <-c.ctx.Done():
			return
		case <-ticker.C:
		case <-c.nudges:
		}
		abandoned := c.abandoned.Swap(0)
		if err := check(c); err != nil {
			c.end(err)
			return
		}
		// Answers come in order, so those calls have had theirs.
		for range abandoned {
			<-c.places
		}
		_ = sleep(c.ctx, min(minBeatGap, period/2))
	}
}

// watchdog ends c when the server owes an answer and sends nothing. A request that
// waits behind other replies is no sign of trouble, however long it takes.
func (c *conn) watchdog() {
	for left := c.timeout; sleep(c.ctx, left) == nil; {
		if left = c.timeout; c.waiting.Load() > 0 {
			left -= c.silence.elapsed()
		}
		if left <= 0 {
			c.end(c.errSilent())
		}
	}
}

func (c *conn) errSilent() error {
	return unavailable(fmt.Errorf("no answer within %v", c.timeout))
}

// stopwatch measures the time since any goroutine reset it.
type stopwatch struct {
	origin  time.Time
	started atomic.Int64
}

func (s *stopwatch) reset() { s.started.Store(int64(time.Since(s.origin))) }

func (s *stopwatch) elapsed() time.Duration {
	return time.Since(s.origin) - time.Duration(s.started.Load())
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err()
}

// signal fills a channel of capacity 1, unless it is full.
func signal(ch chan<- struct{}) {
	select {
	case ch <- struct{}{}:
	default:
	}
}
