package expiry

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
	"weak"

	"github.com/dashcache/dashcache/internal/padding"
)

// slack is how long after a deadline the timer fires, so that one sweep takes
// many entries. A timer that is late by no more than twice this is left alone.
const slack = 250 * time.Millisecond

// Schedule orders a cache's indexes by their next deadline, and calls a function
// when one is due. Its timer does not keep it alive. Call Init first.
type Schedule struct {
	Clock
	sweep func()

	_     padding.Line
	next  atomic.Int64  // the earliest deadline
	owner atomic.Uint64 // of the index that has it

	_        padding.Line
	mu       sync.Mutex // guards the rest
	indexes  tournament
	alarm    *alarm
	wake     int64  // when the timer fires, or Never
	round    uint64 // tells the current timer from those that could not be stopped
	sweeping bool   // the timer's sweep is running, so no timer is set
}

// Init readies s. sweep runs on a goroutine of its own, one call at a time, and
// should sweep the indexes that are due.
func (s *Schedule) Init(sweep func()) {
	s.Clock.Init()
	s.sweep, s.wake = sweep, Never
	s.next.Store(Never)
}

// Next returns a time before which nothing expires.
func (s *Schedule) Next() int64 { return s.next.Load() }

// Due returns the owner of an index that needs a sweep at this time. It takes no lock,
// so while the schedule changes it may name another.
func (s *Schedule) Due(now int64) (owner uint64, ok bool) {
	ok = s.next.Load() <= now
	return s.owner.Load(), ok
}

// Armed reports whether a timer is set, or its sweep is running.
func (s *Schedule) Armed() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.wake != Never || s.sweeping
}

// Move makes x due at next.
func (s *Schedule) Move(x *Index, next int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if x.next == Never && next != Never {
		x.leaf = s.indexes.enter()
	}
	if next != Never {
		s.indexes.set(x.leaf, node{next, x.owner})
	} else if x.next != Never {
		s.indexes.leave(x.leaf)
	}
	x.next = next
	s.arm()
}

// arm brings next and the timer in line with the indexes.
func (s *Schedule) arm() {
	first := s.indexes.winner()
	next, owner := first.next, first.owner
	if next == Never {
		s.next.Store(Never)
		s.wake = Never
		s.round++
		s.alarm.stop()
		return
	}
	if s.owner.Load() != owner {
		s.owner.Store(owner)
	}
	if s.next.Load() != next {
		s.next.Store(next)
	}
	if s.sweeping || s.wake <= After(next, 2*slack) && s.wake != Never {
		return
	}
	s.renew() // to notice a testing/synctest bubble whose time matches the real one
	now := s.Now()
	wake := min(After(max(next, now), slack), Never-1)
	if wake >= s.wake {
		return // an overdue deadline must not put the timer off
	}
	if s.alarm == nil {
		s.alarm = new(alarm)
		runtime.AddCleanup(s, (*alarm).stop, s.alarm)
	}
	s.wake = wake
	s.round++
	self, round := weak.Make(s), s.round
	s.alarm.set(until(now, s.wake), func() {
		if s := self.Value(); s != nil {
			s.fire(round)
		}
	})
}

func (s *Schedule) fire(round uint64) {
	s.mu.Lock()
	current := s.round == round
	if current {
		s.wake, s.sweeping = Never, true
	}
	s.mu.Unlock()
	if !current {
		return
	}
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.sweeping = false
		s.arm()
	}()
	s.sweep()
}

// alarm holds at most one timer that can be stopped from anywhere.
//
// Touching a timer of a testing/synctest bubble from outside it, as a cleanup
// would, is fatal. So those are not kept, and fire to no effect.
type alarm struct {
	timer atomic.Pointer[time.Timer]
}

func (a *alarm) set(d time.Duration, f func()) {
	a.stop()
	timer := time.AfterFunc(d, f)
	if !isFake(time.Now()) {
		a.timer.Store(timer)
	}
}

func (a *alarm) stop() {
	if a == nil {
		return
	}
	if timer := a.timer.Swap(nil); timer != nil {
		timer.Stop()
	}
}
