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
	// fetch calls the loader.
	fetch() outcome
	// quick reports whether tryStore is likely to succeed, with nothing to notify.
	quick() bool
	// tryStore is store for a quick job, unless that would wait or run user code.
	tryStore() bool
	// store stores the results, if [call.commit] allows.
	store(out outcome)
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
	committed bool // used by one goroutine at a time: whichever runs the call

	released bool
	mu       sync.Mutex    // guards released and ready
	ready    chan struct{} // releases the joiners; made by the first to wait
	outcome                // set before they are released

	done  chan struct{} // releases the starter, or by a send hands it the rest; nil in a refresh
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
	returned := false
	defer c.guard(j, &returned)
	out := j.fetch()
	returned = true
	if !c.handOver(j, out) {
		growStack(false)
		c.complete(j, out)
	}
}

// handOver leaves the rest of a quick call to the starter, if that is waiting. Its stack
// has room, where a new one would have to grow.
func (c *call) handOver(j job, out outcome) bool {
	if c.done == nil || !j.quick() || !c.commit() {
		return false
	}
	c.outcome = out
	select {
	case c.done <- struct{}{}:
		return true
	default:
		return false
	}
}

// complete is all that follows the loader.
func (c *call) complete(j job, out outcome) {
	returned := false
	defer c.guard(j, &returned)
	if !out.failed {
		j.store(out)
	}
	if returned = true; c.commit() {
		c.finish(j, out)
	}
}

// guard fails the call if user code did not return. It must be deferred.
func (c *call) guard(j job, returned *bool) {
	if *returned {
		return
	}
	if crashed := newCrash(recover()); c.commit() {
		c.crash = crashed
		c.finish(j, outcome{err: crashed.err, failed: true})
	}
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
func (c *call) awaitAsStarter(ctx context.Context, j job) error {
	handed, err := await(ctx, c.done)
	c.ctx.detached.Store(true)
	if handed && (c.failed || j.tryStore()) {
		c.done = nil
		c.finish(j, c.outcome)
	} else if handed { // it may take long after all, and the starter must be free to leave
		go c.complete(j, c.outcome)
		_, err = await(ctx, c.done)
	}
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
	_, err := await(ctx, ready)
	return err
}

// await waits for event to be sent on or closed, and reports which.
func await(ctx context.Context, event <-chan struct{}) (sent bool, err error) {
	ended := ctx.Done()
	if ended == nil {
		_, sent = <-event
		return sent, nil
	}
	select {
	case _, sent = <-event:
		return sent, nil
	case <-ended:
		return false, ctx.Err()
	}
}
