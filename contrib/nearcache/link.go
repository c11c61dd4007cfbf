package nearcache

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync/atomic"
	"time"
)

// The bounds of the pause before an attempt to reconnect.
const (
	minPause = 20 * time.Millisecond
	maxPause = time.Second
)

var errNotYet = errors.New("not connected yet")

// link keeps a connection, and replaces it when it ends.
//
// rueidis would reconnect by itself, but only inside a call, which would then
// wait for the dial; and a replica that only has hits makes no call.
type link struct {
	// connect makes one attempt. It returns nil if the link is not needed any more.
	connect func(context.Context) *conn
	// changed hears of each attempt's connection, and again when that has ended.
	changed func(*conn)

	conn  atomic.Pointer[conn] // the latest; if it has ended, it says why
	tried chan struct{}        // closed after the first attempt
	hurry chan struct{}        // cuts a pause short
}

func newLink(address string, connect func(context.Context) *conn, changed func(*conn)) *link {
	l := &link{connect: connect, changed: changed, tried: make(chan struct{}), hurry: make(chan struct{}, 1)}
	l.conn.Store(noConn(address, errNotYet))
	return l
}

// maintain runs until ctx ends. lost hears of each connection that failed or broke.
func (l *link) maintain(ctx context.Context, lost func(*conn)) {
	c := l.attempt(ctx)
	close(l.tried)
	for pause := minPause; c != nil; pause = min(2*pause, maxPause) {
		<-c.ctx.Done()
		if c.served {
			l.changed(c)
			pause = minPause
		}
		c.close()
		if ctx.Err() != nil {
			return
		}
		lost(c)

		select {
		case <-ctx.Done():
			return
		case <-l.hurry:
		case <-time.After(pause/2 + rand.N(pause/2)): // so that replicas do not return all at once
		}
		c = l.attempt(ctx)
	}
}

func (l *link) attempt(ctx context.Context) *conn {
	c := l.connect(ctx)
	if c != nil {
		l.conn.Store(c)
		l.changed(c)
	}
	return c
}
