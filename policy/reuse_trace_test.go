package policy_test

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dashcache/dashcache/internal/tracetest"
	"github.com/dashcache/dashcache/policy"
)

func TestReuseBeatsPeersUnderAnEntryLimit(t *testing.T) {
	t.Parallel()
	rows := tracetest.Rows(t)
	sum := 0.0
	for _, row := range rows {
		bestPeer := max(row.Baselines["lru"], row.Baselines["arc"], row.Baselines["otter"],
			row.Baselines["theine"], row.Baselines["ristretto"], row.Baselines["fido"])
		got := replay(t, row, policy.Reuse()).Hits
		t.Logf("%-16v %6.2f  otter %6.2f  best peer %6.2f (%+.2f)", row, got, row.Baselines["otter"], bestPeer, got-bestPeer)
		assert.GreaterOrEqual(t, got, bestPeer-2.5, "%v", row)
		sum += got
	}
	t.Logf("mean %.2f", sum/float64(len(rows)))
	assert.GreaterOrEqual(t, sum/float64(len(rows)), 63.4)
}

func TestReuseMatchesOtterUnderAWeightLimit(t *testing.T) {
	t.Parallel()
	rows := tracetest.SizedRows(t)
	var sum, otter float64
	for _, row := range rows {
		got := replay(t, row, policy.Reuse())
		t.Logf("%-22v %6.2f (bytes %5.2f)  otter %6.2f (bytes %5.2f)",
			row, got.Hits, got.ByteHits, row.Baselines["otter"], row.Baselines["otter_bytes"])
		sum += got.Hits
		otter += row.Baselines["otter"]
	}
	t.Logf("mean %.2f, otter %.2f", sum/float64(len(rows)), otter/float64(len(rows)))
	assert.GreaterOrEqual(t, sum, otter)
	assert.GreaterOrEqual(t, sum/float64(len(rows)), 32.0)
}

func TestReuseBeatsLRUAsAStore(t *testing.T) {
	t.Parallel()
	var leads []float64
	for _, row := range tracetest.StoreRows(t) {
		got, lru := replay(t, row, policy.Reuse()).Hits, replay(t, row, policy.LRU()).Hits
		t.Logf("%-22v %6.2f  LRU %6.2f", row, got, lru)
		assert.GreaterOrEqual(t, got, lru-5, "%v", row)
		leads = append(leads, got-lru)
	}
	t.Logf("mean lead %.2f", mean(leads))
	assert.GreaterOrEqual(t, mean(leads), 10.0)
}

func TestHitRatioDoesNotDependOnCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, row := range []tracetest.Row{{Trace: "web07", MaxEntries: 5000}, {Trace: "cdn-sized", MaxWeight: 16 << 20}} {
		runtime.GOMAXPROCS(1)
		onOne := tracetest.Replay(t, row, nil, 0)
		runtime.GOMAXPROCS(64)
		assert.Equal(t, onOne, tracetest.Replay(t, row, nil, 0), "%v", row)
	}
}
