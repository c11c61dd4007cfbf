package bench

import (
	"math"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/cpu"
)

// BenchmarkRoundTrip is the time for a cache line to go to another core and
// come back. Every contended write pays part of it, and on a virtual machine it
// changes with where the cores are placed, so it belongs beside any result.
func BenchmarkRoundTrip(b *testing.B) {
	ns := roundTrip(int64(b.N))
	if math.IsNaN(ns) {
		b.Skip("needs two cores")
	}
	b.ReportMetric(ns, "ns/op")
}

// roundTrip returns the mean nanoseconds of n trips, or NaN on one core.
func roundTrip(n int64) float64 {
	if min(runtime.GOMAXPROCS(0), runtime.NumCPU()) < 2 {
		return math.NaN()
	}
	var line struct {
		_    cpu.CacheLinePad
		turn atomic.Int64
		_    cpu.CacheLinePad
	}
	var start time.Time
	var wg sync.WaitGroup
	for side := range int64(2) {
		wg.Go(func() {
			for mine := side; mine < 2*(n+1); {
				if line.turn.Load() != mine {
					continue
				}
				if mine == 2 { // The first trip waited for both sides to start.
					start = time.Now()
				}
				line.turn.Store(mine + 1)
				mine += 2
			}
		})
	}
	wg.Wait()
	return float64(time.Since(start)) / float64(n)
}
