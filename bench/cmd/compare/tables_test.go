package main

import (
	"maps"
	"math"
	"regexp"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

// invented has a row of each benchmark, with figures that are easy to check.
const invented = `
cpu: Z80 | *fast*
BenchmarkRoundTrip 1 40 ns/op
BenchmarkRoundTrip 1 200 ns/op
BenchmarkServices/workload=small/keys=string/cache=dashcache 1 100 ns/op 60 hit%
BenchmarkServices/workload=small/keys=string/cache=otter 1 80 ns/op 64 hit%
BenchmarkServices/workload=small/keys=string/cache=phuslu 1 50 ns/op 50 hit%
BenchmarkServices/workload=map-compute/keys=string/cache=dashcache 1 10 ns/op
BenchmarkServices/workload=map-compute/keys=string/cache=xsync-v4 1 30 ns/op
BenchmarkThroughput/workload=read/keys=uint64/cache=dashcache 1 5 ns/op 0 mallocs/op
BenchmarkThroughput/workload=read/keys=uint64/cache=otter 1 10 ns/op 0 mallocs/op
BenchmarkThroughput/workload=read/keys=uint64/cache=ristretto 1 50 ns/op 0.25 mallocs/op
BenchmarkThroughput/workload=read/keys=uint64/cache=phuslu 1 20 ns/op 0 mallocs/op
BenchmarkThroughput/workload=churn/keys=uint64/cache=dashcache 1 50 ns/op 61.5 hit%
BenchmarkThroughput/workload=churn/keys=uint64/cache=ristretto 1 25 ns/op 40 hit%
BenchmarkFeatures/workload=ttl-read/keys=string/cache=dashcache 1 10 ns/op
BenchmarkFeatures/workload=ttl-read/keys=string/cache=otter 1 40 ns/op
BenchmarkScaling/workload=read/keys=uint64/cores=1/goroutines=1/cache=dashcache 1 10 ns/op
BenchmarkScaling/workload=read/keys=uint64/cores=4/goroutines=4/cache=dashcache 1 4 ns/op
BenchmarkScaling/workload=read/keys=uint64/cores=4/goroutines=16/cache=dashcache 1 5 ns/op
BenchmarkMap/workload=grow/keys=uint64/cache=dashcache 1 10 ns/op
BenchmarkMap/workload=grow/keys=uint64/cache=xsync-v4 1 8 ns/op
BenchmarkMap/workload=grow/keys=uint64/cache=sync.Map 1 40 ns/op
BenchmarkPolicy/workload=read/keys=uint64/cache=reuse 1 5 ns/op
BenchmarkPolicy/workload=read/keys=uint64/cache=lru 1 20 ns/op
BenchmarkPolicy/workload=churn/keys=uint64/cache=reuse 1 50 ns/op 60 hit%
BenchmarkPolicy/workload=churn/keys=uint64/cache=lru 1 100 ns/op 50 hit%
BenchmarkMemory/entries=10000/cache=dashcache 1 64 B/entry
BenchmarkMemory/entries=10000/cache=otter 1 90 B/entry
BenchmarkMemory/entries=10000/cache=phuslu 1 40 B/entry
BenchmarkLatency/phase=growing/entries=1000/cache=otter 1 1 p50-ns 2 p99-ns 3 p99.9-ns 1234567 max-ns
BenchmarkSize/entries=100000/cache=otter 1 7 get-ns 90 set-ns
BenchmarkSweep/entries=1000000/cache=dashcache 1 900 cpu-ns/expiry
`

func TestSections(t *testing.T) {
	want := map[string]string{
		"services": `
| workload | each goroutine does | dashcache | otter | phuslu | xsync-v4 | multiple | ahead of dashcache |
| --- | --- | ---: | ---: | ---: | ---: | ---: | --- |
| small | ` + services["small"] + ` | 10.0 | 12.5 | 20.0 | – | 0.80× | otter, phuslu |
| map-compute | ` + services["map-compute"] + ` | 100 | – | – | 33.3 | 3.00× |  |
`,
		"throughput": `
| workload | keys | dashcache | otter | ristretto† | phuslu | multiple | ahead of dashcache |
| --- | --- | ---: | ---: | ---: | ---: | ---: | --- |
| read | uint64 | 200 | 100 | 20.0 | 50.0 | 2.00× |  |
| churn | uint64 | 20.0 | – | 40.0 | – | – | ristretto† |

† drops writes under load
`,
		"costs": `
| measure | dashcache | otter | phuslu | ahead of dashcache |
| --- | ---: | ---: | ---: | --- |
| hits in small, % | 60.0 | 64.0 | 50.0 | otter |
| bytes an entry, at 10,000 | 64.0 | 90.0 | 40.0 | phuslu |
| Set while growing to 1,000: p99.9, ns | – | 3.00 | – |  |
| Set while growing to 1,000: slowest, ns | – | 1,234,567 | – |  |
| an expiry among 1,000,000: processor ns | 900 | – | – |  |
`,
		"policies": `
| workload | lru |
| --- | ---: |
| read | 0.25× |
| churn | 0.50× |
`,
		"map": `
| workload | keys | dashcache | xsync-v4 | sync.Map | multiple | ahead of dashcache |
| --- | --- | ---: | ---: | ---: | ---: | --- |
| grow | uint64 | 100 | 125 | 25.0 | 0.80× | xsync-v4 |
`,
		"environment": `
- Processor: Z80 \| \*fast\*. Cache-line round trip: 120 ns at the median, from 40.0 to 200.
- Rounds: Services 1, Throughput 1, Map 1, Policy 1, Features 1, Scaling 1, Memory 1, Latency 1, Size 1, Sweep 1.
`,
	}
	for _, s := range sections {
		assert.Equal(t, want[s.name], "\n"+s.text(parse(t, invented)), s.name)
		assert.Equal(t, notMeasured, s.markdown(nil), s.name)
	}
}

func TestAMultipleIsTheRatioOfItsColumns(t *testing.T) {
	// The rounds' own ratios have a median of 2, and the unrounded medians a ratio of 19.92.
	all := parse(t, `
BenchmarkMap/cache=dashcache 1 9.96 ns/op
BenchmarkMap/cache=xsync-v4 1 19.92 ns/op
BenchmarkMap/cache=dashcache 1 9.96 ns/op
BenchmarkMap/cache=xsync-v4 1 198.4 ns/op
BenchmarkMap/cache=dashcache 1 99.2 ns/op
BenchmarkMap/cache=xsync-v4 1 198.4 ns/op
`)
	assert.Equal(t, [][]string{{"", "", "100", "5.04", "19.8×", ""}}, mapTable(all).rows)
}

func TestEveryServiceIsDescribed(t *testing.T) {
	var written []string
	for _, match := range regexp.MustCompile(`name: "(.+?)"`).FindAllStringSubmatch(contents(t, "../../services_test.go"), -1) {
		written = append(written, match[1])
	}
	assert.ElementsMatch(t, written, slices.Collect(maps.Keys(services)))
}

func TestCellsStayText(t *testing.T) {
	got := table{labels: 1, header: []string{"a", "b"}, rows: [][]string{{"x|*y*", "<!-- end map -->"}}}.markdown()
	assert.Equal(t, "| a | b |\n| --- | ---: |\n| x\\|\\*y\\* | &lt;!-- end map --> |\n", got)
}

func TestFigures(t *testing.T) {
	for v, want := range map[float64]string{0: "0.00", 9.994: "9.99", 9.996: "10.0", 99.96: "100", 999.6: "1,000"} {
		assert.Equal(t, want, figure(v))
	}
	assert.Equal(t, missing, multiple(math.NaN()))
}
