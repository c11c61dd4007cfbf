package prometheus_test

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
	dashprom "github.com/dashcache/dashcache/contrib/prometheus"
	"github.com/dashcache/dashcache/weight"
)

// target is a collector that is served on loopback.
type target struct {
	*dashprom.Collector
	server *httptest.Server
}

func serve(t *testing.T) target {
	collector, registry := dashprom.NewCollector(), prometheus.NewPedanticRegistry()
	require.NoError(t, registry.Register(collector))
	server := httptest.NewServer(promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	t.Cleanup(server.Close)
	return target{collector, server}
}

func (g target) page(t *testing.T) []byte {
	response, err := g.server.Client().Get(g.server.URL)
	require.NoError(t, err)
	page, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	require.Equal(t, http.StatusOK, response.StatusCode, "%s", page)
	return page
}

// scrape returns the values by cache, then by metric.
func (g target) scrape(t *testing.T) map[string]map[string]float64 {
	parser := expfmt.NewTextParser(model.LegacyValidation)
	families, err := parser.TextToMetricFamilies(bytes.NewReader(g.page(t)))
	require.NoError(t, err)
	values := map[string]map[string]float64{}
	for name, family := range families {
		for _, m := range family.GetMetric() {
			require.Len(t, m.GetLabel(), 1)
			require.Equal(t, "cache", m.GetLabel()[0].GetName())
			cache := m.GetLabel()[0].GetValue()
			if values[cache] == nil {
				values[cache] = map[string]float64{}
			}
			values[cache][name] = m.GetCounter().GetValue() + m.GetGauge().GetValue()
		}
	}
	return values
}

func newCache(maxEntries int, maxWeight int64) *concurrent.Cache[int, string] {
	return concurrent.Must(concurrent.New(concurrent.Config[int, string]{
		MaxEntries: maxEntries, MaxWeight: maxWeight, Weigher: weight.Len[int, string],
	}))
}

type fixedCache struct{ stats concurrent.Stats }

func (c fixedCache) Stats() concurrent.Stats { return c.stats }
func (fixedCache) Len() int                  { return 101 }
func (fixedCache) Weight() int64             { return 1 << 33 }
func (fixedCache) Limits() (int, int64)      { return 103, 1 << 40 }

// The names come from the fields, so a field that Stats gains fails this test
// until it has a metric.
func TestEveryFigureHasItsOwnMetric(t *testing.T) {
	want := map[string]float64{
		"dashcache_entries": 101, "dashcache_weight": 1 << 33,
		"dashcache_max_entries": 103, "dashcache_max_weight": 1 << 40,
	}
	var cache fixedCache
	stats := reflect.ValueOf(&cache.stats).Elem()
	for i := range stats.NumField() {
		stats.Field(i).SetUint(uint64(i + 1))
		words := regexp.MustCompile(`[A-Z]`).ReplaceAllString(stats.Type().Field(i).Name, "_$0")
		want["dashcache"+strings.ToLower(words)+"_total"] = float64(i + 1)
	}
	g := serve(t)
	require.NoError(t, g.Add("fixed", cache))
	assert.Equal(t, want, g.scrape(t)["fixed"])
}

type nearCache struct {
	fixedCache
	connected bool
	errors    uint64
}

func (c nearCache) Connected() bool      { return c.connected }
func (c nearCache) RemoteErrors() uint64 { return c.errors }

func TestOnlyANearCacheHasAConnectionAndRemoteErrors(t *testing.T) {
	g := serve(t)
	require.NoError(t, g.Add("up", nearCache{connected: true}))
	require.NoError(t, g.Add("down", nearCache{errors: 7}))
	require.NoError(t, g.Add("local", newCache(1, 0)))

	got := g.scrape(t)
	assert.Subset(t, got["up"], map[string]float64{"dashcache_remote_connected": 1, "dashcache_remote_errors_total": 0})
	assert.Subset(t, got["down"], map[string]float64{"dashcache_remote_connected": 0, "dashcache_remote_errors_total": 7})
	assert.NotContains(t, got["local"], "dashcache_remote_connected")
	assert.NotContains(t, got["local"], "dashcache_remote_errors_total")
}

func TestScrapePassesTheLinter(t *testing.T) {
	g := serve(t)
	require.NoError(t, g.Add("near", nearCache{}))
	page := g.page(t)
	require.NotEmpty(t, page)
	problems, err := promlint.New(bytes.NewReader(page)).Lint()
	require.NoError(t, err)
	assert.Empty(t, problems)
}

func TestScrapesFollowEachCache(t *testing.T) {
	g, busy := serve(t), newCache(2, 100)
	require.NoError(t, g.Add("busy", busy))
	require.NoError(t, g.Add("idle", concurrent.Must(concurrent.New(concurrent.Config[string, bool]{}))))
	for key := range 5 {
		busy.Set(key, "abc")
	}
	busy.Get(4)

	got := g.scrape(t)
	assert.Subset(t, got["busy"], map[string]float64{
		"dashcache_inserts_total": 5, "dashcache_evictions_total": 3, "dashcache_hits_total": 1,
		"dashcache_entries": 2, "dashcache_weight": 6, "dashcache_max_entries": 2, "dashcache_max_weight": 100,
	})
	assert.Subset(t, got["idle"], map[string]float64{"dashcache_inserts_total": 0, "dashcache_entries": 0})
	assert.NotContains(t, got["idle"], "dashcache_max_entries")
	assert.NotContains(t, got["idle"], "dashcache_max_weight")

	require.NoError(t, busy.Resize(0, 3))
	got = g.scrape(t)
	assert.Subset(t, got["busy"], map[string]float64{"dashcache_entries": 1, "dashcache_max_weight": 3})
	assert.NotContains(t, got["busy"], "dashcache_max_entries")
}

func TestRemoveEndsTheSeriesAndFreesTheName(t *testing.T) {
	g := serve(t)
	assert.False(t, g.Remove("a"))
	require.NoError(t, g.Add("a", newCache(1, 0)))
	assert.True(t, g.Remove("a"))
	assert.Empty(t, g.scrape(t))
	require.NoError(t, g.Add("a", newCache(7, 0)))
	assert.EqualValues(t, 7, g.scrape(t)["a"]["dashcache_max_entries"])
}

func TestNamesStayText(t *testing.T) {
	g := serve(t)
	names := []string{`a "quoted" name`, `back\slash`, "two\nlines", `x"} 1`, "größe 缓存"}
	for _, name := range names {
		require.NoError(t, g.Add(name, fixedCache{}))
	}
	got := g.scrape(t)
	assert.Len(t, got, len(names))
	for _, name := range names {
		assert.Contains(t, got, name)
	}
}

func TestBadAddIsRefusedAndChangesNothing(t *testing.T) {
	g := serve(t)
	require.NoError(t, g.Add("taken", newCache(7, 0)))
	before := g.scrape(t)

	assert.ErrorContains(t, g.Add("", fixedCache{}), "empty")
	assert.ErrorContains(t, g.Add("\xff", fixedCache{}), "UTF-8")
	assert.ErrorContains(t, g.Add("taken", fixedCache{}), `"taken" is already in use`)
	assert.ErrorContains(t, g.Add("a", nil), "nil")
	assert.ErrorContains(t, g.Add("a", (*concurrent.Cache[int, int])(nil)), "nil")
	assert.Equal(t, before, g.scrape(t))
}

func TestScrapeWhileCachesChange(t *testing.T) {
	g, cache := serve(t), newCache(10, 0)
	require.NoError(t, g.Add("lasting", cache))
	stop := make(chan struct{})
	var writer sync.WaitGroup
	defer writer.Wait()
	defer close(stop)
	writer.Go(func() {
		for i := 0; ; i++ {
			select {
			case <-stop:
				return
			default:
				cache.Set(i, "v")
				assert.NoError(t, g.Add(strconv.Itoa(i), cache))
				assert.True(t, g.Remove(strconv.Itoa(i)))
			}
		}
	})
	last := 0.0
	for range 20 {
		got := g.scrape(t)["lasting"]
		require.Contains(t, got, "dashcache_inserts_total")
		require.GreaterOrEqual(t, got["dashcache_inserts_total"], last)
		last = got["dashcache_inserts_total"]
	}
}
