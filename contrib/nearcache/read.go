package nearcache

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/redis/rueidis"

	"github.com/dashcache/dashcache/concurrent"
)

// pttlForever is the answer of PTTL for a key that does not expire.
const pttlForever = -1

type loader[V any] = func(context.Context, string) (V, error)

type fetched[V any] struct {
	value V
	found bool
	// tracked is set if the server will report the key's next change on the ticket's
	// connection.
	tracked bool
}

// Get returns the value of key: the local copy, or else the server's, of which it
// then keeps a copy. Callers that miss the same key share one request. That a key
// is absent is not remembered.
func (c *Cache[V]) Get(ctx context.Context, key string) (value V, found bool, err error) {
	if v, ok := c.copies.cache.Get(key); ok {
		return v.value, true, nil
	}
	f, err := c.fetch(ctx, key)
	return f.value, f.found, err
}

// GetOrLoad is [Cache.Get], but if the server lacks key it calls load, and writes
// the result there. Callers on one replica share a load, which runs as in
// [concurrent.Cache.GetOrLoad].
//
// If key is written or deleted during the load, the callers that were waiting
// still get the result, but it is not stored. Nor is it if the server is
// unavailable or refuses it; that error goes to Config.OnError. A value on the
// server that cannot be decoded is an error, and is left as it is. In a cluster,
// the result is not stored while the key's slot is moving.
func (c *Cache[V]) GetOrLoad(ctx context.Context, key string, load func(context.Context, string) (V, error)) (V, error) {
	value, found, err := c.Get(ctx, key)
	switch {
	case found, err != nil && !errors.Is(err, ErrUnavailable):
		return value, err
	case load == nil:
		return value, errors.New("nearcache: the loader is nil")
	case err != nil:
		c.cfg.OnError(err)
	}
	reachable, load := err == nil, c.counted(load)
	f, err := c.share(ctx, c.loads, key, func(ctx context.Context, t *ticket[V]) (f fetched[V], err error) {
		if reachable {
			f.value, err = c.loadAndStore(ctx, t, load)
		} else {
			f.value, err = load(ctx, key)
		}
		return f, err
	})
	return f.value, err
}

func (c *Cache[V]) loadAndStore(ctx context.Context, t *ticket[V], load loader[V]) (V, error) {
	// Another load may have ended since the caller missed. Reading also has the
	// server track the key for as long as t is good.
	f, err := c.read(ctx, t)
	if errors.Is(err, ErrUnavailable) {
		c.cfg.OnError(err)
		return load(ctx, t.key)
	}
	if err != nil || f.found {
		return f.value, err
	}

	value, err := load(ctx, t.key)
	if err != nil || !f.tracked {
		return value, err
	}
	e, err := c.encode(t.key, value)
	if err != nil {
		return f.value, err
	}
	err = t.tracker.writeBack(&pending{e, t.slot, &t.void, make(chan error, 1)})
	if err != nil && !errors.Is(err, ErrClosed) {
		c.remote.count(err)
		c.cfg.OnError(c.failed("storing the loaded value of", t.key, err))
	}
	return value, nil
}

func (c *Cache[V]) counted(load loader[V]) loader[V] {
	return func(ctx context.Context, key string) (V, error) {
		failed := true // stays so if load panics
		defer func() {
			c.loaderCalls.Add(1)
			if failed {
				c.loaderErrors.Add(1)
			}
		}()
		value, err := load(ctx, key)
		failed = err != nil && !errors.Is(err, concurrent.ErrNotFound)
		return value, err
	}
}

// read asks the server for the key of t, and keeps a copy if t is still good.
func (c *Cache[V]) read(ctx context.Context, t *ticket[V]) (f fetched[V], err error) {
	via := t.tracker
	if via == nil {
		_, route := c.remote.locate(t.serverKey)
		via = route.conn
	}
	// The server measures the TTL later than this, so the copy expires first.
	asked := time.Now()
	// These need no transaction, since a change between them voids t.
	r, err := c.remote.do(ctx, via, func(b rueidis.Builder) (_, _ rueidis.Completed) {
		return b.Get().Key(t.serverKey).Build(), b.Pttl().Key(t.serverKey).Build()
	})
	if err != nil {
		return f, c.failed("reading", t.key, err)
	}
	pttl, err := r.followUp.AsInt64()
	if err != nil && !isRedirect(errorCode(err)) {
		err = cmp.Or(via.refusal(r.followUp), err)
		c.remote.count(err)
		return f, c.failed("reading", t.key, err)
	}
	tracked := t.tracker != nil && !r.redirected && err == nil

	data, err := r.reply.AsBytes()
	if rueidis.IsRedisNil(err) {
		return fetched[V]{tracked: tracked}, nil
	}
	if err != nil {
		return f, c.failed("reading", t.key, err)
	}
	value, err := c.cfg.Codec.Decode(data)
	if err != nil {
		return f, c.failed("decoding", t.key, err)
	}
	if tracked {
		c.copies.keep(t, value, len(data), deadline(asked, pttl))
	}
	return fetched[V]{value, true, tracked}, nil
}

// deadline returns when a key expires at the earliest, or the zero time for never.
func deadline(asked time.Time, pttl int64) time.Time {
	if pttl == pttlForever {
		return time.Time{}
	}
	// The server can count much further ahead than a Duration can.
	const longest = int64(concurrent.Forever / time.Millisecond / 2)
	return asked.Add(time.Duration(min(pttl, longest)) * time.Millisecond)
}
