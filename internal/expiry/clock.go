// Package expiry finds what has expired without looking at what has not.
//
// An [Index] keeps, for each few slots of a segment, a time before which none
// of them expires. A [Schedule] orders the indexes, and keeps a timer for the
// earliest. These times are only lower bounds: removing an entry or extending
// its deadline costs nothing, and the next sweep puts the bound right.
package expiry

import (
	"math"
	"sync/atomic"
	"time"

	"github.com/dashcache/dashcache/internal/ticks"
)

// Never is a deadline that does not come.
const Never = math.MaxInt64

const (
	// The horizon is set this far ahead. The ticks for which it is then trusted
	// last a fifth of that at most, which leaves room for cores that disagree.
	horizonLead = 125 * time.Millisecond
	trustedPart = 40 // of a second
	// renewAfter is less than those ticks take on the fastest counter.
	renewAfter = 500 * time.Microsecond
)

// Clock tells monotonic time, as nanoseconds since Init.
//
// Most deadlines are far off, and [Clock.Far] can say so without the system's
// clock: while the processor's counter is within window of since, the time is
// before horizon. Unlike a time that a goroutine keeps fresh, that still holds
// after the process was paused.
type Clock struct {
	start   time.Time
	window  atomic.Uint64 // 0 if there is no counter, or fake time was seen
	since   atomic.Uint64
	horizon atomic.Int64 // only rises, so it suits any since that was stored before
}

// Init starts the clock.
func (c *Clock) Init() {
	c.start = time.Now()
	c.window.Store(ticks.MinRate() / trustedPart)
	c.renew()
}

// Now returns the time.
func (c *Clock) Now() int64 {
	now := int64(time.Since(c.start))
	// Unsigned, so that the leap back into a testing/synctest bubble is seen too.
	if uint64(now-c.horizon.Load()+int64(horizonLead)) > uint64(renewAfter) && c.window.Load() != 0 {
		c.renew()
	}
	return now
}

func (c *Clock) renew() {
	since, now := ticks.Now(), time.Now()
	if isFake(now) {
		c.window.Store(0)
		return
	}
	horizon := int64(now.Sub(c.start) + horizonLead)
	for old := c.horizon.Load(); old < horizon && !c.horizon.CompareAndSwap(old, horizon); {
		old = c.horizon.Load()
	}
	c.since.Store(since)
}

// isFake reports whether now was read in a testing/synctest bubble, where time has
// no monotonic reading for Round to strip.
func isFake(now time.Time) bool { return now == now.Round(0) } //nolint:staticcheck // Equal ignores that reading

// Far reports that t is certainly more than margin away. If it does not, ask
// [Clock.Now], which also lets it answer again.
func (c *Clock) Far(t int64, margin time.Duration) bool {
	since := c.since.Load()
	return t > c.horizon.Load()+int64(margin) && ticks.Now()-since < c.window.Load()
}

// IsDue reports whether a deadline has come. For one that is far off it reads no clock.
func (c *Clock) IsDue(t int64) bool { return t != Never && !c.Far(t, 0) && t <= c.Now() }

// A Cutoff is the time at which it was first used. A caller that sweeps only what
// was due by then comes to an end, however fast more deadlines pass.
type Cutoff struct {
	Time int64
	set  bool
}

// Passed reports whether a deadline had come by the cutoff. For one that is far
// off it reads no clock.
func (c *Clock) Passed(t int64, by *Cutoff) bool {
	if t == Never {
		return false
	}
	if !by.set {
		if c.Far(t, 0) {
			return false
		}
		by.Time, by.set = c.Now(), true
	}
	return t <= by.Time
}

// Time converts a reading. [Never] becomes the zero time.
func (c *Clock) Time(t int64) time.Time {
	if t == Never {
		return time.Time{}
	}
	return c.start.Add(time.Duration(t))
}

// After returns t plus d, which is not negative, or [Never] if that is too far.
func After(t int64, d time.Duration) int64 {
	if int64(d) >= Never-max(t, 0) {
		return Never
	}
	return t + int64(d)
}

// until returns how long it is from now to a time that is no earlier. now is
// negative if a clock from outside a testing/synctest bubble is read inside one.
func until(now, t int64) time.Duration {
	if now < 0 && t > Never+now {
		return Never
	}
	return time.Duration(t - now)
}
