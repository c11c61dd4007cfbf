package store

import (
	"math"
	"time"

	"github.com/dashcache/dashcache/internal/expiry"
	"github.com/dashcache/dashcache/internal/table"
)

// Forever is a TTL that never runs out.
const Forever = time.Duration(math.MaxInt64)

const (
	// dead replaces a deadline that someone saw pass. A goroutine that read the
	// clock earlier then fails to extend it, so the entry cannot come back.
	dead = math.MinInt64

	// A read extends an idle deadline by a little too much, so that the reads
	// that follow need not write.
	idleSlackDivisor = 64
	maxIdleSlack     = time.Second
)

// Whether a look at an entry restarts its idle time.
const (
	look  = false
	renew = true
)

func orForever(d time.Duration) time.Duration {
	if d == 0 {
		return Forever
	}
	return d
}

func deadlineOf(e *header) int64 {
	if e.Has(table.Timed) {
		return e.Deadline().Load()
	}
	return expiry.Never
}

// limitOf returns the deadline that no read of e can extend.
func limitOf(e *header) int64 {
	if e.Has(table.Renewable) {
		return e.Renewal().Limit
	}
	return deadlineOf(e)
}

func (c *core) expired(e *header) bool { return e.Has(table.Timed) && !c.alive(e, look) }

// alive reports whether the deadline of a timed entry is still to come. Every
// operation judges expiry by it.
func (c *core) alive(e *header, renewing bool) bool {
	d := e.Deadline()
	deadline, margin := d.Load(), time.Duration(0)
	if renewing = renewing && c.idleTTL != Forever && deadline != e.Renewal().Limit; renewing {
		margin = c.idleMargin
	}
	if deadline == dead || deadline == expiry.Never || c.schedule.Far(deadline, margin) {
		return deadline != dead
	}
	for now := c.schedule.Now(); deadline != dead; deadline = d.Load() {
		next := int64(dead)
		if now < deadline {
			if !renewing {
				return true
			}
			limit, idle := e.Renewal().Limit, expiry.After(now, c.idleTTL)
			if deadline >= min(idle, limit) {
				return true
			}
			next = min(expiry.After(idle, min(c.idleTTL/idleSlackDivisor, maxIdleSlack)), limit)
		}
		if d.CompareAndSwap(deadline, next) {
			return next != dead
		}
	}
	return false
}

// extend moves the deadline of e to at least until, unless it was seen to pass.
func extend(e *header, until int64) bool {
	for {
		deadline := deadlineOf(e)
		if deadline == dead || deadline >= until || e.Deadline().CompareAndSwap(deadline, until) {
			return deadline != dead
		}
	}
}

// layoutFor returns the words that an entry needs. base is the entry that its value
// was derived from, if any.
func (c *core) layoutFor(terms Terms, base *header) (layout table.Layout) {
	switch {
	case c.renewable:
		layout = table.Timed | table.Renewable
	case terms.TTL != Forever && terms.TTL != keepTTL, base != nil && base.Has(table.Timed):
		layout = table.Timed
	}
	if terms.Cost != 1 {
		layout |= table.Costed
	}
	return layout
}

// initTimes starts the lifetime of a timed entry that nobody else can see yet.
func (c *core) initTimes(e *header, ttl time.Duration, base *header) {
	if ttl == keepTTL && !c.renewable {
		e.InitDeadline(deadlineOf(base))
		return
	}
	now := c.schedule.Now()
	limit := expiry.After(now, ttl)
	if ttl == keepTTL {
		limit = limitOf(base)
	}
	if !c.renewable {
		e.InitDeadline(limit)
		return
	}
	e.InitDeadline(min(limit, expiry.After(now, c.idleTTL)))
	e.Renewal().Limit = limit
	e.Renewal().Refresh.Store(expiry.After(now, c.refreshAfter))
}
