package concurrent_test

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
	"github.com/dashcache/dashcache/policy"
)

// history records what several clients see of one cache.
type history[V comparable] struct {
	historyPlan
	valueShape[V]
	cache    *concurrent.Cache[int, V]
	clients  [historyClients]historyClient
	watched  []timedStep
	squeezed int64        // when the squeeze began
	clock    atomic.Int64 // orders calls and returns, and numbers the values

	heard   atomic.Uint64 // calls of OnRemove, for any key
	mu      sync.Mutex
	reports []historyReport
	flights []*historyFlight
}

type historyClient struct {
	rand  *rand.Rand
	began atomic.Int64 // when its present call did, or 0
	steps []timedStep
}

// historyReport is a call of OnRemove, with the earliest that its value can have left.
type historyReport struct {
	timedStep
	cause concurrent.Cause
}

func newHistory[V comparable](t *testing.T, plan historyPlan, shape valueShape[V], seed uint64) *history[V] {
	h := &history[V]{historyPlan: plan, valueShape: shape}
	cfg := concurrent.Config[int, V]{
		Policy: plan.policy, Hasher: plan.hasher,
		TTL: plan.lifetime, IdleTTL: plan.idleTTL, RefreshAfter: plan.refreshAfter, LoadTimeout: plan.loadTimeout,
	}
	upToThree := func(_ int, v V) int64 { return int64(1 + shape.number(v)%3) }
	if plan.weighted {
		cfg.Weigher = upToThree
	}
	if plan.costed {
		cfg.Cost = upToThree
	}
	if plan.ttlFunc {
		cfg.TTL, cfg.TTLFunc = 0, func(key int, v V) time.Duration { return plan.lifetime * time.Duration(upToThree(key, v)) }
	}
	if !plan.unheard {
		cfg.OnRemove = h.removed
	}
	h.cache = newCache(t, cfg)
	for i := range h.clients {
		h.clients[i].rand = rand.New(rand.NewPCG(seed, uint64(i)))
	}
	return h
}

func (h *history[V]) now() int64 { return h.clock.Add(1) }

func (h *history[V]) removed(key int, value V, cause concurrent.Cause) {
	defer h.heard.Add(1)
	if key < 0 {
		return
	}
	// Only a call that is still running can have removed it. Expiry and refreshes need none.
	step := timedStep{keyStep: keyStep{kind: stepDrop, saw: h.number(value)}, key: key, ret: h.now()}
	step.call = step.ret
	for i := range h.clients {
		if began := h.clients[i].began.Load(); began != 0 {
			step.call = min(step.call, began)
		}
	}
	if cause == concurrent.Expired || h.refreshAfter != 0 {
		step.call = int64(step.saw)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.reports = append(h.reports, historyReport{step, cause})
}

// take records the clients while the table grows, shrinks, and is squeezed until
// it has room for only some of their keys.
func (h *history[V]) take(t *testing.T) {
	limit, steps := 1200, 300
	if h.unheard {
		limit = 4000 // nothing is evicted until the squeeze, so no miss is taken on trust
	}
	if h.oneHash {
		limit, steps = 100, 40
	}
	resize := func(entries int) {
		var maxWeight int64
		if h.weighted {
			maxWeight = 2 * int64(entries)
		}
		if err := h.cache.Resize(entries, maxWeight); err != nil {
			t.Error(err)
		}
	}
	filler := func(client, step int) int { return -1 - step*historyClients - client }

	if !h.unlimited {
		resize(limit)
	}
	if h.skipsLock() {
		h.overwritePastTheLock(t)
	}
	before := concurrent.Shares(h.cache)
	h.phase(0, steps, func(client, step int) {
		h.cache.SetWithTTL(filler(client, step), h.wrap(1+step), concurrent.Forever)
	})
	switch after := concurrent.Shares(h.cache); {
	case h.oneHash:
		require.Greater(t, after[0].Slots, before[0].Slots, "the segment was not rebuilt")
	case h.idleTTL == 0: // or else the fillers expire as fast as they come
		require.Greater(t, len(after), len(before), "no segment split")
	}
	h.phase(1, steps, func(client, step int) { h.cache.Delete(filler(client, step)) })
	h.squeezed = h.now()
	h.phase(squeezePhase, 200, func(client, step int) {
		switch {
		case client == 0 && step == 0:
			resize(squeezedLimit)
		case step%50 == 49:
			h.clear(&h.clients[client], squeezePhase)
		}
	})
	if h.unheard {
		return
	}
	if h.expires() {
		h.outliveDeadline()
	}

	// Have every value that was ever stored reported. The sweep may still be at it.
	h.clients[0].began.Store(h.now())
	h.cache.Clear()
	stats := h.cache.Stats()
	require.Eventually(t, func() bool { return h.heard.Load() == stats.Inserts+stats.Updates },
		time.Minute, 100*time.Microsecond, "not every value was reported once")
	require.Equal(t, h.expires(), h.reported(concurrent.Expired), "whether a recorded key expired")
	require.True(t, h.allExpire() || h.reported(concurrent.Evicted), "no recorded key was evicted")
}

// overwritePastTheLock shows that this cache's overwrites do take the path that
// the history is meant to check.
func (h *history[V]) overwritePastTheLock(t *testing.T) {
	const key = -1 << 30
	value := h.wrap(1)
	h.cache.SetWithTTL(key, value, time.Hour)
	unlock := concurrent.LockSegment(h.cache, key)
	done := make(chan struct{})
	go func() {
		defer close(done)
		h.cache.SetWithTTL(key, value, 2*time.Hour)
		if !h.ttlFunc { // which would bring the deadline forward
			h.cache.Compute(key, func(V, bool) (V, concurrent.Op) { return value, concurrent.OpSet })
		}
	}()
	select {
	case <-done:
	case <-time.After(time.Minute):
		t.Error("an overwrite waited for the segment's lock")
	}
	unlock()
	<-done
	h.cache.Delete(key)
}

// outliveDeadline makes sure of one expiry, however fast the machine is.
func (h *history[V]) outliveDeadline() {
	const key = 3 * historyKeys
	c := &h.clients[0]
	c.began.Store(h.now())
	n := int(h.now())
	h.cache.SetWithTTL(key, h.wrap(n), time.Nanosecond)
	h.note(c, key, keyStep{stepWrite, anyValue, n})
	for h.cache.Contains(key) {
		runtime.Gosched()
	}
	h.cache.Delete(key)
}

func (h *history[V]) reported(cause concurrent.Cause) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.ContainsFunc(h.reports, func(r historyReport) bool { return r.cause == cause })
}

// phase has each client take turns at a recorded call and at meddling.
func (h *history[V]) phase(number, steps int, meddle func(client, step int)) {
	defer repeatedly(h.watcher(number))()
	policies, period := allPolicies(), 100
	if h.overwrites {
		// To and from the policy that lets them skip the lock.
		policies, period = []policy.Factory{policy.Reuse(), policy.Reuse(), policy.GDSF()}, 60
	}
	inParallel(historyClients, func(id int) {
		c := &h.clients[id]
		defer c.began.Store(0)
		for step := range steps {
			c.began.Store(h.now())
			meddle(id, step)
			if h.switching && step%period == 10*id {
				_ = h.cache.SetPolicy(policies[c.rand.IntN(len(policies))]) // only nil is refused
			}
			c.began.Store(h.now())
			if key := number*historyKeys + c.rand.IntN(historyKeys); h.overwrites && c.rand.IntN(5) != 0 {
				h.overwrite(c, key)
			} else {
				h.call(c, key)
			}
			if c.rand.IntN(16) == 0 {
				runtime.Gosched()
			}
		}
	})
}

// watcher returns a round of reads of a phase's keys. The clients soon queue up
// behind a write, so it takes a pure reader to see into the middle of one. It
// records only changes, which lets it read far more often than could be checked.
func (h *history[V]) watcher(phase int) func() {
	var last [historyKeys]int
	return func() {
		for i := range 50 * historyKeys {
			key, call := phase*historyKeys+i%historyKeys, h.clock.Load()
			if saw := h.seen(h.cache.Peek(key)); saw != last[i%historyKeys] {
				last[i%historyKeys] = saw
				h.watched = append(h.watched, timedStep{keyStep: keyStep{kind: stepRead, saw: saw}, key: key, call: call, ret: h.now()})
			}
		}
	}
}

// note records a step of the call that c has just made.
func (h *history[V]) note(c *historyClient, key int, step keyStep) {
	c.steps = append(c.steps, timedStep{keyStep: step, key: key, call: c.began.Load(), ret: h.now()})
}

func (h *history[V]) clear(c *historyClient, phase int) {
	h.cache.Clear()
	// What it removed is in the reports. It also leaves each key absent for an instant.
	for key := range historyKeys {
		h.note(c, phase*historyKeys+key, keyStep{stepWrite, noValue, noValue})
	}
}

func (h *history[V]) seen(value V, found bool) int {
	if !found {
		return noValue
	}
	if n := h.number(value); n != noValue {
		return n
	}
	return tornValue
}
