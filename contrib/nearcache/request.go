package nearcache

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/redis/rueidis"
)

// maxRedirects allows for two nodes that point at each other until gossip settles
// it. The pauses between them add up to a quarter of a second.
const maxRedirects = 10

// request builds a command about one key, and one that is sent right behind it.
type request func(rueidis.Builder) (command, follower rueidis.Completed)

// response has the replies to a request. The follower's may be an error.
type response struct {
	reply, followUp rueidis.RedisResult
	redirected      bool
}

// do sends a request on c, and follows a cluster's redirects. It fails at once if
// c has ended.
func (r *remote) do(ctx context.Context, c *conn, build request) (_ response, err error) {
	if err := ctx.Err(); err != nil {
		return response{}, err
	}
	defer func() { r.count(err) }()

	cl := r.cluster.Load()
	if cl != nil && c.address != "" && errors.Is(c.err(), errNotYet) { // a new owner is no outage
		if c, err = cl.connTo(ctx, c.address); err != nil {
			return response{}, err
		}
	}
	for redirects, asking := 0, false; ; redirects++ {
		replies, err := c.send(ctx, build, asking)
		if err != nil {
			return response{}, err
		}
		if err = c.refusal(replies[0]); err == nil {
			return response{replies[0], replies[1], redirects > 0}, nil
		}
		var address string
		if address, asking = redirect(err); address == "" || cl == nil {
			return response{}, err
		}
		if redirects == maxRedirects {
			return response{}, unavailable(fmt.Errorf("too many redirects: %w", err))
		}
		if !asking {
			c.nudge() // the routes are out of date
		}
		if redirects >= 2 {
			if err := sleep(ctx, time.Millisecond<<(redirects-2)); err != nil {
				return response{}, err
			}
		}
		if c, err = cl.connTo(ctx, resolve(address, c.address)); err != nil {
			return response{}, err
		}
	}
}

// send returns the two replies to a request, or a refusal of ASKING in their place.
func (c *conn) send(ctx context.Context, build request, asking bool) ([]rueidis.RedisResult, error) {
	if err := c.err(); err != nil {
		return nil, err
	}
	b := c.client.B()
	command, follower := build(b)
	if !asking {
		return c.do(ctx, command, follower)
	}
	replies, err := c.do(ctx, b.Asking().Build(), command, follower)
	if err != nil || replies[0].Error() != nil {
		return replies, err
	}
	return replies[1:], nil
}

// redirect returns where err sends a command, or "", and whether only for once.
func redirect(err error) (address string, asking bool) {
	reply, ok := rueidis.IsRedisErr(err)
	if !ok {
		return "", false
	}
	if address, asking = reply.IsAsk(); !asking {
		address, _ = reply.IsMoved()
	}
	return address, asking
}

// resolve completes an address that the node at source gave. No host means its own.
func resolve(address, source string) string {
	if host, port, err := net.SplitHostPort(address); err == nil && host == "" {
		host, _, _ = net.SplitHostPort(source)
		return net.JoinHostPort(host, port)
	}
	return address
}
