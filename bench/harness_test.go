package bench

import (
	"flag"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/bench/internal/keys"
)

// batch is how many operations a goroutine claims at once: enough to make the
// shared cursor cost nothing, and few enough that all finish together.
const batch = 4096

// inBatches shares the operations numbered from 0 to n among goroutines. Each
// claims the next batch that nobody has had, so no two walk the same keys in
// lockstep, however their speeds differ. Once the time is up no more are
// claimed. It returns how many operations were done.
func inBatches(goroutines, n int, limit time.Duration, do func(from, to int)) int {
	start := time.Now()
	var cursor atomic.Int64
	var wg sync.WaitGroup
	for range goroutines {
		wg.Go(func() {
			for {
				from := int(cursor.Add(batch)) - batch
				if from >= n {
					return
				}
				do(from, min(from+batch, n))
				if time.Since(start) >= limit {
					return
				}
			}
		})
	}
	wg.Wait()
	return min(int(cursor.Load()), n)
}

// scaled shrinks a size under -short.
func scaled(n int) int {
	if testing.Short() {
		return n / 32
	}
	return n
}

var round = flag.Uint("round", 0, "rotate the order of the contenders by `n` places")

// inOrder lets a different contender go first in each round.
func inOrder[T any](all []T) []T {
	first := *round % uint(len(all))
	return slices.Concat(all[first:], all[:first])
}

// isolate runs one contender's turn, then sees its goroutines out and its
// garbage collected, so that the next contender pays for neither.
func isolate(b *testing.B, turn func()) {
	b.Helper()
	before := runtime.NumGoroutine()
	turn()
	for start := time.Now(); runtime.NumGoroutine() > before; runtime.Gosched() {
		if time.Since(start) > time.Minute {
			b.Fatal("a closed cache left goroutines running")
		}
	}
	runtime.GC() // A sync.Pool keeps its contents through one collection.
	runtime.GC()
}

var garbage []byte

// warmHeap touches as much heap as the next collection allows. Otherwise a short
// sample of a cache that allocates would mostly time the kernel's page faults.
func warmHeap() {
	runtime.GC()
	m := memStats()
	const chunk = 64 << 10
	for n := m.HeapAlloc; n < m.NextGC; n += chunk {
		garbage = make([]byte, chunk)
		for i := 0; i < chunk; i += 4096 {
			garbage[i] = 1
		}
	}
	runtime.GC() // Or the collection that this set off would run on into the sample.
}

// forEach runs measure as a sub-benchmark for each contender. It is for the
// measurements that report figures of their own, in place of a time per run.
func forEach(b *testing.B, all []intContender, measure func(*testing.B, intContender)) {
	b.Helper()
	for _, who := range inOrder(all) {
		b.Run("cache="+who.Name, func(b *testing.B) {
			b.ReportMetric(0, "ns/op")
			for range b.N {
				isolate(b, func() { measure(b, who) })
			}
		})
	}
}

// setNth writes the i-th integer key.
func setNth(set func(key, value uint64), i int) {
	k := keys.Nth(uint64(i))
	set(k, k)
}

// setRange writes the integer keys numbered from up to to, and waits for them.
func setRange(c intCache, from, to int) {
	for i := from; i < to; i++ {
		setNth(c.Set, i)
	}
	c.Settle()
}

func memStats() (m runtime.MemStats) {
	runtime.ReadMemStats(&m)
	return m
}

func TestBatchesCoverEachOperationOnce(t *testing.T) {
	for _, n := range []int{1, batch, 5*batch + 3} {
		done := make([]atomic.Int32, n)
		counted := inBatches(4, n, untimed, func(from, to int) {
			for i := from; i < to; i++ {
				done[i].Add(1)
			}
		})
		require.Equal(t, n, counted)
		for i := range done {
			require.EqualValues(t, 1, done[i].Load(), "operation %d of %d", i, n)
		}
	}
}

func TestBatchesStopWhenTheTimeIsUp(t *testing.T) {
	var done atomic.Int64
	counted := inBatches(4, endless, 0, func(from, to int) { done.Add(int64(to - from)) })
	require.Equal(t, 4*batch, counted)
	require.EqualValues(t, counted, done.Load())
}
