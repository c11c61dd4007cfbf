package keylock_test

import (
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/internal/keylock"
)

func TestWaitersGoInOrderAfterALender(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var l keylock.Locks[int]
		var order []int
		follow := func(id int, turn *keylock.Turn) {
			go func() {
				turn.Wait()
				order = append(order, id)
				l.Unlock(0, 7)
			}()
		}
		require.Nil(t, l.Lock(0, 7))
		for id := 1; id <= 3; id++ {
			follow(id, l.Lock(0, 7))
		}
		require.Nil(t, l.Lend(0, 7, func() bool { return false }))
		follow(0, l.Lend(0, 7, func() bool { return true }))
		synctest.Wait()
		require.Empty(t, order)
		require.False(t, l.TryLock(0, 7))
		require.False(t, l.Locked(0, 8), "another key with the same hash")

		l.Unlock(0, 7)
		synctest.Wait()
		require.Equal(t, []int{0, 1, 2, 3}, order)
		require.False(t, l.Filter().MayHave(0))
		require.True(t, l.TryLock(0, 7))
	})
}

func TestALockHasOneHolder(t *testing.T) {
	const workers, rounds = 8, 2000
	var l keylock.Locks[int]
	var counts [3]int
	var wg sync.WaitGroup
	for range workers {
		wg.Go(func() {
			for i := range rounds * len(counts) {
				key := i % len(counts)
				if turn := l.Lock(0, key); turn != nil {
					turn.Wait()
				}
				counts[key]++
				l.Unlock(0, key)
			}
		})
	}
	wg.Wait()
	require.Equal(t, [3]int{workers * rounds, workers * rounds, workers * rounds}, counts)
}
