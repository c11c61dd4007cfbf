package expiry

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// table stands for a cache: segments of slots that hold nothing but deadlines.
type table struct {
	Schedule
	mu        sync.Mutex
	indexes   []*Index
	deadlines [][]int64
	visits    int
	sweeps    []time.Duration // when the timer fired
}

func newTable(segments, slots int) *table {
	tb := new(table)
	for owner := range uint64(segments) {
		tb.indexes = append(tb.indexes, NewIndex(owner, slots))
		tb.deadlines = append(tb.deadlines, slices.Repeat([]int64{Never}, slots))
	}
	tb.Init(func() {
		tb.mu.Lock()
		defer tb.mu.Unlock()
		tb.sweeps = append(tb.sweeps, time.Duration(tb.Now()))
		tb.removeDue(tb.Now())
	})
	return tb
}

func (tb *table) set(segment, slot int, deadline time.Duration) {
	tb.mu.Lock()
	defer tb.mu.Unlock()
	tb.deadlines[segment][slot] = int64(deadline)
	tb.Add(tb.indexes[segment], slot, int64(deadline))
}

func (tb *table) removeDue(now int64) {
	for owner, due := tb.Due(now); due; owner, due = tb.Due(now) {
		x, deadlines := tb.indexes[owner], tb.deadlines[owner]
		tb.Move(x, x.Sweep(now, 2*groupSlots, func(slot int) (int64, bool) {
			if tb.visits++; deadlines[slot] > now {
				return deadlines[slot], false
			}
			deadlines[slot] = Never
			return Never, true
		}))
	}
}

// sweepsAfter lets d pass, and returns when the timer has fired so far.
func (tb *table) sweepsAfter(d time.Duration) []time.Duration {
	time.Sleep(d)
	synctest.Wait()
	tb.mu.Lock()
	defer tb.mu.Unlock()
	return slices.Clone(tb.sweeps)
}

func TestSweepsMissNothing(t *testing.T) {
	for _, slots := range []int{1, groupSlots - 1, groupSlots, groupSlots + 1, 100} {
		synctest.Test(t, func(t *testing.T) {
			const segments = 5
			tb, random := newTable(segments, slots), rand.New(rand.NewPCG(1, 2))
			for now := range int64(300) {
				for range 3 {
					tb.set(random.IntN(segments), random.IntN(slots), time.Duration(now+random.Int64N(50)))
				}
				tb.removeDue(now)
				for i, deadlines := range tb.deadlines {
					for slot, deadline := range deadlines {
						if deadline <= now || !tb.Covers(tb.indexes[i], slot, deadline) {
							t.Fatalf("at %d, slot %d of %d holds the deadline %d", now, slot, slots, deadline)
						}
					}
				}
			}
		})
	}
}

func TestCoversNoticesAnUnlistedDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tb := newTable(1, 100)
		tb.set(0, 0, 10)
		assert.False(t, tb.Covers(nil, 0, 10))
		assert.False(t, tb.Covers(tb.indexes[0], 0, 9))
		assert.False(t, tb.Covers(tb.indexes[0], groupSlots, 10))
		tb.Drop(tb.indexes[0])
		assert.False(t, tb.Covers(tb.indexes[0], 0, 10))
	})
}

func TestASweepVisitsOnlyTheGroupsThatAreDue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const segments, slots, short = 200, 500, 50
		tb := newTable(segments, slots)
		for i := range segments * slots {
			tb.set(i/slots, i%slots, time.Hour)
		}
		for i := range short {
			tb.set(i*3, i*9, time.Duration(i)*time.Second)
		}
		assert.Len(t, tb.sweepsAfter(time.Minute), short)
		assert.Equal(t, short*groupSlots, tb.visits)
	})
}

func TestTheTimerFollowsTheEarliestDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tb := newTable(3, 10)
		assert.False(t, tb.Armed())
		tb.set(0, 0, time.Hour)
		tb.set(1, 0, time.Minute)
		tb.set(2, 0, time.Minute-slack) // too near to be worth a timer of its own
		assert.True(t, tb.Armed())
		assert.Equal(t, []time.Duration{time.Minute + slack, time.Hour + slack}, tb.sweepsAfter(24*time.Hour))
		assert.False(t, tb.Armed())
	})
}

func TestAnOverdueDeadlineDoesNotPutTheTimerOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tb := newTable(2, 10)
		time.Sleep(time.Minute)
		tb.set(0, 0, 0)
		for i := range time.Duration(100) {
			time.Sleep(slack / 10)
			tb.set(1, 0, time.Hour-i)
		}
		assert.Equal(t, []time.Duration{time.Minute + slack}, tb.sweepsAfter(0))
	})
}

func TestDropStopsTheTimerUntilTheNextAdd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tb := newTable(1, 10)
		tb.set(0, 0, time.Minute)
		tb.Drop(tb.indexes[0])
		assert.False(t, tb.Armed())
		assert.Empty(t, tb.sweepsAfter(time.Hour))
		tb.set(0, 0, 2*time.Hour)
		assert.Equal(t, []time.Duration{2*time.Hour + slack}, tb.sweepsAfter(24*time.Hour))
	})
}

func (tb *table) overdue() bool { return tb.Passed(tb.Next(), new(Cutoff)) }

func TestOverdueIsExact(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tb := newTable(1, 10)
		assert.False(t, tb.overdue())
		tb.set(0, 0, time.Minute)
		time.Sleep(time.Minute - 1)
		assert.False(t, tb.overdue())
		var earlier Cutoff
		assert.False(t, tb.Passed(tb.Next(), &earlier))
		time.Sleep(time.Nanosecond)
		assert.True(t, tb.overdue())
		assert.False(t, tb.Passed(tb.Next(), &earlier))
	})
}

func TestAnEmptyScheduleIsNeverOverdue(t *testing.T) {
	// By the zero clock it is as late as it can be.
	tb := newTable(1, 10)
	tb.start = time.Time{}
	require.EqualValues(t, int64(Never), tb.Now())
	assert.False(t, tb.overdue())
}

func TestASweepThatExitsIsTriedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tb := newTable(1, 10)
		sweep, failed := tb.sweep, false
		tb.sweep = func() {
			if !failed {
				failed = true
				runtime.Goexit()
			}
			sweep()
		}
		tb.set(0, 0, time.Minute)
		assert.Equal(t, []time.Duration{time.Minute + 2*slack}, tb.sweepsAfter(time.Hour))
	})
}

func TestARealTimerIsStoppedOnceItsScheduleIsDropped(t *testing.T) {
	tb := newTable(1, 10)
	tb.set(0, 0, time.Hour)
	alarm := tb.alarm
	require.NotNil(t, alarm.timer.Load())
	runtime.KeepAlive(tb)
	assert.Eventually(t, func() bool {
		runtime.GC()
		return alarm.timer.Load() == nil
	}, time.Minute, time.Millisecond)
}

// The bubble's time is then just what the clock would expect of the real one.
func TestABubbleThatSleepsToTheRealTimeIsNoticed(t *testing.T) {
	tb := newTable(1, 10)
	lastRead := tb.Time(tb.horizon.Load()).Add(-horizonLead)
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(lastRead))
		tb.set(0, 0, time.Minute)
		time.Sleep(time.Minute)
		assert.True(t, tb.overdue())
	})
}
