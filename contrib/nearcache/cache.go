package nearcache

import (
	"fmt"
	"sync/atomic"

	"github.com/dashcache/dashcache/concurrent"
)

// Cache is one replica's view of the values under a prefix. Callers share the
// values that it returns, and must not change them. All methods are safe for
// concurrent use.
//
// Make one with [New], and end it with [Cache.Close].
type Cache[V any] struct {
	cfg    Config[V]
	remote *remote
	copies *copies[V]
	// Calls that are shared by the holders of a ticket.
	loads, refetches *flights[V]

	loaderCalls, loaderErrors atomic.Uint64
}

// New connects to the server, and returns an empty cache. The error names each
// field of cfg that is wrong, or says why it could not connect. In a cluster, one
// primary is enough.
func New[V any](cfg Config[V]) (*Cache[V], error) {
	if err := cfg.validate(); err != nil {
		return nil, err
	}
	cfg.setDefaults()
	r := &remote{option: cfg.Redis, prefix: cfg.Prefix, timeout: cfg.Timeout, onError: cfg.OnError}
	c := &Cache[V]{
		cfg:       cfg,
		remote:    r,
		copies:    newCopies[V](cfg.MaxEntries, cfg.MaxBytes, r.locate),
		loads:     newFlights[V](),
		refetches: newFlights[V](),
	}
	r.copies = c.copies
	if err := r.start(cfg.StartOffline); err != nil {
		return nil, err
	}
	return c, nil
}

// Close drops the connections and the local copies, and stops the cache's
// goroutines. Calls that wait for the server, and later ones, return [ErrClosed].
// It may be called more than once.
func (c *Cache[V]) Close() { c.remote.close() }

// Connected says whether there is a connection to the primary or, in a cluster,
// to the primary of every slot.
func (c *Cache[V]) Connected() bool { return c.remote.connected() }

// RemoteErrors counts the requests that were refused or not answered in time, or
// that found no connection, and the connections that broke or could not be made.
func (c *Cache[V]) RemoteErrors() uint64 { return c.remote.failures.Load() }

// Stats returns the counts of the local cache. A miss is a call that needed the
// server, and an invalidated copy counts in Removes. Loads and LoadErrors count
// finished calls of loaders; [concurrent.ErrNotFound] is no failure.
func (c *Cache[V]) Stats() concurrent.Stats {
	stats := c.copies.cache.Stats()
	stats.LoadErrors, stats.Loads = c.loaderErrors.Load(), c.loaderCalls.Load()
	return stats
}

// Len returns the number of local copies.
func (c *Cache[V]) Len() int { return c.copies.cache.Len() }

// Weight returns the size of the local copies, as Config.MaxBytes measures it.
func (c *Cache[V]) Weight() int64 { return c.copies.cache.Weight() }

// Limits returns Config.MaxEntries and Config.MaxBytes.
func (c *Cache[V]) Limits() (maxEntries int, maxBytes int64) { return c.copies.cache.Limits() }

// failed adds what was being done, and to which of the server's keys, to err.
func (c *Cache[V]) failed(doing, key string, err error) error {
	return fmt.Errorf("nearcache: %s %q: %w", doing, c.cfg.Prefix+key, err)
}
