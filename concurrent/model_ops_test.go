package concurrent_test

import (
	"context"
	"errors"
	"fmt"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
	"github.com/dashcache/dashcache/policy"
	"github.com/dashcache/dashcache/weight"
)

// modelOps are the steps of a program. Each takes a key and one more byte.
var modelOps = []func(m *model, key int, arg byte){
	(*model).set, (*model).set, (*model).get, (*model).inspect, (*model).trySet, (*model).getOrSet,
	(*model).delete, (*model).compute, (*model).compareAndSwap, (*model).getOrLoad,
	(*model).setWithTTL, (*model).setTTL, (*model).getOrSetWithTTL, (*model).loadNothing, (*model).loadSlowly,
	(*model).wait, (*model).setMany, (*model).deleteFunc,
	(*model).resize, (*model).setPolicy, (*model).addUpCosts, (*model).iterate, (*model).clear,
}

func (m *model) set(key int, size byte) {
	value := m.newValue(size)
	m.equal(m.storeFor(key, value, m.ttlOf(value)), m.cache.Set(key, value), "Set")
}

// setMany writes enough keys to split segments.
func (m *model) setMany(key int, n byte) {
	for i := range 8 * int(n) {
		other := 256 + key*64 + i
		m.set(other, byte(1+i%4))
		m.settle(other)
	}
}

func (m *model) get(key int, _ byte) {
	m.countLookup(key)
	value, ok := m.cache.Get(key)
	m.sameAsEntry(key, value, ok)
}

func (m *model) inspect(key int, _ byte) {
	value, ok := m.cache.Peek(key)
	m.sameAsEntry(key, value, ok)
	m.equal(ok, m.cache.Contains(key), "Contains")
	info, present := m.cache.Inspect(key)
	m.equal(ok, present, "Inspect")
	if ok {
		m.equal(m.weigh(key, value), info.Weight, "Info.Weight")
		m.equal(true, info.ExpiresAt.Equal(m.entries[key].deadline), "Info.ExpiresAt")
	}
}

func (m *model) trySet(key int, size byte) {
	value := m.newValue(size)
	entries, total := len(m.entries)+1, m.weight+m.weigh(key, value)
	if e, found := m.entries[key]; found {
		entries, total = entries-1, total-m.weigh(key, e.value)
	}
	want := m.refusal(value)
	if want == nil && !m.fits(entries, total) {
		want = weight.ErrFull
	}
	if m.ttlOf(value) <= 0 {
		want = nil // it needs no room
	}
	old, replaced, err := m.cache.TrySet(key, value)
	m.equal(true, errors.Is(err, want), "TrySet's error")
	if want != nil {
		m.stats.Rejections++
		return
	}
	m.sameAsEntry(key, old, replaced)
	m.storeFor(key, value, m.ttlOf(value))
}

func (m *model) getOrSet(key int, size byte) {
	value := m.newValue(size)
	actual, loaded := m.cache.GetOrSet(key, value)
	m.gotOrSet(key, value, m.ttlOf(value), actual, loaded)
}

func (m *model) getOrSetWithTTL(key int, size byte) {
	value, ttl := m.newValue(size), modelTTLs[int(size)%len(modelTTLs)]
	actual, loaded := m.cache.GetOrSetWithTTL(key, value, ttl)
	m.gotOrSet(key, value, ttl, actual, loaded)
}

func (m *model) gotOrSet(key, value int, ttl time.Duration, actual int, loaded bool) {
	if m.countLookup(key) {
		m.sameAsEntry(key, actual, loaded)
		return
	}
	m.equal(value, actual, "GetOrSet's value")
	m.equal(false, loaded, "GetOrSet's result")
	m.storeFor(key, value, ttl)
}

func (m *model) getOrLoad(key int, size byte) {
	want := m.newValue(size)
	got, err := m.cache.GetOrLoad(context.Background(), key, func(context.Context, int) (int, error) { return want, nil })
	require.NoError(m.t, err)
	synctest.Wait()
	if m.countLookup(key) {
		want = m.entries[key].value
	} else {
		m.stats.Loads++
		m.storeFor(key, want, m.ttlOf(want))
	}
	m.equal(want, got, "GetOrLoad")
}

func (m *model) loadNothing(key int, _ byte) {
	got, err := m.cache.GetOrLoad(context.Background(), key, func(context.Context, int) (int, error) {
		return 1, fmt.Errorf("no row: %w", concurrent.ErrNotFound)
	})
	synctest.Wait()
	m.sameAsEntry(key, got, err == nil)
	if !m.countLookup(key) {
		m.equal(true, errors.Is(err, concurrent.ErrNotFound), "the error of a load that found nothing")
		m.stats.Loads++
	}
}

// loadSlowly has a loader ignore its context, and take just less than modelTimeout or
// all of it.
func (m *model) loadSlowly(key int, size byte) {
	if _, found := m.entries[key]; found {
		return
	}
	want, took := m.newValue(size), modelTimeout-time.Duration(size%2)
	got, err := m.cache.GetOrLoad(context.Background(), key, func(context.Context, int) (int, error) {
		time.Sleep(took)
		return want, nil
	})
	m.catchUp()
	m.stats.Misses++
	m.stats.Loads++
	if took == m.loadTimeout {
		m.equal(true, errors.Is(err, context.DeadlineExceeded), "the error of a late load")
		m.stats.LoadErrors++
		return
	}
	m.equal(want, got, "a slow GetOrLoad")
	m.storeFor(key, want, m.ttlOf(want))
}

const modelTimeout = 70 * time.Millisecond

func (m *model) delete(key int, _ byte) {
	value, ok := m.cache.Delete(key)
	m.sameAsEntry(key, value, ok)
	m.remove(key, concurrent.Deleted, &m.stats.Removes)
}

func (m *model) compute(key int, size byte) {
	value, op := m.newValue(size), concurrent.Op(size%3)
	got, ok := m.cache.Compute(key, func(old int, found bool) (int, concurrent.Op) {
		m.sameAsEntry(key, old, found)
		return value, op
	})
	switch op {
	case concurrent.OpDelete:
		m.remove(key, concurrent.Deleted, &m.stats.Removes)
	case concurrent.OpSet:
		m.storeDerived(key, value)
	case concurrent.OpKeep:
	}
	m.sameAsEntry(key, got, ok)
}

func (m *model) compareAndSwap(key int, size byte) {
	e, found := m.entries[key]
	value, stale := m.newValue(size), int(size%2)
	swapped := m.cache.AsMap().CompareAndSwap(key, e.value+stale, value)
	m.equal(found && stale == 0 && (m.storeDerived(key, value) || m.ttlOf(value) <= 0), swapped, "CompareAndSwap")
}

var modelTTLs = []time.Duration{-1, 0, 1, 100 * time.Millisecond, 3 * time.Second, time.Hour, concurrent.Forever}

func (m *model) setWithTTL(key int, size byte) {
	value, ttl := m.newValue(size), modelTTLs[int(size)%len(modelTTLs)]
	m.equal(m.storeFor(key, value, ttl), m.cache.SetWithTTL(key, value, ttl), "SetWithTTL")
	m.equal(false, m.asked[question{"TTLFunc", value}], "TTLFunc was asked beside a TTL")
}

func (m *model) setTTL(key int, arg byte) {
	ttl := modelTTLs[int(arg)%len(modelTTLs)]
	if ttl <= 0 {
		m.remove(key, concurrent.Expired, &m.stats.Expirations)
	}
	e, found := m.entries[key]
	if found {
		m.entries[key] = modelEntry{e.value, deadlineAfter(ttl)}
	}
	m.equal(found, m.cache.SetTTL(key, ttl), "SetTTL")
}

func (m *model) wait(_ int, arg byte) {
	time.Sleep(modelTTLs[2+arg%3])
	m.catchUp()
}

// catchUp notes what has expired, after time has passed.
func (m *model) catchUp() {
	synctest.Wait()
	for key, e := range m.entries {
		if !e.deadline.IsZero() && !e.deadline.After(time.Now()) {
			m.expired[key], _ = m.drop(key)
		}
	}
}

func (m *model) deleteFunc(_ int, arg byte) {
	doomed := func(key, _ int) bool { return key%(int(arg)%16+2) != 0 }
	before := len(m.entries)
	for key := range m.entries {
		if doomed(key, 0) {
			m.remove(key, concurrent.Deleted, &m.stats.Removes)
		}
	}
	m.equal(before-len(m.entries), m.cache.DeleteFunc(doomed), "DeleteFunc")
}

func (m *model) clear(int, byte) {
	for key := range m.entries {
		m.remove(key, concurrent.Deleted, &m.stats.Removes)
	}
	m.cache.Clear()
}

func (m *model) resize(_ int, arg byte) {
	m.maxEntries, m.maxWeight = []int{0, 1, 5, 100, 3000}[arg%5], 0
	if m.weighted {
		m.maxWeight = []int64{0, 10, 200, 5000}[arg/5%4]
	}
	require.NoError(m.t, m.cache.Resize(m.maxEntries, m.maxWeight))
}

func (m *model) setPolicy(_ int, arg byte) {
	all := allPolicies()
	require.NoError(m.t, m.cache.SetPolicy(all[int(arg)%len(all)]))
}

// costCounter is a policy that adds up the costs of the entries that it is given.
type costCounter struct {
	policy.Policy
	total *int64
}

func (p costCounter) Name() string { return "cost counter" }

func (p costCounter) New(s policy.Segment) policy.Policy {
	return costCounter{policy.FIFO().New(s), p.total}
}

func (p costCounter) Insert(e policy.Entry) {
	*p.total += e.Cost
	p.Policy.Insert(e)
}

func (m *model) addUpCosts(int, byte) {
	if !m.costed || !m.weighted && m.maxEntries == 0 {
		return // with no limit there is no policy
	}
	var want, got int64
	for _, e := range m.entries {
		want += max(modelCost(e.value), 1)
	}
	for _, value := range m.expired {
		want += max(modelCost(value), 1)
	}
	require.NoError(m.t, m.cache.SetPolicy(costCounter{total: &got}))
	m.equal(want, got, "the sum of the costs")
	require.NoError(m.t, m.cache.SetPolicy(policy.Reuse()))
}

func (m *model) iterate(int, byte) {
	seen := make(map[int]bool)
	for key, value := range m.cache.All() {
		m.sameAsEntry(key, value, true)
		m.equal(false, seen[key], "yielded twice")
		seen[key] = true
	}
	m.equal(len(m.entries), len(seen), "keys yielded")
}
