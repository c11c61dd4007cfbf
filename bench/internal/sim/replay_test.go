package sim

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/bench/internal/trace"
	"github.com/dashcache/dashcache/policy"
)

func parse(t *testing.T, text string) *trace.Trace {
	t.Helper()
	tr, err := trace.Read(strings.NewReader(text), trace.Options{})
	require.NoError(t, err)
	return tr
}

func replay(t *testing.T, tr *trace.Trace, name string, limit Limit) Result {
	t.Helper()
	var progress atomic.Int64
	r, err := Replay(tr, Setup{Policy: name, Limit: limit}, &progress)
	require.NoError(t, err)
	require.EqualValues(t, len(tr.Keys), progress.Load())
	return r
}

// skewed returns a trace in which low keys are popular, and each key has one size.
func skewed(seed uint64, requests, distinct int) *trace.Trace {
	random := rand.New(rand.NewPCG(seed, 0))
	tr := &trace.Trace{Distinct: distinct}
	for range requests {
		key := random.IntN(1 + random.IntN(distinct))
		tr.Keys, tr.Sizes = append(tr.Keys, uint32(key)), append(tr.Sizes, int64(1+key%19))
	}
	return tr
}

func TestRequestAndByteHitRatios(t *testing.T) {
	tr := parse(t, "a 10\nb 70\na 10\na 10\n")
	assert.Equal(t, Result{25, 10}, replay(t, tr, "lru", Limit{N: 1}))
	for _, name := range []string{"reuse", "lru", Otter} {
		assert.Equal(t, Result{50, 20}, replay(t, tr, name, Limit{N: 1 << 50}), name)
		assert.Equal(t, Result{50, 20}, replay(t, tr, name, Limit{N: 1000, Weight: true}), name)
		assert.Equal(t, Result{}, replay(t, tr, name, Limit{N: 9, Weight: true}), name)
	}
}

func TestReplaysAreRepeatable(t *testing.T) {
	tr := skewed(1, 8000, 6000)
	for _, name := range []string{"reuse", "coldest", "gdsf", "s3fifo", "auto"} {
		for _, limit := range []Limit{{N: 2000}, {N: 20_000, Weight: true}} {
			assert.Equal(t, replay(t, tr, name, limit), replay(t, tr, name, limit), "%s at %v", name, limit)
		}
	}
}

func TestPoliciesListsEveryBuiltInOne(t *testing.T) {
	_, err := ParsePolicy("?")
	require.ErrorContains(t, err, strings.Join(Policies(), ", "))
	_, err = policy.Parse("?")
	require.ErrorContains(t, err, "one of "+strings.Join(builtIn, ", "))
	assert.True(t, strings.HasSuffix(err.Error(), builtIn[len(builtIn)-1]), err)
}

func TestImpossibleReplaysSayWhy(t *testing.T) {
	weight := Limit{N: 10, Weight: true}
	_, err := Replay(parse(t, "a\n"), Setup{Policy: "lru", Limit: weight}, new(atomic.Int64))
	require.ErrorContains(t, err, "needs sizes")
	_, err = Replay(parse(t, "a 1\n"), Setup{Policy: Optimal, Limit: weight}, new(atomic.Int64))
	require.ErrorContains(t, err, "only for entry limits")
	_, err = Replay(parse(t, "a 5000000000\n"), Setup{Policy: Otter, Limit: weight}, new(atomic.Int64))
	require.ErrorContains(t, err, "4 GiB")
}

func TestSuggestedLimitsEndWhereEverythingFits(t *testing.T) {
	assert.Equal(t, []int64{50, 100, 200, 500, 1000, 2000, 5000, 10_000}, SuggestEntries(&trace.Trace{Distinct: 5001}))
	assert.Equal(t, []int64{1}, SuggestEntries(parse(t, "a\n")))
	assert.Equal(t, []int64{8, 16, 32, 64, 128, 256, 512, 1024}, SuggestWeights(parse(t, "a 500\na 500\nb 500\n")))
}

func TestPublishedTraceGivesItsKnownRatios(t *testing.T) {
	dir := os.Getenv("DASHCACHE_TRACES")
	if dir == "" {
		t.Skip("set DASHCACHE_TRACES to the folder of public traces")
	}
	data, err := os.ReadFile(filepath.Join(dir, "web07.txt.gz"))
	require.NoError(t, err)
	tr, err := trace.Read(bytes.NewReader(data), trace.Options{})
	require.NoError(t, err)
	assert.InDelta(t, 64.65, replay(t, tr, Optimal, Limit{N: 1200}).Requests, 0.005)
	assert.InDelta(t, 51.65, replay(t, tr, "lru", Limit{N: 1200}).Requests, 1)
}
