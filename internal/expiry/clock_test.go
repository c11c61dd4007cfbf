package expiry

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/dashcache/dashcache/internal/ticks"
)

func TestClockCountsFromItsStart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var c Clock
		c.Init()
		time.Sleep(time.Hour)
		assert.EqualValues(t, time.Hour, c.Now())
		assert.Equal(t, time.Now().Add(5), c.Time(c.Now()+5))
		assert.Zero(t, c.Time(Never))
	})
}

func TestFarAnswersOnlyWhereThereIsACounter(t *testing.T) {
	var c Clock
	c.Init()
	far := func() bool { return c.Far(c.Now()+int64(time.Hour), time.Minute) }
	if ticks.MinRate() == 0 {
		assert.False(t, far())
		return
	}
	assert.Eventually(t, far, time.Minute, time.Millisecond)
	assert.False(t, c.Far(c.Now()+int64(time.Hour), time.Hour))
}

// Nothing renews the horizon meanwhile, as in a process that was stopped.
func TestFarLapsesBeforeItsHorizon(t *testing.T) {
	var c Clock
	c.Init()
	time.Sleep(time.Until(c.Time(c.horizon.Load())))
	assert.False(t, c.Far(Never, 0))
}

func TestFarNeverAnswersOnceFakeTimeWasSeen(t *testing.T) {
	var inside, outside Clock
	outside.Init()
	synctest.Test(t, func(t *testing.T) {
		inside.Init()
		outside.Now()
		assert.False(t, inside.Far(Never, 0))
		assert.False(t, outside.Far(Never, 0))
	})
	outside.Now()
	assert.False(t, outside.Far(Never, 0))
}

func TestAfterSaturates(t *testing.T) {
	for _, tc := range []struct{ t, d, want int64 }{
		{5, 0, 5},
		{5, 7, 12},
		{-5, 7, 2},
		{5, Never - 6, Never - 1},
		{5, Never - 5, Never},
		{5, Never - 4, Never},
		{-5, Never, Never},
		{Never, 0, Never},
		{Never, Never, Never},
	} {
		assert.Equal(t, tc.want, After(tc.t, time.Duration(tc.d)), "%+v", tc)
	}
}

func TestUntilSaturates(t *testing.T) {
	for _, tc := range []struct{ now, t, want int64 }{
		{5, 12, 7},
		{-12, -5, 7},
		{-5, 5, 10},
		{0, Never - 1, Never - 1},
		{-5, Never - 1, Never},
	} {
		assert.EqualValues(t, tc.want, until(tc.now, tc.t), "%+v", tc)
	}
}
