package loader

import (
	"context"
	"sync/atomic"
	"time"
)

// loadContext is the context of a loader. It has the starter's values, but ends on
// its own terms.
//
// It is part of a call, and so costs nothing until somebody waits on it. From then
// on it stands for a context of the standard library, to which derived contexts
// attach without a goroutine.
type loadContext struct {
	starter  context.Context
	timeout  *timeout // nil if there is none
	std      atomic.Pointer[stdContext]
	canceled atomic.Bool
	detached atomic.Bool // the starter is not waiting
}

type timeout struct {
	deadline time.Time
	timer    *time.Timer
}

type stdContext struct {
	context.Context
	cancel context.CancelFunc
}

// blocks is a context key. It has a value in the context of this loader, and of
// those that it started and waits for: none of them can wait for it in turn.
type blocks struct{ loader *loadContext }

func (c *loadContext) Deadline() (deadline time.Time, ok bool) {
	if c.timeout == nil {
		return deadline, false
	}
	return c.timeout.deadline, true
}

func (c *loadContext) Done() <-chan struct{} { return c.standard().Done() }

func (c *loadContext) Err() error {
	if !c.watched() && !c.canceled.Load() && !c.late() {
		return nil
	}
	return c.standard().Err()
}

func (c *loadContext) Value(key any) any {
	if b, ok := key.(blocks); ok {
		if b.loader == c {
			return c
		}
		if c.detached.Load() {
			return nil
		}
	}
	if std := c.std.Load(); std != nil {
		return std.Value(key)
	}
	// Among the starter's values is the one by which context.Cause finds its cause.
	return context.WithoutCancel(c.starter).Value(key)
}

// String keeps fmt from reading fields that other goroutines write.
func (c *loadContext) String() string { return "dashcache.Load" }

func (c *loadContext) standard() *stdContext {
	std := c.std.Load()
	if std == nil {
		std = new(stdContext)
		if values := context.WithoutCancel(c.starter); c.timeout == nil {
			std.Context, std.cancel = context.WithCancel(values)
		} else {
			std.Context, std.cancel = context.WithDeadline(values, c.timeout.deadline)
		}
		if !c.std.CompareAndSwap(nil, std) {
			std.cancel()
			std = c.std.Load()
		}
	}
	// cancel may have come too early to see std.
	if c.canceled.Load() {
		std.cancel()
	}
	return std
}

func (c *loadContext) cancel() {
	c.canceled.Store(true)
	if std := c.std.Load(); std != nil {
		std.cancel()
	}
}

// watched reports whether anybody has waited on c, or derived a context that does.
func (c *loadContext) watched() bool { return c.std.Load() != nil }

// late reports whether the deadline has come.
func (c *loadContext) late() bool {
	return c.timeout != nil && time.Until(c.timeout.deadline) <= 0
}
