package nearcache

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/rueidis"
)

// listener hears which copies are no longer valid.
type listener interface {
	drop(key string)
	dropSlots(slots []bool)
	dropAll()
}

// remote is the server or servers: it finds them, keeps connections to them, and
// knows the route to each key.
type remote struct {
	option  rueidis.ClientOption
	prefix  string
	timeout time.Duration
	onError func(error)
	copies  listener

	routes   atomic.Pointer[routes]
	cluster  atomic.Pointer[cluster] // nil until a server says that it is in one
	failures atomic.Uint64

	ctx     context.Context
	stop    context.CancelCauseFunc
	started chan struct{} // closed when New is about to succeed
	workers sync.WaitGroup
	closing sync.Once
}

func (r *remote) start(offline bool) error {
	r.ctx, r.stop = context.WithCancelCause(context.Background())
	r.started = make(chan struct{})
	r.routes.Store(&routes{{conn: noConn("", errNotYet)}})

	var l *link
	if r.option.Sentinel.MasterSet != "" {
		l = followSentinels(r)
	} else {
		l = newLink("", r.connectSeed, r.routeAll)
	}
	r.keep(r.ctx, l)
	<-l.tried
	c := l.conn.Load()
	if cl := r.cluster.Load(); cl != nil {
		c = cl.awaitPrimaries()
	}
	if err := c.err(); err != nil && !offline {
		r.close()
		return fmt.Errorf("nearcache: connecting to %s: %w", c.address, err)
	}
	close(r.started)
	return nil
}

func (r *remote) close() {
	r.closing.Do(func() {
		r.stop(ErrClosed)
		r.workers.Wait()
		// Calls must report the closing, not an outage that came before it.
		r.routeAll(noConn("", ErrClosed))
	})
}

// keep maintains l until ctx ends.
func (r *remote) keep(ctx context.Context, l *link) {
	r.workers.Go(func() {
		l.maintain(ctx, func(c *conn) {
			select {
			case <-ctx.Done(): // New returns the error
			case <-r.started:
				r.failures.Add(1)
				r.onError(fmt.Errorf("nearcache: no connection to %s: %w", c.address, c.err()))
			}
		})
	})
}

// connectSeed connects to Redis.InitAddress. If that leads to a cluster, it
// hands over and returns nil.
func (r *remote) connectSeed(ctx context.Context) *conn {
	seeds := r.option.InitAddress
	c := openFirst(ctx, seeds, r.timeout, func(c *conn) {
		r.open(c, func(h hello) error {
			switch {
			case h.mode == modeCluster:
				return c.readView()
			case h.mode == modeStandalone && len(seeds) > 1:
				return unfit("it is in no cluster, so Redis.InitAddress must hold one address, but is %q", seeds)
			default:
				return h.requirePrimary()
			}
		})
	})
	if v := c.view.Load(); v != nil && c.served {
		c.close()
		startCluster(r, v)
		return nil
	}
	r.serve(c, r.timeout/2, (*conn).checkPrimary)
	return c
}

// open opens c with tracking, if accept takes the server.
func (r *remote) open(c *conn, accept func(hello) error) {
	option := r.option
	option.OnInvalidations = func(keys []rueidis.RedisMessage) { r.hear(c, keys) }
	c.open(option, func(c *conn) error {
		h, err := c.hello()
		if err != nil {
			return err
		}
		if err := h.requireVersion(); err != nil {
			return err
		}
		if err := accept(h); err != nil {
			return err
		}
		return c.track()
	})
}

// serve starts the goroutines of c, if it is open.
func (r *remote) serve(c *conn, period time.Duration, check func(*conn) error) {
	if c.served {
		c.workers.Go(func() { c.heartbeat(period, check) })
		c.workers.Go(c.commitWriteBacks)
	}
}

// hear runs on the goroutine that reads c, between two replies.
func (r *remote) hear(c *conn, keys []rueidis.RedisMessage) {
	for i := range keys {
		if key, ok := strings.CutPrefix(text(keys[i]), r.prefix); ok {
			r.copies.drop(key)
		}
	}
	// nil is a flush, or a connection that rueidis gave up. A heartbeat tells which.
	if keys == nil && c.err() == nil {
		r.dropTrackedOn(c)
		c.nudge()
	}
}

func (r *remote) dropTrackedOn(c *conn) { r.drop(r.routes.Load().trackedOn(c)) }

func (r *remote) routeAll(c *conn) { r.reroute(routes{{c, c.err() == nil}}) }

// reroute puts the routes first, so that no copy can follow the dropping by an
// old one. Its calls must not overlap.
func (r *remote) reroute(next routes) { r.drop(r.routes.Swap(&next).lostIn(next)) }

func (r *remote) drop(slots []bool) {
	switch {
	case slots == nil:
	case slices.Contains(slots, false):
		r.copies.dropSlots(slots)
	default:
		r.copies.dropAll()
	}
}

func (r *remote) locate(serverKey string) (slot uint16, _ route) {
	rs := *r.routes.Load()
	slot = rs.slot(serverKey)
	return slot, rs[slot]
}

func (r *remote) connected() bool {
	return !slices.ContainsFunc(*r.routes.Load(), func(r route) bool { return r.conn.err() != nil })
}

// count adds err to the failures, unless it was the caller's own doing.
func (r *remote) count(err error) {
	if err != nil && !errors.Is(err, context.Canceled) && !errors.Is(err, ErrClosed) {
		r.failures.Add(1)
	}
}
