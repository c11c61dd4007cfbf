package concurrent_test

import (
	"bytes"
	"io"
	"maps"
	"math"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
	"github.com/dashcache/dashcache/weight"
)

type (
	snapConfig = concurrent.Config[int, string]
	snapCache  = concurrent.Cache[int, string]
)

func snapEmpty[K comparable, V any]() *concurrent.Cache[K, V] {
	return concurrent.Must(concurrent.New(concurrent.Config[K, V]{}))
}

// snapValue is the value of a key in snapFilled. It is 10 bytes long.
func snapValue(key int) string { return strconv.Itoa(1e9 + key) }

// snapFilled returns a cache that holds the keys 0 to n-1.
func snapFilled(cfg snapConfig, n int) *snapCache {
	c := concurrent.Must(concurrent.New(cfg))
	for key := range n {
		c.Set(key, snapValue(key))
	}
	return c
}

func snapSave[K comparable, V any](tb testing.TB, c *concurrent.Cache[K, V]) []byte {
	tb.Helper()
	var buf bytes.Buffer
	require.NoError(tb, c.Save(&buf))
	return buf.Bytes()
}

func snapRestore[K comparable, V any](tb testing.TB, cfg concurrent.Config[K, V], file []byte) *concurrent.Cache[K, V] {
	tb.Helper()
	c := concurrent.Must(concurrent.New(cfg))
	require.NoError(tb, c.Restore(bytes.NewReader(file)))
	return c
}

// snapRequireGenuine checks that each entry of c is one of snapFilled's.
func snapRequireGenuine(t *testing.T, c *snapCache) {
	t.Helper()
	for key, value := range c.All() {
		if value != snapValue(key) {
			t.Fatalf("key %d holds %q", key, value)
		}
	}
}

// A snapTap calls a function before each read or write.
type snapTap struct {
	io.ReadWriter
	before func()
}

func (s snapTap) Read(p []byte) (int, error)  { s.before(); return s.ReadWriter.Read(p) }
func (s snapTap) Write(p []byte) (int, error) { s.before(); return s.ReadWriter.Write(p) }

func TestRestoreBringsBackEveryEntry(t *testing.T) {
	for _, n := range []int{0, 1, 10_000} {
		saved := snapFilled(snapConfig{}, n)
		restored := snapRestore(t, snapConfig{}, snapSave(t, saved))
		require.Equal(t, maps.Collect(saved.All()), maps.Collect(restored.All()))
		require.Equal(t, concurrent.Stats{Inserts: uint64(n)}, saved.Stats(), "saving is no use")
		require.Equal(t, concurrent.Stats{Inserts: uint64(n)}, restored.Stats())
	}
}

func TestSnapshotsCarryEntriesLargerThanABlock(t *testing.T) {
	saved := snapEmpty[string, []byte]()
	saved.Set(strings.Repeat("key", 50_000), bytes.Repeat([]byte("value"), 200_000))
	saved.Set("empty", []byte{})
	saved.Set("nil", nil)
	restored := snapRestore(t, concurrent.Config[string, []byte]{}, snapSave(t, saved))
	require.Equal(t, maps.Collect(saved.All()), maps.Collect(restored.All()))
}

func TestSnapshotsCarryNaNKeys(t *testing.T) {
	saved := snapEmpty[float64, struct{}]()
	for _, key := range []float64{math.NaN(), math.NaN(), 0} {
		saved.Set(key, struct{}{})
	}
	require.Equal(t, 3, snapRestore(t, concurrent.Config[float64, struct{}]{}, snapSave(t, saved)).Len())
}

func TestSnapshotErrorsNameTheType(t *testing.T) {
	type login struct{ token string }
	logins := snapEmpty[int, login]()
	logins.Set(1, login{token: "secret"})
	require.ErrorContains(t, logins.Save(io.Discard),
		"dashcache: save: value type concurrent_test.login: gob would drop the unexported field token")

	other := snapEmpty[int, []byte]()
	require.EqualError(t, other.Restore(bytes.NewReader(snapSave(t, snapFilled(snapConfig{}, 3)))),
		"dashcache: restore: snapshot is of other types: value was saved as string, but is now []uint8")
	require.Zero(t, other.Len())
}

func TestRestoreObeysTheReceiversLimits(t *testing.T) {
	file := snapSave(t, snapFilled(snapConfig{}, 1000))
	for name, tc := range map[string]struct {
		cfg    snapConfig
		len    int
		weight int64
	}{
		"entries":   {snapConfig{MaxEntries: 100}, 100, 100},
		"exact fit": {snapConfig{MaxEntries: 1000}, 1000, 1000},
		"weight":    {snapConfig{MaxWeight: 505, Weigher: weight.Len[int, string]}, 50, 500},
		"too large": {snapConfig{MaxWeight: 9, Weigher: weight.Len[int, string]}, 0, 0},
		"negative":  {snapConfig{Weigher: func(key int, _ string) int64 { return int64(key%2*4 - 1) }}, 500, 1500},
	} {
		t.Run(name, func(t *testing.T) {
			c := snapRestore(t, tc.cfg, file)
			require.Equal(t, tc.len, c.Len())
			require.Equal(t, tc.weight, c.Weight())
			require.Equal(t, uint64(1000-tc.len), c.Stats().Rejections)
			snapRequireGenuine(t, c)
		})
	}
}

func TestRestoreNeitherOverwritesNorEvicts(t *testing.T) {
	file := snapSave(t, snapFilled(snapConfig{}, 1000))
	c := concurrent.Must(concurrent.New(snapConfig{
		MaxEntries: 100,
		OnRemove:   func(key int, _ string, cause concurrent.Cause) { t.Errorf("key %d was %v", key, cause) },
	}))
	for key := range 60 {
		c.Set(key, "newer")
	}
	require.NoError(t, c.Restore(bytes.NewReader(file)))
	require.Equal(t, 100, c.Len())
	for key := range 60 {
		value, _ := c.Peek(key)
		require.Equal(t, "newer", value)
	}
}

func TestAWeighersPanicReachesTheCallerOfRestore(t *testing.T) {
	file := snapSave(t, snapFilled(snapConfig{}, 1))
	c := concurrent.Must(concurrent.New(snapConfig{Weigher: func(int, string) int64 { panic("no scales") }}))
	require.PanicsWithValue(t, "no scales", func() { _ = c.Restore(bytes.NewReader(file)) })
}

// snapRequireExpiry checks that key is present for exactly d more.
func snapRequireExpiry(t *testing.T, c *snapCache, key int, d time.Duration) {
	t.Helper()
	time.Sleep(d - 1)
	require.True(t, c.Contains(key), "key %d left early", key)
	time.Sleep(time.Nanosecond)
	require.False(t, c.Contains(key), "key %d outstayed", key)
}

func TestDeadlinesSurviveASnapshotAndDownTimeCounts(t *testing.T) {
	for name, cfg := range map[string]snapConfig{
		"no expiry":    {},
		"shorter TTL":  {TTL: time.Second},
		"refreshing":   {RefreshAfter: time.Second},
		"slow weigher": {Weigher: func(int, string) int64 { time.Sleep(time.Second); return 1 }},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				const centuries = 250 * 365 * 24 * time.Hour
				start, saved := time.Now(), snapEmpty[int, string]()
				for key, ttl := range []time.Duration{time.Minute, 11 * time.Minute, time.Hour, centuries, concurrent.Forever} {
					saved.SetWithTTL(key, "", ttl)
				}
				time.Sleep(time.Minute)
				file := snapSave(t, saved)
				time.Sleep(10 * time.Minute)

				c := snapRestore(t, cfg, file)
				require.Equal(t, uint64(3), c.Stats().Inserts)
				snapRequireExpiry(t, c, 2, time.Until(start.Add(time.Hour)))
				distant, _ := c.Inspect(3)
				require.WithinDuration(t, start.Add(centuries), distant.ExpiresAt, 0)
				never, ok := c.Inspect(4)
				require.True(t, ok)
				require.Zero(t, never.ExpiresAt)
			})
		})
	}
}

func TestIdleTimeSurvivesASnapshot(t *testing.T) {
	idle := snapConfig{TTL: 15 * time.Minute, IdleTTL: 10 * time.Minute}
	for name, tc := range map[string]struct {
		cfg          snapConfig
		unread, read time.Duration
	}{
		"a read extends it as far as the TTL": {idle, 2 * time.Minute, 7 * time.Minute},
		"without IdleTTL it is fixed":         {snapConfig{}, 2 * time.Minute, 2 * time.Minute},
		"a shorter IdleTTL applies":           {snapConfig{IdleTTL: time.Minute}, time.Minute, time.Minute},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				file := snapSave(t, snapFilled(idle, 2))
				time.Sleep(8 * time.Minute)
				c := snapRestore(t, tc.cfg, file)
				c.Get(1)
				info, _ := c.Inspect(1)
				require.Equal(t, tc.read, time.Until(info.ExpiresAt))
				snapRequireExpiry(t, c, 0, tc.unread)
			})
		})
	}
}

func TestTTLFuncAppliesToRestoredEntriesWithNoDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		saved := snapFilled(snapConfig{}, 2)
		saved.SetWithTTL(2, "", time.Hour)
		var asked []int
		c := snapRestore(t, snapConfig{TTLFunc: func(key int, _ string) time.Duration {
			asked = append(asked, key)
			return time.Duration(key) * time.Minute
		}}, snapSave(t, saved))
		require.ElementsMatch(t, []int{0, 1}, asked)
		require.False(t, c.Contains(0), "a lifetime of 0 has run out")
		snapRequireExpiry(t, c, 1, time.Minute)
		snapRequireExpiry(t, c, 2, 59*time.Minute)
	})
}

func TestTTLFuncLimitsARestoredEntryThatHadOnlyIdleTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cfg := snapConfig{IdleTTL: time.Hour}
		file := snapSave(t, snapFilled(cfg, 1))
		cfg.TTLFunc = func(int, string) time.Duration { return time.Minute }
		c := snapRestore(t, cfg, file)
		c.Get(0)
		snapRequireExpiry(t, c, 0, time.Minute)
	})
}

func TestRestoreReplacesAnExpiredEntry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := concurrent.Must(concurrent.New(snapConfig{MaxEntries: 2}))
		c.SetWithTTL(0, "expired", 1)
		c.SetWithTTL(9, "expired", 1)
		time.Sleep(time.Nanosecond) // too soon for a sweep
		require.NoError(t, c.Restore(bytes.NewReader(snapSave(t, snapFilled(snapConfig{}, 2)))))
		require.Equal(t, map[int]string{0: snapValue(0), 1: snapValue(1)}, maps.Collect(c.All()))
	})
}

func TestRestoredEntriesAreSwept(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := snapRestore(t, snapConfig{}, snapSave(t, snapFilled(snapConfig{TTL: time.Minute}, 100)))
		time.Sleep(time.Minute + time.Second)
		synctest.Wait()
		require.Equal(t, uint64(100), c.Stats().Expirations)
	})
}

func TestSnapshotsHoldNoLockDuringIO(t *testing.T) {
	const n = 10_000 // several blocks
	rewrite := func(c *snapCache) func() {
		return func() {
			for key := 0; key < n; key += 10 {
				c.Set(key, snapValue(key))
			}
		}
	}
	var file bytes.Buffer
	saved, restored := snapFilled(snapConfig{}, n), snapEmpty[int, string]()
	require.NoError(t, saved.Save(snapTap{&file, rewrite(saved)}))
	require.NoError(t, restored.Restore(snapTap{&file, rewrite(restored)}))
	require.Equal(t, n, restored.Len())
}

func TestSaveWhileOthersWrite(t *testing.T) {
	const lasting, passing = 2000, 5000
	c := snapFilled(snapConfig{}, lasting)
	var stop atomic.Bool
	var writers sync.WaitGroup
	defer writers.Wait()
	defer stop.Store(true)
	for w := range 2 {
		writers.Go(func() {
			for first := lasting + w*passing; !stop.Load(); {
				for i := range passing {
					c.Set(first+i, snapValue(first+i))
					c.Set(i%lasting, snapValue(i%lasting))
				}
				for i := range passing {
					c.Delete(first + i)
				}
			}
		})
	}
	for range 5 {
		restored := snapRestore(t, snapConfig{}, snapSave(t, c))
		snapRequireGenuine(t, restored)
		for key := range lasting {
			require.True(t, restored.Contains(key), "key %d is missing", key)
		}
	}
}

// snapHeapGrowth returns the most that the live heap had grown by, at every
// fourth time that run called its argument.
func snapHeapGrowth(run func(sample func())) int64 {
	live := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	base, peak, calls := live(), int64(math.MinInt64), 0
	run(func() {
		if calls++; calls%4 == 0 {
			peak = max(peak, live())
		}
	})
	return peak - base
}

func TestSnapshotsStreamInConstantMemory(t *testing.T) {
	const allowance = 192 << 10 // less than a word for each entry
	c := snapFilled(snapConfig{}, 50_000)
	for key := range 50_000 {
		for range key % 4 { // every rank of the order
			c.Get(key)
		}
	}
	file := bytes.NewBuffer(make([]byte, 0, 2<<20))
	saving := snapHeapGrowth(func(sample func()) { require.NoError(t, c.Save(snapTap{file, sample})) })
	require.Greater(t, file.Len(), 4*allowance)
	require.InDelta(t, 0, saving, allowance)

	// Every key is present, so the cache itself does not grow.
	restoring := snapHeapGrowth(func(sample func()) { require.NoError(t, c.Restore(snapTap{file, sample})) })
	require.InDelta(t, 0, restoring, allowance)
}

func BenchmarkSnapshot(b *testing.B) {
	const n = 100_000
	b.Run("string", func(b *testing.B) { snapBenchmark(b, snapFilled(snapConfig{}, n)) })
	b.Run("struct", func(b *testing.B) {
		type user struct {
			Name   string
			Joined time.Time
			Roles  []string
			Admin  *bool
		}
		c := concurrent.Must(concurrent.New(concurrent.Config[string, *user]{TTL: time.Hour}))
		for i := range n {
			c.Set(snapValue(i), &user{snapValue(i), time.Now(), []string{"reader", "writer"}, new(false)})
		}
		snapBenchmark(b, c)
	})
}

func snapBenchmark[K comparable, V any](b *testing.B, c *concurrent.Cache[K, V]) {
	file := snapSave(b, c)
	measure := func(name string, f func()) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				f()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*c.Len()), "ns/entry")
			b.ReportMetric(float64(len(file))/float64(c.Len()), "bytes/entry")
		})
	}
	measure("save", func() { require.NoError(b, c.Save(io.Discard)) })
	measure("restore", func() { snapRestore(b, concurrent.Config[K, V]{}, file) })
}
