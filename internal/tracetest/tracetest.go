// Package tracetest replays public cache traces in tests. It finds them through
// the environment variable DASHCACHE_TRACES, and skips the test if that is unset.
package tracetest

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
	"github.com/dashcache/dashcache/policy"
)

// Request is one line of a trace. Size is 1 where the trace has none.
type Request struct {
	Key  uint64
	Size int64
	// First is set on the first request for Key.
	First bool
}

// Row is one trace at one limit, with other caches' hit ratios on it in percent.
type Row struct {
	Trace      string
	MaxEntries int
	MaxWeight  int64
	// AsStore changes the replay: a key is Set at its first request, and only
	// read after that, with no refill on a miss.
	AsStore   bool
	Baselines map[string]float64 // by column name
}

// String names the row.
func (r Row) String() string {
	name := r.Trace + "/" + strconv.FormatInt(int64(r.MaxEntries)+r.MaxWeight, 10)
	if r.AsStore {
		name += "/store"
	}
	return name
}

func open(t testing.TB, name string) *os.File {
	t.Helper()
	dir := os.Getenv("DASHCACHE_TRACES")
	if dir == "" {
		t.Skip("DASHCACHE_TRACES is not set; CONTRIBUTING.md says what it should hold")
	}
	f, err := os.Open(filepath.Join(dir, name))
	require.NoError(t, err)
	t.Cleanup(func() { _ = f.Close() })
	return f
}

// Rows returns the rows with an entry limit.
func Rows(t testing.TB) []Row { return rows(t, "baselines.tsv") }

// SizedRows returns the rows with a weight limit.
func SizedRows(t testing.TB) []Row { return rows(t, "baselines-sized.tsv") }

// StoreRows returns each trace at its middle entry limit, to be replayed as a
// store. They have no baselines.
func StoreRows(t testing.TB) []Row {
	var middle []Row
	for all := Rows(t); len(all) > 0; {
		n := 1
		for n < len(all) && all[n].Trace == all[0].Trace {
			n++
		}
		middle = append(middle, Row{Trace: all[0].Trace, MaxEntries: all[n/2].MaxEntries, AsStore: true})
		all = all[n:]
	}
	return middle
}

func rows(t testing.TB, name string) []Row {
	t.Helper()
	r := csv.NewReader(open(t, name))
	r.Comma = '\t'
	table, err := r.ReadAll()
	require.NoError(t, err)
	require.Greater(t, len(table), 1, "%s has no rows", name)

	var rows []Row
	for _, cells := range table[1:] {
		row := Row{Trace: cells[0], Baselines: map[string]float64{}}
		for i, column := range table[0][1:] {
			n, err := strconv.ParseFloat(cells[i+1], 64)
			require.NoError(t, err)
			switch column {
			case "max_entries":
				row.MaxEntries = int(n)
			case "max_weight":
				row.MaxWeight = int64(n)
			default:
				row.Baselines[column] = n
			}
		}
		rows = append(rows, row)
	}
	return rows
}

var loaded sync.Map // trace name to []Request

// Load returns the requests of a trace. Callers share them.
func Load(t testing.TB, trace string) []Request {
	t.Helper()
	if requests, ok := loaded.Load(trace); ok {
		return requests.([]Request)
	}
	text, err := gzip.NewReader(open(t, trace+".txt.gz"))
	require.NoError(t, err)
	var requests []Request
	seen := map[uint64]bool{}
	lines := bufio.NewScanner(text)
	for err == nil && lines.Scan() {
		key, size, sized := bytes.Cut(lines.Bytes(), []byte(" "))
		r := Request{Size: 1}
		if r.Key, err = strconv.ParseUint(string(key), 10, 64); err == nil && sized {
			r.Size, err = strconv.ParseInt(string(size), 10, 64)
		}
		if r.First = !seen[r.Key]; r.First {
			seen[r.Key] = true
		}
		requests = append(requests, r)
	}
	require.NoError(t, err)
	require.NoError(t, lines.Err())
	loaded.Store(trace, requests)
	return requests
}

// Result is the outcome of a replay. The ratios are in percent of the reads.
type Result struct {
	Hits, ByteHits float64
	// Policy is what the cache's Policy method returned at the end.
	Policy string
}

// Replay runs a row's trace through an empty cache: Get, and Set on a miss
// unless the row is a store. The result depends only on the arguments; seed
// varies the hashes.
func Replay(t testing.TB, row Row, p policy.Factory, seed uint64) Result {
	t.Helper()
	requests := Load(t, row.Trace)
	cfg := concurrent.Config[uint64, int64]{
		MaxEntries:      row.MaxEntries,
		MaxWeight:       row.MaxWeight,
		Policy:          p,
		Hasher:          func(key uint64) uint64 { return key + seed<<40 },
		DisableHitStats: true,
	}
	if row.MaxWeight > 0 {
		cfg.Weigher = func(_ uint64, size int64) int64 { return size }
	}
	c, err := concurrent.New(cfg)
	require.NoError(t, err)

	var hits, reads, hitBytes, allBytes int64
	for _, r := range requests {
		if row.AsStore && r.First {
			c.Set(r.Key, r.Size)
			continue
		}
		reads++
		allBytes += r.Size
		if _, ok := c.Get(r.Key); ok {
			hits++
			hitBytes += r.Size
		} else if !row.AsStore {
			c.Set(r.Key, r.Size)
		}
	}
	return Result{
		Hits:     100 * float64(hits) / float64(reads),
		ByteHits: 100 * float64(hitBytes) / float64(allBytes),
		Policy:   c.Policy(),
	}
}
