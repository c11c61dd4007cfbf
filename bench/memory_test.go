package bench

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/dashcache/dashcache/bench/internal/keys"
)

// BenchmarkMemory is the live heap for each entry of the limit, uint64 to
// uint64, after three times the limit in distinct keys were each set and read.
// By then a policy's history of evicted keys is full as well.
func BenchmarkMemory(b *testing.B) {
	for _, limit := range []int{scaled(10_000), scaled(100_000), scaled(700_000), scaled(1_000_000)} {
		b.Run(fmt.Sprint("entries=", limit), func(b *testing.B) {
			forEach(b, ints, func(b *testing.B, who intContender) {
				before := liveHeap()
				c := who.Open(intConfig{Entries: limit})
				defer c.Close()
				for i := range 3 * limit {
					setNth(c.Set, i)
					c.Get(keys.Nth(uint64(i)))
					if i%batch == 0 {
						c.Settle()
					}
				}
				c.Settle()
				b.ReportMetric((liveHeap()-before)/float64(limit), "B/entry")
				runtime.KeepAlive(c)
			})
		})
	}
}

func liveHeap() float64 {
	runtime.GC() // A sync.Pool keeps its contents through one collection.
	runtime.GC()
	return float64(memStats().HeapAlloc)
}
