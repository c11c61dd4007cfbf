package main

import "github.com/dashcache/dashcache/bench/internal/trace"

// A recipe says how one trace is made, and at which limits it is replayed.
type recipe struct {
	name   string
	parts  []source // one after another; each file has keys of its own
	limits []int64  // of entries or, if the trace has sizes, of weight
	// requests and distinct are the counts behind the published figures.
	requests, distinct int
	samples            []sample
}

// Where the clones keep their traces.
const (
	otter       = "otter/benchmarks/simulator/trace/"
	caffeine    = "caffeine/simulator/src/main/resources/com/github/benmanes/caffeine/cache/simulator/parser/"
	gocachemark = "gocachemark/internal/trace/testdata/"
	libCacheSim = "libCacheSim/data/"
)

var (
	arc     = table(trace.Options{Format: trace.ARC})
	corda   = source{otter + "corda/trace_vaultservice.gz", binary(8, all)}
	loop    = source{caffeine + "lirs/loop.trace.gz", words}
	weights = []int64{16 << 20, 64 << 20, 256 << 20}
)

var recipes = []recipe{
	{
		name: "oltp", limits: []int64{1000, 5000, 15_000}, requests: 914_145, distinct: 186_880,
		parts: []source{{otter + "arc/oltp.gz", arc}},
	},
	{
		name: "p3", limits: []int64{32_768, 131_072, 400_000}, requests: 3_912_296, distinct: 762_543,
		parts:   []source{{otter + "arc/p3.gz", arc}},
		samples: []sample{{name: "p3.arc", path: otter + "arc/p3.gz", lines: 500}},
	},
	{
		name: "gli", limits: []int64{500, 1000, 1500}, requests: 6015, distinct: 2529,
		parts: []source{{caffeine + "lirs/gli.trace.gz", words}},
	},
	{
		name: "multi2", limits: []int64{600, 1800, 3000}, requests: 26_311, distinct: 5684,
		parts: []source{{caffeine + "lirs/multi2.trace.gz", words}},
	},
	{
		name: "sprite", limits: []int64{200, 500, 1000}, requests: 133_996, distinct: 7075,
		parts: []source{{caffeine + "lirs/sprite.trace.gz", words}},
	},
	{
		name: "web07", limits: []int64{300, 1200, 5000}, requests: 76_118, distinct: 20_484,
		parts: []source{{caffeine + "cache2k/web07.trace.xz", binary(4, all)}},
	},
	{
		name: "orm-busy", limits: []int64{625, 2500, 10_000}, requests: 1_500_000, distinct: 53_571,
		parts: []source{{caffeine + "cache2k/orm-busy.trace.xz", binary(4, 1_500_000)}},
	},
	{
		name: "scarab", limits: []int64{5000, 25_000, 100_000}, requests: 1_245_184, distinct: 258_368,
		parts: []source{{caffeine + "scarab/scarab-recs.trace.xz", binary(8, all)}},
	},
	{
		name: "docker", limits: []int64{1000, 4000, 16_000}, requests: 725_242, distinct: 121_314,
		parts: []source{{gocachemark + "ibm_docker_trace_725k.csv.zst", words}},
	},
	{
		name: "shift", limits: []int64{512, 900, 4000}, requests: 1_282_404, distinct: 91_479,
		parts: []source{corda, loop, loop, corda},
	},
	{
		name: "cdn-sized", limits: weights, requests: 66_987, distinct: 36_815,
		parts: []source{{caffeine + "adapt_size/request.trace.xz", table(trace.Options{Format: trace.Keys, Key: "2", Size: "3"})}},
	},
	{
		name: "block-sized", limits: weights, requests: 113_872, distinct: 48_974,
		parts: []source{{libCacheSim + "cloudPhysicsIO.csv", table(trace.Options{Format: trace.CSV, Key: "lbn", Size: "size"})}},
		samples: []sample{
			{name: "block.csv", path: libCacheSim + "cloudPhysicsIO.csv", lines: 1 + 2000},
			{name: "block.oracleGeneral.bin", path: libCacheSim + "cloudPhysicsIO.oracleGeneral.bin", bytes: 24 * 2000},
		},
	},
}

// make reads the parts and joins them. Keys are numbered from 0 as they first
// appear, and each keeps its first size.
func (r recipe) make(clones string) (*trace.Trace, error) {
	whole := new(trace.Trace)
	firstKey := map[string]uint32{}
	for _, s := range r.parts {
		part, err := s.load(clones)
		if err != nil {
			return nil, err
		}
		if _, seen := firstKey[s.path]; !seen {
			firstKey[s.path] = uint32(whole.Distinct)
			whole.Distinct += part.Distinct
		}
		for _, key := range part.Keys {
			whole.Keys = append(whole.Keys, firstKey[s.path]+key)
		}
		var firstSize []int64
		for i, size := range part.Sizes {
			if int(part.Keys[i]) == len(firstSize) {
				firstSize = append(firstSize, size)
			}
			whole.Sizes = append(whole.Sizes, firstSize[part.Keys[i]])
		}
	}
	return whole, nil
}
