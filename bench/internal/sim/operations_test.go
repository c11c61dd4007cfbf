package sim

import (
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/bench/internal/trace"
)

func withOps(t *testing.T, text string) *trace.Trace {
	t.Helper()
	tr, err := trace.Read(strings.NewReader(text), trace.Options{Op: "1", Key: "2", Size: "3"})
	require.NoError(t, err)
	return tr
}

func TestOnlyReadsCountAndDeletesRemove(t *testing.T) {
	tr := withOps(t, "set a 10\nget a 10\ndel a 10\nget a 10\nget a 10\nget b 70\nset b 70\n")
	for _, name := range Policies() {
		assert.Equal(t, Result{50, 20}, replay(t, tr, name, Limit{N: 10}), name)
		got, err := Replay(tr, Setup{Policy: name, Limit: Limit{N: 10}, NoRefill: true}, new(atomic.Int64))
		require.NoError(t, err)
		assert.Equal(t, Result{25, 10}, got, name)
	}
}

func TestAWriteChangesTheWeight(t *testing.T) {
	tr := withOps(t, "set a 10\nset b 10\nset b 60\nget a 10\n")
	assert.Equal(t, Result{}, replay(t, tr, "lru", Limit{N: 64, Weight: true}))
	assert.EqualValues(t, 128, slices.Max(SuggestWeights(tr)))
}

// mostHits tries every choice of victim from operation i on, the newcomer included.
func mostHits(tr *trace.Trace, i int, held []uint32, entries int) (most int) {
	if i == len(tr.Keys) {
		return 0
	}
	key, then := tr.Keys[i], func(held []uint32) int { return mostHits(tr, i+1, held, entries) }
	switch present := slices.Contains(held, key); {
	case tr.Op(i) == trace.Delete:
		return then(slices.DeleteFunc(slices.Clone(held), func(k uint32) bool { return k == key }))
	case present && tr.Op(i) == trace.Get:
		return 1 + then(held)
	case present:
		return then(held)
	case len(held) < entries:
		return then(append(slices.Clone(held), key))
	}
	most = then(held)
	for victim := range held {
		after := slices.Clone(held)
		after[victim] = key
		most = max(most, then(after))
	}
	return most
}

func TestOptimalMatchesAnExhaustiveSearch(t *testing.T) {
	for seed := range uint64(300) {
		tr, entries := skewed(seed, 14, 9), 1+int(seed%4)
		if random := rand.New(rand.NewPCG(seed, 1)); seed >= 100 {
			for range tr.Keys {
				tr.Ops = append(tr.Ops, []trace.Op{trace.Get, trace.Get, trace.Get, trace.Set, trace.Delete}[random.IntN(5)])
			}
		}
		want := 100 * float64(mostHits(tr, 0, nil, entries)) / float64(tr.Count(trace.Get))
		require.InDelta(t, want, replay(t, tr, Optimal, Limit{N: int64(entries)}).Requests, 1e-9, "seed %d", seed)
	}
}
