package store_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dashcache/dashcache/internal/store"
	"github.com/dashcache/dashcache/internal/tracetest"
)

func TestCrowdingCostsFewHits(t *testing.T) {
	var traces [][]int
	for _, row := range tracetest.StoreRows(t) {
		var keys []int
		for _, r := range tracetest.Load(t, row.Trace) {
			keys = append(keys, int(r.Key))
		}
		traces = append(traces, keys)
	}
	for _, limit := range []int64{250, 500, 1000, 2000, 5000} {
		var mean, worst float64
		for _, keys := range traces {
			cost := store.HitPercent(keys, limit, false) - store.HitPercent(keys, limit, true)
			mean, worst = mean+cost/float64(len(traces)), max(worst, cost)
		}
		t.Logf("limit %d: %.1f points on average, and %.1f at worst", limit, mean, worst)
		assert.Less(t, mean, 1.5, "limit %d", limit)
	}
}
