package nearcache

import (
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dashcache/dashcache/concurrent"
)

// expiryMargin allows for the time that the local cache takes to start a TTL.
const expiryMargin = time.Millisecond

// copies is the local cache, and the tickets that admit values to it.
type copies[V any] struct {
	cache  *concurrent.Cache[string, sized[V]]
	locate func(serverKey string) (slot uint16, _ route)

	mu      sync.Mutex // guards tickets, and every store in cache
	tickets map[string]*ticket[V]
}

type sized[V any] struct {
	value V
	bytes uint32
	slot  uint16
}

// ticket says that no change to its key has been heard of since it was taken.
// Callers that hold the same one may share a request or a load.
type ticket[V any] struct {
	key, serverKey string
	slot           uint16
	tracker        *conn // nil if changes would go unheard, and so nothing may be stored
	void           atomic.Bool

	holders int       // guarded by copies.mu
	fetch   *fetch[V] // the same
}

func newCopies[V any](maxEntries int, maxBytes int64, locate func(string) (uint16, route)) *copies[V] {
	return &copies[V]{
		cache: concurrent.Must(concurrent.New(concurrent.Config[string, sized[V]]{
			MaxEntries: maxEntries,
			MaxWeight:  maxBytes,
			Weigher:    func(key string, v sized[V]) int64 { return int64(len(key)) + int64(v.bytes) },
		})),
		locate:  locate,
		tickets: make(map[string]*ticket[V]),
	}
}

// take returns a ticket for key, which must be released.
func (c *copies[V]) take(key, serverKey string) *ticket[V] {
	c.mu.Lock()
	defer c.mu.Unlock()
	t := c.issue(key, serverKey)
	t.holders++
	return t
}

// issue reads the route under mu. So if that route is replaced, the dropping that
// follows finds the ticket.
func (c *copies[V]) issue(key, serverKey string) *ticket[V] {
	slot, route := c.locate(serverKey)
	t := c.tickets[key]
	if t != nil && t.tracker == route.tracker() {
		return t
	}
	if t != nil {
		c.revoke(t)
	}
	t = &ticket[V]{key: key, serverKey: serverKey, slot: slot, tracker: route.tracker()}
	c.tickets[key] = t
	return t
}

// hold takes t once more.
func (c *copies[V]) hold(t *ticket[V]) {
	c.mu.Lock()
	defer c.mu.Unlock()
	t.holders++
}

func (c *copies[V]) release(t *ticket[V]) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.releaseLocked(t)
}

func (c *copies[V]) releaseLocked(t *ticket[V]) {
	if t.holders--; t.holders == 0 && !t.void.Load() {
		c.revoke(t)
	}
}

func (c *copies[V]) revoke(t *ticket[V]) {
	t.void.Store(true)
	delete(c.tickets, t.key)
}

// keep stores value until deadline, unless t is void. The zero time means for ever.
func (c *copies[V]) keep(t *ticket[V], value V, bytes int, deadline time.Time) {
	v := sized[V]{value, uint32(min(int64(bytes), math.MaxUint32)), t.slot}
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case t.void.Load():
	case deadline.IsZero():
		c.cache.Set(t.key, v)
	default:
		c.cache.SetWithTTL(t.key, v, time.Until(deadline)-expiryMargin)
		// A stall longer than the margin has started the TTL too late.
		if info, ok := c.cache.Inspect(t.key); ok && info.ExpiresAt.After(deadline) {
			c.cache.Delete(t.key)
		}
	}
}

func (c *copies[V]) drop(key string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if t := c.tickets[key]; t != nil {
		c.revoke(t)
	}
	c.cache.Delete(key)
}

// dropSlots drops the copies in some slots of a cluster.
func (c *copies[V]) dropSlots(slots []bool) {
	c.mu.Lock()
	for _, t := range c.tickets {
		if slots[t.slot] {
			c.revoke(t)
		}
	}
	c.mu.Unlock()
	// This visits every copy, so the misses in other slots must not wait for it.
	c.cache.DeleteFunc(func(_ string, v sized[V]) bool { return slots[v.slot] })
}

func (c *copies[V]) dropAll() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, t := range c.tickets {
		c.revoke(t)
	}
	c.cache.Clear()
}
