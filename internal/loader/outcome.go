package loader

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"
)

// outcome is how a call ended.
type outcome struct {
	err    error // if the call did not fail, nil or the loader's ErrNotFound
	failed bool
	// interrupted is set if the loader may have stopped for the sake of callers
	// who left. Its values are good, but its error and what it left out mean nothing.
	interrupted bool
}

// outcomeOf returns the outcome of a loader that has just returned err.
func (c *call) outcomeOf(err error) outcome {
	switch {
	case err == nil:
		return outcome{interrupted: c.ctx.canceled.Load()}
	case errors.Is(err, ErrNotFound):
		return outcome{err: err}
	}
	return outcome{err: err, failed: true, interrupted: c.ctx.canceled.Load() || c.causedByStarter(err)}
}

// reactionTime is how long a loader may take to return once a context that it uses
// has ended.
const reactionTime = 100 * time.Millisecond

// causedByStarter reports whether err seems to come from the starter's context,
// which a loader that is a closure easily uses in place of its own.
func (c *call) causedByStarter(err error) bool {
	ended := c.ctx.starter.Err()
	if ended == nil || !errors.Is(err, ended) {
		return false
	}
	if !errors.Is(ended, context.DeadlineExceeded) {
		return true
	}
	// A timeout of the loader's own gives the same error. Such a loader uses the
	// context that it was given, or at least fails at another time.
	deadline, _ := c.ctx.starter.Deadline()
	return !c.ctx.watched() && time.Since(deadline) < reactionTime
}

// crash is how user code on a call's goroutine failed to return.
type crash struct {
	err        error
	panicValue any // nil after runtime.Goexit
}

var errExited = errors.New("dashcache: the load's goroutine called runtime.Goexit")

// newCrash takes the result of recover. It logs a panic, since the starter that
// repeats it cannot show where it began.
func newCrash(recovered any) *crash {
	if recovered == nil {
		return &crash{err: errExited}
	}
	slog.Error("dashcache: panic in a load", "panic", recovered, "stack", string(debug.Stack()))
	return &crash{fmt.Errorf("dashcache: the load panicked: %v", recovered), recovered}
}

// repeat panics as the user code did, or else returns the error.
func (c *crash) repeat() error {
	if c.panicValue != nil {
		panic(c.panicValue)
	}
	return c.err
}
