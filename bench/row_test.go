package bench

import (
	"cmp"
	"flag"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/bench/internal/keys"
)

var sampleTime = flag.Duration("sample", 0, "time each sample for this long, in turns with the other caches; use -test.benchtime=1x")

// A row is one workload, on the contenders that can do it.
type row struct {
	name string // workload=read/keys=uint64
	// The zero values mean all cores, and a goroutine for each.
	cores, goroutines int
	ttl               time.Duration
	fills             bool // it starts from an empty cache each time
	// entrants draws the keys, so it is called only for a row that will run.
	entrants func() []entrant
}

// An entrant is a contender that is ready to play a row.
type entrant struct {
	name string
	player
}

// newRow makes a row of w. Each edit may change the script.
func newRow[K keys.Key, V any](w workload, all roster[K, V], valuesOf func([]K) []V, edits ...func(*script[K, V])) row {
	return row{name: "workload=" + w.name + "/keys=" + keys.Name[K](), ttl: w.ttl, fills: w.mix == fill, entrants: func() (entrants []entrant) {
		s := newScript(w, valuesOf)
		for _, edit := range edits {
			edit(&s)
		}
		for _, who := range all.supporting(s.config) {
			entrants = append(entrants, entrant{who.Name, &scriptPlayer[K, V]{script: s, who: who}})
		}
		return entrants
	}}
}

// withBothKeys makes two rows of each workload, in which the value is the key.
func withBothKeys(ints roster[uint64, uint64], strs roster[string, string], ws ...workload) (rows []row) {
	for _, w := range ws {
		rows = append(rows, newRow(w, ints, theKeys), newRow(w, strs, theKeys))
	}
	return rows
}

// race times each contender of each row, as a sub-benchmark.
func race(b *testing.B, rows []row) {
	b.Helper()
	for _, r := range rows {
		b.Run(r.name, func(b *testing.B) {
			// A fill is too long for a turn, and what expires would be swept in another's.
			if *sampleTime > 0 && !r.fills && r.turnTime() == shortTurn {
				r.sample(b)
				return
			}
			for _, e := range inOrder(r.entrants()) {
				isolate(b, func() {
					defer e.close()
					b.Run("cache="+e.name, func(b *testing.B) { r.measure(b, e) })
				})
			}
		})
	}
}

func (r row) sample(b *testing.B) {
	b.Helper()
	s := sampler{row: r, entrants: inOrder(r.entrants()), length: *sampleTime}
	isolate(b, func() {
		for i, e := range s.entrants {
			b.Run("cache="+e.name, func(b *testing.B) {
				t, err := s.next(i)
				require.NoError(b, err)
				report(b, t)
			})
		}
	})
}

func (r row) measure(b *testing.B, p player) {
	b.Helper()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(r.cores))
	// Every sample starts with N = 1. Its longer runs reuse the cache.
	if b.N == 1 {
		require.NoError(b, p.open())
		warmHeap()
	}
	n := b.N
	if *sampleTime > 0 {
		n = endless
	}
	b.ResetTimer()
	report(b, p.play(max(r.goroutines, runtime.GOMAXPROCS(0)), n, cmp.Or(*sampleTime, untimed)))
}

func report(b *testing.B, t tally) {
	b.Helper()
	b.ReportMetric(t.nsPerOp(), "ns/op")
	b.ReportMetric(t.mallocsPerOp(), "mallocs/op") // The built-in allocs/op would show one in four as none.
	if t.lookups > 0 {
		b.ReportMetric(t.hitPercent(), "hit%")
	}
}
