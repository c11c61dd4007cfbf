package main

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/ulikunitz/xz"

	"github.com/dashcache/dashcache/bench/internal/sim"
	"github.com/dashcache/dashcache/bench/internal/trace"
)

// put writes a file into the clones, compressed as its name says.
func put(t *testing.T, clones, path, content string) {
	t.Helper()
	var packed bytes.Buffer
	var w io.WriteCloser
	var err error
	switch filepath.Ext(path) {
	case ".gz":
		w = gzip.NewWriter(&packed)
	case ".xz":
		w, err = xz.NewWriter(&packed)
	case ".zst":
		w, err = zstd.NewWriter(&packed)
	default:
		packed.WriteString(content)
	}
	require.NoError(t, err)
	if w != nil {
		_, err = io.WriteString(w, content)
		require.NoError(t, err)
		require.NoError(t, w.Close())
	}
	path = filepath.Join(clones, path)
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o777))
	require.NoError(t, os.WriteFile(path, packed.Bytes(), 0o666))
}

func get(t *testing.T, path ...string) string {
	t.Helper()
	content, err := unpack(filepath.Join(path...))
	require.NoError(t, err)
	return string(content)
}

func TestEveryTraceIsBuiltFromItsSources(t *testing.T) {
	clones, out := t.TempDir(), filepath.Join(t.TempDir(), "new")
	const blocks = "version,time,op,size,lbn\n1,5,2a,10,77\n1,6,28,20,78\n1,7,28,30,77\n"
	for path, content := range map[string]string{
		otter + "arc/oltp.gz":                            "7 2 0 0\n7 1 0 0\n",
		otter + "arc/p3.gz":                              "7 2 0 0\n7 1 0 1\n",
		otter + "corda/trace_vaultservice.gz":            "0000000100000002",
		caffeine + "lirs/gli.trace.gz":                   "9\n*\n4\n9\n",
		caffeine + "lirs/multi2.trace.gz":                "9 4\r\n9",
		caffeine + "lirs/sprite.trace.gz":                "9\n4\n\n9\n",
		caffeine + "lirs/loop.trace.gz":                  "00000001\n2\n3\n",
		caffeine + "cache2k/web07.trace.xz":              "\x00\x00\x00\n\x00\x00\n\x00\x00\x00\x00\n",
		caffeine + "cache2k/orm-busy.trace.xz":           "aaaaaaabaaaa",
		caffeine + "scarab/scarab-recs.trace.xz":         "aaaaaaaaaaaaaaabaaaaaaaa",
		caffeine + "adapt_size/request.trace.xz":         "1 77 10\n2 78 20\n3 77 30\n",
		gocachemark + "ibm_docker_trace_725k.csv.zst":    "v2/a,b\nv2/a,c\nv2/a,b\n",
		libCacheSim + "cloudPhysicsIO.csv":               blocks,
		libCacheSim + "cloudPhysicsIO.oracleGeneral.bin": strings.Repeat("x", 50_000),
	} {
		put(t, clones, path, content)
	}
	// The real limits would have the peers allocate for 400,000 entries.
	small := slices.Clone(recipes)
	for i := range small {
		small[i].limits = []int64{100}
	}
	var log strings.Builder
	require.NoError(t, build(clones, out, small, &log))

	for _, r := range recipes {
		want := "0\n1\n0\n"
		if r.name == "shift" {
			want = "0\n1\n2\n3\n4\n2\n3\n4\n0\n1\n"
		} else if strings.HasSuffix(r.name, "-sized") {
			want = "0 10\n1 20\n0 10\n"
		}
		assert.Equal(t, want, get(t, out, r.name+".txt.gz"), r.name)
	}
	assert.Contains(t, log.String(), "gli: 3 requests, 2 keys; WARNING: the published figures are for 6015 and 2529\n")

	plain := get(t, out, "baselines.tsv")
	assert.True(t, strings.HasPrefix(plain, "trace\tmax_entries\tlru\tarc\totter\ttheine\tristretto\toptimal\n"), plain)
	assert.Contains(t, plain, "\nshift\t100"+strings.Repeat("\t50.00", 6)+"\n")
	assert.Equal(t, 1+10, strings.Count(plain, "\n"))
	row := "\t100" + strings.Repeat("\t33.33\t25.00", 4) + "\n"
	assert.Equal(t, "trace\tmax_weight\tlru\tlru_bytes\totter\totter_bytes\ttheine\ttheine_bytes\tgdsf\tgdsf_bytes\n"+
		"cdn-sized"+row+"block-sized"+row, get(t, out, "baselines-sized.tsv"))

	assert.Equal(t, blocks, get(t, out, "formats", "block.csv"))
	assert.Len(t, get(t, out, "formats", "block.oracleGeneral.bin"), 48_000)
}

func TestOnlyTheHeadIsTaken(t *testing.T) {
	got, err := binary(2, 3)([]byte("aabbaacc"))
	require.NoError(t, err)
	assert.Equal(t, &trace.Trace{Keys: []uint32{0, 1, 0}, Distinct: 2}, got)

	dir := t.TempDir()
	put(t, dir, "in.gz", "a\nb\nc\n")
	require.NoError(t, sample{name: "out", path: "in.gz", lines: 2}.write(dir, dir))
	assert.Equal(t, "a\nb\n", get(t, dir, "out"))
}

func TestBadSourcesAreNamed(t *testing.T) {
	clones, out := t.TempDir(), filepath.Join(t.TempDir(), "new")
	chosen, err := choose([]string{"web07", "gli"})
	require.NoError(t, err)
	err = build(clones, out, chosen, io.Discard)
	require.ErrorContains(t, err, "gli.trace.gz")
	require.ErrorContains(t, err, "web07.trace.xz")
	assert.NoDirExists(t, out)

	for content, want := range map[string]string{
		"abcde": "5 bytes are not a whole number of 4-byte keys",
		"":      "no requests",
		"version https://git-lfs.github.com/spec/v1\n": "git lfs pull",
	} {
		put(t, clones, "keys", content)
		_, err := source{"keys", binary(4, all)}.load(clones)
		assert.ErrorContains(t, err, want)
	}
	_, err = choose([]string{"web7"})
	assert.ErrorContains(t, err, `no trace is named "web7"`)
}

// The figures are those of the baselines behind docs/policies.md.
func TestRepeatablePeersGiveTheirPublishedRatios(t *testing.T) {
	dir := os.Getenv("DASHCACHE_TRACES")
	if dir == "" {
		t.Skip("set DASHCACHE_TRACES to the folder of public traces")
	}
	for _, c := range []struct {
		trace  string
		limit  int64
		replay func(*trace.Trace, sim.Limit) (sim.Result, error)
		want   sim.Result
	}{
		{"gli", 1000, replayLRU, sim.Result{Requests: 11.21}},
		{"gli", 1000, replayARC, sim.Result{Requests: 19.40}},
		{"cdn-sized", 16 << 20, exact(byRecency), sim.Result{Requests: 32.20, Bytes: 33.52}},
		{"cdn-sized", 16 << 20, exact(byGDSF), sim.Result{Requests: 40.42, Bytes: 33.91}},
	} {
		tr, err := source{c.trace + ".txt.gz", table(trace.Options{})}.load(dir)
		require.NoError(t, err)
		got, err := c.replay(tr, sim.Limit{N: c.limit})
		require.NoError(t, err)
		assert.InDelta(t, c.want.Requests, got.Requests, 0.005, c.trace)
		assert.InDelta(t, c.want.Bytes, got.Bytes, 0.005, c.trace)
	}
}

func TestGDSFKeepsTheLightEntryThatLRUEvicts(t *testing.T) {
	tr, err := table(trace.Options{})([]byte("a 1\nb 8\nc 8\nd 99\na 1\n"))
	require.NoError(t, err)
	for want, rank := range map[float64]ranking{0: byRecency, 20: byGDSF} {
		got, err := exact(rank)(tr, sim.Limit{N: 16, Weight: true})
		require.NoError(t, err)
		assert.InDelta(t, want, got.Requests, 0)
	}
}
