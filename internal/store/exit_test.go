package store

import (
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestAListenerThatAlwaysExitsPilesUpNoGoroutines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const entries = 200 * sweepBatch
		before, most, calls := runtime.NumGoroutine(), 0, 0
		s := newStore(t, Options{TTL: time.Second}, Funcs[int, int]{OnRemove: func(int, int, Cause) {
			most, calls = max(most, runtime.NumGoroutine()), calls+1
			runtime.Goexit()
		}})
		for i := range entries {
			put(s, i, i)
		}
		time.Sleep(2 * time.Second)
		synctest.Wait()
		assert.Equal(t, entries, calls)
		assert.Less(t, most-before, 20, "a few may be on their way out")
	})
}
