package expiry

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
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
