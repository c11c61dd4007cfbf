package nearcache

import (
	"context"
	"strconv"
	"time"

	"github.com/redis/rueidis"
)

// deleteScript makes deleting an absent key count as a change, which a plain DEL
// does not: some replica may be loading a value that is out of date by now. It is
// not a transaction, since any EXEC would cancel the WATCH of a write-back.
const deleteScript = `if redis.call('DEL', KEYS[1]) == 0 then
	redis.call('SET', KEYS[1], '')
	redis.call('DEL', KEYS[1])
end`

// Set writes value to the server, with Config.TTL. Once it returns, no call on
// this replica sees an older value. Other replicas drop their copies when the
// server's report reaches them.
func (c *Cache[V]) Set(ctx context.Context, key string, value V) error {
	e, err := c.encode(key, value)
	if err != nil {
		return err
	}
	return c.write(ctx, "setting", key, func(b rueidis.Builder) rueidis.Completed { return e.set(b) })
}

// Delete removes key from the server, and from every replica as [Cache.Set]
// does. Loads of key that are under way, on any replica, are not stored.
func (c *Cache[V]) Delete(ctx context.Context, key string) error {
	return c.write(ctx, "deleting", key, func(b rueidis.Builder) rueidis.Completed {
		return b.Eval().Script(deleteScript).Numkeys(1).Key(c.cfg.Prefix + key).Build()
	})
}

func (c *Cache[V]) write(ctx context.Context, doing, key string, command func(rueidis.Builder) rueidis.Completed) error {
	// Even a write that fails may take effect, or mean that a load is out of date.
	defer c.copies.drop(key)
	// The report of one's own write follows its reply. The PING waits it out, so
	// that it does not void the ticket of the caller's next read.
	_, route := c.remote.locate(c.cfg.Prefix + key)
	_, err := c.remote.do(ctx, route.conn, func(b rueidis.Builder) (_, _ rueidis.Completed) {
		return command(b), b.Ping().Build()
	})
	if err != nil {
		return c.failed(doing, key, err)
	}
	return nil
}

// encoded is a value as the server will hold it.
type encoded struct {
	key, data string
	ttl       time.Duration
}

func (c *Cache[V]) encode(key string, value V) (encoded, error) {
	data, err := c.cfg.Codec.Encode(value)
	if err != nil {
		return encoded{}, c.failed("encoding", key, err)
	}
	return encoded{c.cfg.Prefix + key, string(data), c.cfg.TTL}, nil
}

func (e encoded) set(b rueidis.Builder, options ...string) rueidis.Completed {
	set := b.Arbitrary("SET").Keys(e.key).Args(e.data).Args(options...)
	if e.ttl != 0 {
		set = set.Args("PX", strconv.FormatInt((e.ttl-1).Milliseconds()+1, 10))
	}
	return set.Build()
}
