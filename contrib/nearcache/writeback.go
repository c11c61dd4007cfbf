package nearcache

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/redis/rueidis"
)

// maxBatch bounds how long one transaction keeps the server busy.
const maxBatch = 256

// pending is a loaded value on its way to the server.
type pending struct {
	encoded
	slot uint16
	void *atomic.Bool // of the load's ticket
	done chan error
}

// writeBack stores p, unless its ticket is void by then. c must track its key.
func (c *conn) writeBack(p *pending) error {
	if p.void.Load() {
		return nil
	}
	timeout := time.After(c.timeout)
	for queue := c.writeBacks; ; {
		select {
		case queue <- p:
			queue = nil
		case err := <-p.done:
			return err
		case <-c.ctx.Done():
			return c.err()
		case <-timeout:
			return unavailable(fmt.Errorf("not done within %v", c.timeout))
		}
	}
}

// committer writes the values whose keys have not changed. A change before WATCH
// has voided its ticket by the time WATCH is answered. A change after it aborts
// the transaction, which is then tried again without that key.
//
// A connection can have only one transaction under watch, and in a cluster that
// is for one slot. So each round trip commits one batch and watches the next.
type committer struct {
	*conn
	queue, watched []*pending
	barred         bool // the last MULTI or EXEC was not permitted
}

// commitWriteBacks runs for the life of c.
func (c *conn) commitWriteBacks() {
	for w := (committer{conn: c}); w.gather(); {
		w.round()
	}
}

// gather waits for work, and says whether the connection goes on.
func (w *committer) gather() bool {
	if len(w.queue)+len(w.watched) == 0 {
		select {
		case p := <-w.writeBacks:
			w.queue = append(w.queue, p)
		case <-w.ctx.Done():
		}
	}
	for more := true; more && len(w.queue) < maxBatch; {
		select {
		case p := <-w.writeBacks:
			w.queue = append(w.queue, p)
		default:
			more = false
		}
	}
	return w.err() == nil
}

// nextBatch takes from the queue the values in the slot of its first.
func (w *committer) nextBatch() (batch []*pending) {
	w.queue = slices.DeleteFunc(dismissVoid(w.queue), func(p *pending) bool {
		taken := len(batch) == 0 || p.slot == batch[0].slot
		if taken {
			batch = append(batch, p)
		}
		return taken
	})
	return batch
}

func (w *committer) round() {
	batch, next := dismissVoid(w.watched), w.nextBatch()
	w.watched = nil

	// Even an empty transaction is needed. It ends the last watch, and shows that
	// MULTI is permitted: were it not, the next round's writes would run unguarded.
	b := w.client.B()
	commands := rueidis.Commands{b.Multi().Build()}
	for _, p := range batch {
		commands = append(commands, p.set(b, "NX")) // in case that right was withdrawn just now
	}
	commands = append(commands, b.Exec().Build())
	exec := len(commands) - 1
	watching := len(next) > 0 && !w.barred // or else nothing could end the watch
	if watching {
		keys := make([]string, len(next))
		for i, p := range next {
			keys[i] = p.key
		}
		commands = append(commands, b.Watch().Key(keys...).Build())
	}
	replies, err := w.do(context.Background(), commands...)
	if err != nil {
		return // the connection has ended, which the loads see for themselves
	}

	if aborted := rueidis.IsRedisNil(replies[exec].Error()); aborted {
		w.queue = append(w.queue, batch...)
	} else {
		finish(batch, w.refusal(replies[:exec+1]...))
	}

	// With writes in it, EXEC may also fail for their sake.
	guardErr := w.refusal(replies[0])
	if guardErr == nil && len(batch) == 0 {
		guardErr = w.refusal(replies[exec])
	}
	switch w.barred = guardErr != nil; {
	case w.barred:
		finish(next, guardErr)
	case !watching:
		w.queue = append(w.queue, next...)
	case replies[exec+1].Error() != nil:
		finish(next, w.refusal(replies[exec+1]))
	default:
		w.watched = next
	}
}

func dismissVoid(batch []*pending) []*pending {
	return slices.DeleteFunc(batch, func(p *pending) bool {
		void := p.void.Load()
		if void {
			p.done <- nil
		}
		return void
	})
}

// finish does not follow a redirect: the key may have changed on the other node,
// which was not tracking it.
func finish(batch []*pending, err error) {
	if isRedirect(errorCode(err)) {
		err = nil
	}
	for _, p := range batch {
		p.done <- err
	}
}
