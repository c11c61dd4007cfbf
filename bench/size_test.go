package bench

import (
	"fmt"
	"math/bits"
	"runtime"
	"testing"
	"time"

	"github.com/dashcache/dashcache/bench/internal/keys"
)

// BenchmarkSize is the cost of a uniformly random hit and of an evicting Set,
// as the limit goes from ten thousand entries to ten million. One cache serves
// both, since filling it takes most of the time. Keys are computed on the way:
// a table of them would compete with the cache for the processor's caches.
func BenchmarkSize(b *testing.B) {
	all := ints.only("otter", "phuslu")
	for _, limit := range []int{scaled(10_000), scaled(100_000), scaled(1_000_000), scaled(10_000_000)} {
		b.Run(fmt.Sprint("entries=", limit), func(b *testing.B) {
			forEach(b, all, func(b *testing.B, who intContender) { costAtSize(b, who, limit) })
		})
	}
}

func costAtSize(b *testing.B, who intContender, limit int) {
	b.Helper()
	c := who.Open(intConfig{Entries: limit})
	defer c.Close()

	resident := limit * 4 / 5 // Short of the limit, so that no shard has evicted.
	setRange(c, 0, resident)
	b.ReportMetric(nsPerOp(scaled(5_000_000), func(from, to int) {
		for i := from; i < to; i++ {
			pick, _ := bits.Mul64(keys.Nth(uint64(i)), uint64(resident))
			c.Get(keys.Nth(pick))
		}
	}), "get-ns")

	// A whole turnover of the cache takes in the collections that it causes.
	written := limit * 11 / 10
	setRange(c, resident, written)
	b.ReportMetric(nsPerOp(max(limit, scaled(1_000_000)), func(from, to int) {
		for i := from; i < to; i++ {
			setNth(c.Set, written+i)
		}
	}), "set-ns")
}

// nsPerOp times n operations, shared among all cores.
func nsPerOp(n int, do func(from, to int)) float64 {
	runtime.GC()
	start := time.Now()
	inBatches(runtime.GOMAXPROCS(0), n, untimed, do)
	return float64(time.Since(start)) / float64(n)
}
