package nearcache

import (
	"context"
	"errors"

	"github.com/dashcache/dashcache/concurrent"
)

var errCodecPanicked = errors.New("the codec panicked in the call that this one shared")

// fetch is a request that callers share. It runs on the goroutine of the first, its
// leader, since one of its own would cost more than all the rest of a miss.
type fetch[V any] struct {
	ticket *ticket[V]
	done   chan struct{} // made by the first follower, under copies.mu

	// The outcome, which followers may read after done.
	fetched[V]
	err       error
	abandoned bool // the leader's context ended
}

func (c *Cache[V]) fetch(ctx context.Context, key string) (fetched[V], error) {
	if err := ctx.Err(); err != nil {
		return fetched[V]{}, err
	}
	f, leads := c.copies.join(key, c.cfg.Prefix+key)
	if leads {
		defer c.copies.land(f)
		f.err = errCodecPanicked // stays so if it does
		f.fetched, f.err = c.read(ctx, f.ticket)
		f.abandoned = f.err != nil && ctx.Err() != nil
		return f.fetched, f.err
	}
	if f.done != nil {
		select {
		case <-f.done:
		case <-ctx.Done():
			return fetched[V]{}, ctx.Err()
		}
	}
	if f.abandoned {
		// Following the next leader could starve a patient caller among hasty ones.
		return c.share(ctx, c.refetches, key, c.read)
	}
	return f.fetched, f.err
}

// join returns the fetch of key, and whether the caller must make it and land it.
// If there is a copy by now, the fetch is over already and has no channel.
func (c *copies[V]) join(key, serverKey string) (_ *fetch[V], leads bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if v, ok := c.cache.Peek(key); ok {
		return &fetch[V]{fetched: fetched[V]{value: v.value, found: true}}, false
	}
	t := c.issue(key, serverKey)
	if t.fetch == nil {
		t.holders++
		t.fetch = &fetch[V]{ticket: t}
		return t.fetch, true
	}
	if t.fetch.done == nil {
		t.fetch.done = make(chan struct{})
	}
	return t.fetch, false
}

func (c *copies[V]) land(f *fetch[V]) {
	c.mu.Lock()
	defer c.mu.Unlock()
	f.ticket.fetch = nil
	c.releaseLocked(f.ticket)
	if f.done != nil {
		close(f.done)
	}
}

// flights is a cache that every value is too heavy for. What is left is its
// GetOrLoad: callers share a call, which goes on while any of them waits.
type flights[V any] = concurrent.Cache[*ticket[V], fetched[V]]

func newFlights[V any]() *flights[V] {
	return concurrent.Must(concurrent.New(concurrent.Config[*ticket[V], fetched[V]]{
		MaxWeight:       1,
		Weigher:         func(*ticket[V], fetched[V]) int64 { return 2 },
		DisableHitStats: true,
	}))
}

// share makes one call for all who hold the same ticket for key. A caller that
// comes after a change gets another ticket, and so another call.
func (c *Cache[V]) share(
	ctx context.Context, in *flights[V], key string, call func(context.Context, *ticket[V]) (fetched[V], error),
) (fetched[V], error) {
	t := c.copies.take(key, c.cfg.Prefix+key)
	defer c.copies.release(t)
	return in.GetOrLoad(ctx, t, func(ctx context.Context, t *ticket[V]) (fetched[V], error) {
		c.copies.hold(t) // the call may outlast its callers
		defer c.copies.release(t)
		return call(ctx, t)
	})
}
