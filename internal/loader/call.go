package loader

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

var errCycle = errors.New("dashcache: a loader asked for a key that it is itself loading")

// job is the part of a call that knows its keys and values.
type job interface {
	// work calls the loader, and stores the results if [call.commit] allows.
	work() outcome
	// retire unlists the flights and counts the call.
	retire(failed bool)
	// notify runs what the store deferred.
	notify()
}

// call is one call of a loader.
type call struct {
	ctx       loadContext
	waiters   atomic.Int32 // when the last one leaves, ctx is cancelled
	refresh   bool
	committed bool // only the call's goroutine uses it

	released bool
	mu       sync.Mutex    // guards released and ready
	ready    chan struct{} // releases the joiners; made by the first to wait
	outcome                // set before they are released

	done  chan struct{} // releases the starter; nil in a refresh
	crash *crash        // set before done is closed
}

// init readies c to be joined. Unless c is a refresh, its starter must go on to wait.
func (c *call) init(starter context.Context, limit time.Duration, refresh bool) {
	c.ctx.starter, c.refresh = starter, refresh
	if refresh {
		c.ctx.detached.Store(true)
	} else {
		c.done = make(chan struct{})
		c.join()
	}
	if limit > 0 {
		c.join() // and never leave, so that the call runs on without its callers
	}
}

// start runs j on a goroutine of its own, so that every caller is free to leave.
func (c *call) start(j job, limit time.Duration) {
	if limit > 0 {
		c.ctx.timeout = &timeout{deadline: time.Now().Add(limit)}
		c.ctx.timeout.timer = time.AfterFunc(limit, func() { c.expire(j) })
	}
	go c.run(j)
}

// growStack makes room for storing a value. If a stack must grow, doing it this near
// the top is several times cheaper, since the runtime adjusts every frame.
//
//go:noinline
func growStack(use bool) {
	if use {
		var room [1536]byte
		runtime.KeepAlive(&room)
	}
}

func (c *call) run(j job) {
	growStack(false)
	var out outcome
	returned := false
	defer func() {
		var crashed *crash
		if !returned {
			crashed = newCrash(recover())
			out = outcome{err: crashed.err, failed: true}
		}
		if c.commit() {
			c.crash = crashed
			c.finish(j, out)
		}
	}()
	out = j.work()
	returned = true
}

// commit reports whether the call's goroutine is in time to decide the outcome.
// Once it is, the deadline no longer applies.
func (c *call) commit() bool {
	if !c.committed {
		c.committed = c.ctx.timeout == nil || !c.ctx.late() && c.ctx.timeout.timer.Stop()
	}
	return c.committed
}

// finish ends a call that committed.
func (c *call) finish(j job, out outcome) {
	j.retire(out.failed)
	c.ctx.cancel()
	c.releaseJoiners(out)

	returned := false
	defer func() {
		if !returned {
			if r := recover(); r != nil || c.crash == nil {
				c.crash = newCrash(r)
			}
		}
		c.releaseStarter()
	}()
	j.notify()
	returned = true
}

// expire ends a call at its deadline. Its context sees the deadline for itself.
func (c *call) expire(j job) {
	j.retire(true)
	c.releaseJoiners(outcome{err: context.DeadlineExceeded, failed: true})
	c.releaseStarter()
}

func (c *call) releaseJoiners(out outcome) {
	c.mu.Lock()
	c.outcome, c.released = out, true
	if c.ready != nil {
		close(c.ready)
	}
	c.mu.Unlock()
}

func (c *call) releaseStarter() {
	if c.done != nil {
		close(c.done)
	}
}

func (c *call) join() { c.waiters.Add(1) }

// leave undoes a join. It can be left out once the call has finished.
func (c *call) leave() {
	if c.waiters.Add(-1) == 0 {
		c.ctx.cancel()
	}
}

// awaitAsStarter waits for c and its listener, as a writer does for its own. It
// returns the error of a call that failed, and repeats its panic.
func (c *call) awaitAsStarter(ctx context.Context) error {
	err := await(ctx, c.done)
	c.ctx.detached.Store(true)
	switch {
	case err != nil:
		c.leave()
		return err
	case c.crash != nil:
		return c.crash.repeat()
	case c.failed:
		return c.err
	}
	return nil
}

// awaitAsJoiner waits for the outcome of c. After an error, the caller must leave.
func (c *call) awaitAsJoiner(ctx context.Context) error {
	c.mu.Lock()
	if c.released {
		c.mu.Unlock()
		return nil
	}
	if c.ready == nil {
		c.ready = make(chan struct{})
	}
	ready := c.ready
	c.mu.Unlock()

	if ctx.Value(blocks{&c.ctx}) != nil {
		return errCycle
	}
	return await(ctx, ready)
}

func await(ctx context.Context, event <-chan struct{}) error {
	ended := ctx.Done()
	if ended == nil {
		<-event
		return nil
	}
	select {
	case <-event:
		return nil
	case <-ended:
		return ctx.Err()
	}
}
