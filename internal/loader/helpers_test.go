package loader_test

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/dashcache/dashcache/internal/loader"
)

var errDown = errors.New("the backend is down")

// cache is a Group over a map with one lock.
type cache struct {
	loader.Group[int, int, int]

	mu     sync.Mutex
	values map[int]int

	// These stand for user code, and may be nil.
	onPrepare, onFill, onNotify func(key int)
	seemsQuick                  bool // as if they were set just after FillsQuickly was asked

	claims, postponed, loads, failures atomic.Int32
}

func newCache(timeout time.Duration) *cache {
	c := &cache{values: map[int]int{}}
	c.Init(c, timeout)
	return c
}

func (c *cache) Hash(key int) uint64 { return uint64(key) * 0x9e3779b97f4a7c15 }

func (c *cache) LockIfAbsent(_ uint64, key int) (int, *sync.Mutex) {
	c.mu.Lock()
	if value, ok := c.values[key]; ok {
		c.mu.Unlock()
		return value, nil
	}
	return 0, &c.mu
}

func (c *cache) LockIfSame(_ uint64, key, value int) *sync.Mutex {
	c.mu.Lock()
	if now, ok := c.values[key]; !ok || now != value {
		c.mu.Unlock()
		return nil
	}
	return &c.mu
}

func (c *cache) runsUserCode() bool {
	return c.onPrepare != nil || c.onFill != nil || c.onNotify != nil
}

func (c *cache) FillsQuickly(uint64) bool { return c.seemsQuick || !c.runsUserCode() }

func (c *cache) TryFill(hash uint64, key, value int, t loader.Ticket) bool {
	if c.runsUserCode() {
		return false
	}
	c.Fill(hash, key, value, -value, t)
	return true
}

func (c *cache) Prepare(key, value int) int {
	if c.onPrepare != nil {
		c.onPrepare(key)
	}
	return -value
}

func (c *cache) Fill(hash uint64, key, value, prepared int, t loader.Ticket) {
	if prepared != -value {
		panic("the value was not prepared")
	}
	c.change(hash, key, t, func() {
		if c.onFill != nil {
			c.onFill(key)
		}
		c.values[key] = value
	})
}

func (c *cache) Drop(hash uint64, key int, t loader.Ticket) {
	c.change(hash, key, t, func() { delete(c.values, key) })
}

func (c *cache) change(hash uint64, key int, t loader.Ticket, apply func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if t != nil && t.Revoked() {
		return
	}
	if t != nil && c.onNotify != nil {
		t.Defer(func() { c.onNotify(key) })
	}
	apply()
	if c.Filter().MayHave(hash) {
		c.Revoke(hash, key)
	}
}

func (c *cache) ClaimRefresh(uint64, int) bool { c.claims.Add(1); return true }
func (c *cache) PostponeRefresh(uint64, int)   { c.postponed.Add(1) }

func (c *cache) CountLoad(failed bool) {
	c.loads.Add(1)
	if failed {
		c.failures.Add(1)
	}
}

func (c *cache) set(key, value int) {
	c.change(c.Hash(key), key, nil, func() { c.values[key] = value })
}

func (c *cache) delete(key int) { c.Drop(c.Hash(key), key, nil) }

func (c *cache) contents() map[int]int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return maps.Clone(c.values)
}

type (
	loadFunc    = func(context.Context, int) (int, error)
	loadAllFunc = func(context.Context, []int) (map[int]int, error)
)

func (c *cache) load(ctx context.Context, key int, load loadFunc) (int, error) {
	return c.Load(ctx, c.Hash(key), key, load)
}

func (c *cache) refresh(ctx context.Context, key int, load loadFunc) {
	c.Refresh(ctx, c.Hash(key), key, c.contents()[key], load)
}

func (c *cache) refreshAll(ctx context.Context, load loadAllFunc, keys ...int) {
	var stale []loader.Hit[int, int]
	for _, key := range keys {
		stale = append(stale, loader.Hit[int, int]{Hash: c.Hash(key), Key: key, Value: c.contents()[key]})
	}
	c.RefreshAll(ctx, stale, load)
}

// result is what a caller saw.
type result struct {
	value    int
	values   map[int]int
	err      error
	panicked any
	took     time.Duration
}

// begin runs f until it blocks, and returns a function that waits for its result.
func begin(f func(*result)) func() result {
	var r result
	done, began := make(chan struct{}), time.Now()
	go func() {
		defer close(done)
		defer func() { r.panicked, r.took = recover(), time.Since(began) }()
		f(&r)
	}()
	synctest.Wait()
	return func() result { <-done; return r }
}

func (c *cache) begin(ctx context.Context, key int, load loadFunc) func() result {
	return begin(func(r *result) { r.value, r.err = c.load(ctx, key, load) })
}

func (c *cache) beginAll(ctx context.Context, load loadAllFunc, keys ...int) func() result {
	return begin(func(r *result) {
		values := map[int]int{}
		if r.err = c.LoadAll(ctx, keys, load, values); r.err == nil {
			r.values = values
		}
	})
}

// after returns a loader that ignores its context.
func after(delay time.Duration, value int, err error) loadFunc {
	return func(context.Context, int) (int, error) {
		time.Sleep(delay)
		return value, err
	}
}

func allAfter(delay time.Duration, values map[int]int, err error) loadAllFunc {
	return func(context.Context, []int) (map[int]int, error) {
		time.Sleep(delay)
		return values, err
	}
}

func untilCancelled(ctx context.Context, _ int) (int, error) {
	<-ctx.Done()
	return 0, ctx.Err()
}

func within(t *testing.T, d time.Duration) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), d)
	t.Cleanup(cancel)
	return ctx
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// inBubble runs f with a new cache, lets its loaders end, and checks that they
// leave no flight listed.
func inBubble(t *testing.T, timeout time.Duration, f func(t *testing.T, c *cache)) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(timeout)
		f(t, c)
		pass(24 * time.Hour)
		for key := range 10 {
			assert.False(t, c.Filter().MayHave(c.Hash(key)), "key %d is still listed", key)
		}
	})
}

// forEachCrash runs f for each way in which user code can fail to return.
func forEachCrash(t *testing.T, timeout time.Duration, f func(t *testing.T, c *cache, name string, crash func())) {
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.DiscardHandler))
	for name, crash := range map[string]func(){"panic": func() { panic("boom") }, "Goexit": runtime.Goexit} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, timeout, func(t *testing.T, c *cache) { f(t, c, name, crash) })
		})
	}
}

func assertCrashed(t *testing.T, name string, starter result) {
	t.Helper()
	if name == "panic" {
		assert.Equal(t, "boom", starter.panicked)
	} else {
		assert.ErrorContains(t, starter.err, name)
	}
}
