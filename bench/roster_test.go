package bench

import (
	"slices"

	"github.com/dashcache/dashcache/bench/internal/contender"
	"github.com/dashcache/dashcache/bench/internal/contender/ours"
	"github.com/dashcache/dashcache/bench/internal/contender/peers"
)

// A roster is the contenders for a pair of types: dashcache, the one to beat, and the rest.
type roster[K comparable, V any] []contender.Contender[K, V]

var (
	ints     = rosterOf(ours.Ints, peers.Ints)
	strs     = rosterOf(ours.Strings, peers.Strings)
	pointers = rosterOf(ours.Pointers, peers.Pointers)
	blobs    = rosterOf(ours.Bytes, peers.Bytes)
	counters = rosterOf(ours.Counters, peers.Counters)

	intMaps     = rosterOf(ours.IntMap, peers.IntMaps)
	stringMaps  = rosterOf(ours.StringMap, peers.StringMaps)
	counterMaps = rosterOf(ours.CounterMap, peers.CounterMaps)
)

func rosterOf[K comparable, V any](first contender.Contender[K, V], rest roster[K, V]) roster[K, V] {
	return append(roster[K, V]{first}, rest...)
}

// only keeps dashcache and the named peers.
func (r roster[K, V]) only(names ...string) roster[K, V] {
	return rosterOf(r[0], slices.DeleteFunc(slices.Clone(r[1:]), func(c contender.Contender[K, V]) bool {
		return !slices.Contains(names, c.Name)
	}))
}

// supporting keeps those that can do what cfg asks for.
func (r roster[K, V]) supporting(cfg contender.Config[K, V]) roster[K, V] {
	return slices.DeleteFunc(slices.Clone(r), func(c contender.Contender[K, V]) bool { return !c.Supports(cfg) })
}

// policies is a dashcache with each built-in policy, named after it, and otter.
func policies() roster[uint64, uint64] {
	var all roster[uint64, uint64]
	for _, name := range []string{"reuse", "auto", "coldest", "gdsf", "lfuda", "lru", "fifo", "sieve", "s3fifo", "arc"} {
		all = append(all, intContender{Name: name, Open: func(cfg intConfig) intCache {
			cfg.Policy = name
			return ours.Ints.Open(cfg)
		}})
	}
	return slices.Insert(all, 1, ints[1])
}

// The benchmarks that need only one pair of types use these.
type (
	intContender = contender.Contender[uint64, uint64]
	intConfig    = contender.Config[uint64, uint64]
	intCache     = contender.Cache[uint64, uint64]
)
