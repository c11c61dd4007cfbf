// Package peers adapts the caches and maps that dashcache is compared with.
package peers

import "github.com/dashcache/dashcache/bench/internal/contender"

// The peers for each pair of types that is measured. The one to beat comes first.
var (
	Ints     = caches[uint64]()
	Strings  = caches[string]()
	Pointers = []contender.Contender[string, *contender.Record]{
		otterOf(openOtter[string, *contender.Record]), phusluOf[string, *contender.Record](), freeLRUOf[string, *contender.Record](),
	}
	Bytes    = []contender.Contender[string, []byte]{otterOf(openOtter[string, []byte])}
	Counters = []contender.Contender[string, int]{otterOf(openOtterCounters)}

	IntMaps     = maps[uint64]()
	StringMaps  = maps[string]()
	CounterMaps = []contender.Contender[string, int]{{Name: "xsync-v4", Open: openXsyncCounters}}
)

func caches[K uint64 | string]() []contender.Contender[K, K] {
	return []contender.Contender[K, K]{
		otterOf(openOtter[K, K]),
		{Name: "theine", Features: contender.Weights, Open: openTheine[K]},
		{Name: "ristretto", Features: contender.Weights, Open: openRistretto[K]},
		{Name: "golang-lru", Open: openGolangLRU[K]},
		phusluOf[K, K](),
		freeLRUOf[K, K](),
	}
}

func maps[K comparable]() []contender.Contender[K, K] {
	return []contender.Contender[K, K]{
		{Name: "xsync-v4", Open: openXsync4[K]},
		{Name: "xsync-v3", Open: openXsync3[K]},
		{Name: "sync.Map", Open: openSyncMap[K]},
	}
}
