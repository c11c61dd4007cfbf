package bench

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	"github.com/dashcache/dashcache/bench/internal/contender"
	"github.com/dashcache/dashcache/bench/internal/keys"
)

var (
	read      = workload{name: "read", mix: gets, keys: hot}
	mixed     = workload{name: "mixed", mix: threeGetsToSet, keys: hot}
	overwrite = workload{name: "overwrite", mix: sets, keys: hot}
	churn     = workload{name: "churn", mix: getThenSet, keys: wide}
	insert    = workload{name: "insert", mix: sets, keys: inTurn}
	bigRead   = workload{name: "big-read", mix: gets, keys: uniform}

	basicWorkloads = []workload{read, mixed, overwrite, churn, insert, bigRead}
)

// BenchmarkThroughput is the six basic workloads on every bounded cache, with a
// goroutine for each core. In all benchmarks, ns/op is elapsed time divided by
// the operations of all goroutines.
func BenchmarkThroughput(b *testing.B) { race(b, throughputRows()) }

func throughputRows() []row { return withBothKeys(ints, strs, basicWorkloads...) }

// BenchmarkFeatures is what weights, expiry and loading add to the basic workloads.
func BenchmarkFeatures(b *testing.B) { race(b, featureRows()) }

func featureRows() []row {
	weighted := workload{name: "weighted-churn", mix: getThenSet, keys: wide}
	return append(
		[]row{newRow(weighted, ints, theKeys, weighKeys), newRow(weighted, strs, theKeys, weighKeys)},
		withBothKeys(ints.only("otter"), strs.only("otter"),
			workload{name: "ttl-read", mix: gets, keys: hot, ttl: time.Hour},
			workload{name: "ttl-mixed", mix: threeGetsToSet, keys: hot, ttl: time.Hour},
			workload{name: "load-hit", mix: loads, keys: hot})...)
}

func weighKeys[K keys.Key](s *script[K, K]) {
	s.config.MaxWeight, s.config.Weigher = int64(s.config.Entries)*keys.MeanWeight, keys.Weigher[K]()
}

// BenchmarkMap is the maps with no limit. They never evict, so insert-delete
// and grow take the places of churn and insert.
func BenchmarkMap(b *testing.B) { race(b, mapRows()) }

func mapRows() []row {
	return withBothKeys(intMaps, stringMaps, read, mixed, overwrite, bigRead,
		workload{name: "insert-delete", mix: setThenDelete, keys: passing},
		workload{name: "grow", mix: fill, keys: inTurn})
}

// BenchmarkPolicy is what each eviction policy costs a hit and a miss.
func BenchmarkPolicy(b *testing.B) { race(b, policyRows()) }

func policyRows() []row {
	return []row{newRow(read, policies(), theKeys), newRow(churn, policies(), theKeys)}
}

// BenchmarkHarness is the part of each figure that is the loop and the adapter.
func BenchmarkHarness(b *testing.B) {
	empty := intContender{Name: "empty", Open: func(intConfig) intCache {
		return intCache{
			Get:    func(k uint64) (uint64, bool) { return k, true },
			Set:    func(_, _ uint64) {},
			Settle: contender.Nothing,
			Close:  contender.Nothing,
		}
	}}
	race(b, []row{newRow(read, rosterOf(empty, nil), theKeys)})
}

// BenchmarkScaling is the basic workloads on one core, two, four and so on up
// to all, and then with many more goroutines than cores.
func BenchmarkScaling(b *testing.B) { race(b, scalingRows()) }

func scalingRows() (rows []row) {
	all := runtime.GOMAXPROCS(0)
	for _, r := range withBothKeys(ints.only("otter"), strs.only("otter"), basicWorkloads...) {
		add := func(cores, goroutines int) {
			name := fmt.Sprintf("%s/cores=%d/goroutines=%d", r.name, cores, goroutines)
			rows = append(rows, row{name: name, cores: cores, goroutines: goroutines, entrants: r.entrants})
		}
		for cores := 1; cores < all; cores *= 2 {
			add(cores, cores)
		}
		add(all, all)
		add(all, max(16, 2*all))
	}
	return rows
}
