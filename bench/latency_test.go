package bench

import (
	"fmt"
	"slices"
	"testing"
	"time"
)

// BenchmarkLatency times each Set of a new key by one goroutine, while the
// cache grows from empty to its limit, and while it evicts. Every figure
// includes one reading of the clock.
func BenchmarkLatency(b *testing.B) {
	large, small := scaled(10_000_000), scaled(100_000)
	b.Run(fmt.Sprint("phase=growing/entries=", large), func(b *testing.B) { setLatency(b, large, 0, large) })
	b.Run(fmt.Sprint("phase=evicting/entries=", small), func(b *testing.B) { setLatency(b, small, 2*small, 10*small) })
}

func setLatency(b *testing.B, limit, before, timed int) {
	b.Helper()
	took := make([]time.Duration, timed)
	clear(took) // Takes the page faults now, not during the first contender's turn.
	forEach(b, ints, func(b *testing.B, who intContender) {
		c := who.Open(intConfig{Entries: limit, Grow: true})
		defer c.Close()
		setRange(c, 0, before)
		start, last := time.Now(), time.Duration(0)
		for i := range took {
			setNth(c.Set, before+i)
			now := time.Since(start)
			took[i], last = now-last, now
		}
		c.Settle()
		slices.Sort(took)
		for unit, quantile := range map[string]float64{"p50-ns": 0.5, "p99-ns": 0.99, "p99.9-ns": 0.999, "max-ns": 1} {
			b.ReportMetric(float64(took[int(quantile*float64(timed-1))]), unit)
		}
	})
}
