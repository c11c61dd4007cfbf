package bench

import (
	"testing"
	"time"

	"github.com/dashcache/dashcache/bench/internal/contender"
	"github.com/dashcache/dashcache/bench/internal/keys"
)

// BenchmarkServices is what services do with a cache: string keys, pointers as
// values, a TTL, loads and counters.
func BenchmarkServices(b *testing.B) { race(b, serviceRows()) }

func serviceRows() []row {
	return []row{
		newRow(workload{name: "ttl-read", mix: getThenSet, keys: hot, ttl: time.Hour}, pointers, records),
		newRow(workload{name: "ttl-mixed", mix: getAndUpdate, keys: hot, ttl: time.Hour}, pointers, records),
		newRow(workload{name: "ttl-churn", mix: getThenSet, keys: wide, ttl: time.Hour}, pointers, records),
		newRow(workload{name: "idle-read", mix: getThenSet, keys: hot, idleTTL: time.Hour}, pointers, records),
		newRow(workload{name: "short-ttl", mix: getThenSet, keys: wide, ttl: 50 * time.Millisecond}, pointers, records),
		newRow(workload{name: "small", mix: getThenSet, keys: few}, pointers, records),
		newRow(workload{name: "bytes-churn", mix: getThenSet, keys: wide, ttl: time.Hour}, blobs, keys.Bodies, weighBytes),
		newRow(workload{name: "load-churn", mix: loads, keys: wide, ttl: time.Hour}, pointers, records),
		newRow(workload{name: "compute", mix: increments, keys: hot}, counters, zeros),
		newRow(workload{name: "lru-read", mix: getThenSet, keys: hot, policy: "lru"}, pointers, records),
		newRow(workload{name: "gdsf-read", mix: getThenSet, keys: hot, policy: "gdsf"}, pointers, records),
		newRow(workload{name: "map-compute", mix: increments, keys: hot}, counterMaps, zeros),
	}
}

// records returns values that exist already, so that only the cache allocates.
// They go by position, so an update changes the value.
func records(ks []string) []*contender.Record {
	pool, values := make([]contender.Record, 1021), make([]*contender.Record, len(ks))
	for i := range values {
		values[i] = &pool[i%len(pool)]
	}
	return values
}

func zeros(ks []string) []int { return make([]int, len(ks)) }

func weighBytes(s *script[string, []byte]) {
	s.config.MaxWeight, s.config.Weigher = int64(scaled(80<<20)), func(v []byte) int64 { return int64(len(v)) }
}
