package reuse

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// afterAScan returns a full segment, and a key that trial has just evicted.
func afterAScan() (s *segment, evicted int) {
	s = newSegment(500, 500)
	for key := range 1000 {
		s.set(key, 1)
	}
	return s, 999 - s.count(trial) - 1
}

func TestAWantedKeyMovesTheShareOnce(t *testing.T) {
	returned, key := afterAScan()
	before := returned.share
	returned.set(key, 1)
	require.Greater(t, returned.share, before)

	missed, _ := afterAScan()
	for i := range 3 {
		require.False(t, missed.get(key))
		missed.set(2000+i, 1)
		require.Equal(t, returned.share, missed.share)
	}
	missed.set(key, 1)
	require.Equal(t, returned.share, missed.share)
}

func TestRefilledMissesSeldomWriteTheBox(t *testing.T) {
	s, _ := afterAScan()
	written := 0
	for key := 2000; key < 6000; key++ {
		before := s.box.Load().next.Load()
		if s.get(key); s.box.Load().next.Load() != before {
			written++
		}
		s.set(key, 1)
	}
	require.Less(t, written, 400)

	before := s.share
	for key := 20_000; key < 21_000; key++ {
		s.set(key, 1)
		s.get(key - 30)
	}
	require.Greater(t, s.share, before, "misses that are not refilled are heard again")
}

func TestMissNeedsNoLockAndNoMemory(t *testing.T) {
	new(Policy).Miss(1)
	s, key := afterAScan()
	require.Zero(t, testing.AllocsPerRun(100, func() { s.Miss(hashOf(key)) }))

	var readers sync.WaitGroup
	for range 2 {
		readers.Go(func() {
			for key := range 20_000 {
				s.Miss(hashOf(key))
			}
		})
	}
	for key := range 20_000 {
		s.set(key, 1)
	}
	readers.Wait()
	s.check(t)
}
