//go:build unix

package bench

import (
	"fmt"
	"runtime/debug"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/bench/internal/keys"
)

// BenchmarkSweep is the processor time that it takes to write and reclaim one
// short-lived entry, when a thousand a second trickle in among long-lived ones.
// If sweeping costs in proportion to what expires, both sizes show the same.
// Sweeps run on the cache's own timers, so this takes real seconds.
func BenchmarkSweep(b *testing.B) {
	for _, longLived := range []int{scaled(10_000), scaled(1_000_000)} {
		b.Run(fmt.Sprint("entries=", longLived), func(b *testing.B) {
			forEach(b, ints.only("otter"), func(b *testing.B, who intContender) {
				trickle(b, who, longLived)
			})
		})
	}
}

func trickle(b *testing.B, who intContender, longLived int) {
	b.Helper()
	const perTick, tick = 100, 100 * time.Millisecond
	shortLived := perTick * scaled(32)
	c := who.Open(intConfig{Entries: longLived + shortLived, TTL: time.Hour})
	defer c.Close()
	setRange(c, 0, longLived)
	debug.FreeOSMemory() // Leaves the runtime no background work to be billed for.

	before, start, ticks := cpuTime(b), time.Now(), time.Tick(tick)
	for i := range shortLived {
		if i%perTick == 0 {
			<-ticks
		}
		c.SetWithTTL(keys.Nth(uint64(longLived+i)), 0, tick)
	}
	for c.Len() > longLived {
		if (<-ticks).Sub(start) > time.Minute {
			b.Fatal("expired entries were not reclaimed")
		}
	}
	b.ReportMetric(float64(cpuTime(b)-before)/float64(shortLived), "cpu-ns/expiry")
}

// cpuTime returns the processor time that all threads have used.
func cpuTime(b *testing.B) time.Duration {
	b.Helper()
	var usage syscall.Rusage
	require.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
