package concurrent_test

import (
	"hash/maphash"
	"maps"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/puzpuzpuz/xsync/v3"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
)

// mapCore is what sync.Map and xsync's MapOf have in common.
type mapCore interface {
	Load(key any) (any, bool)
	Store(key, value any)
	LoadOrStore(key, value any) (any, bool)
	LoadAndDelete(key any) (any, bool)
	Delete(key any)
	Range(func(key, value any) bool)
	Clear()
}

type syncMapMethods interface {
	mapCore
	Swap(key, value any) (any, bool)
	CompareAndSwap(key, old, value any) bool
	CompareAndDelete(key, old any) bool
}

type xsyncMapMethods interface {
	mapCore
	LoadAndStore(key, value any) (any, bool)
	LoadOrCompute(key any, valueFn func() any) (any, bool)
	LoadOrTryCompute(key any, valueFn func() (any, bool)) (any, bool)
	Compute(key any, valueFn func(any, bool) (any, bool)) (any, bool)
	Size() int
}

func TestMapHasEveryMethodOfItsModels(t *testing.T) {
	ours := reflect.ValueOf(new(concurrent.Map[any, any]))
	for _, model := range []any{new(sync.Map), xsync.NewMapOf[any, any]()} {
		for method, theirs := range reflect.ValueOf(model).Methods() {
			if method.Name == "Stats" { // describes xsync's own table
				continue
			}
			require.True(t, ours.MethodByName(method.Name).IsValid(), method.Name)
			require.Equal(t, theirs.Type(), ours.MethodByName(method.Name).Type(), method.Name)
		}
	}
}

// mapCall is a method with its arguments. It returns all that a caller can observe.
type mapCall[M any] func(m M, key, value, old any) []any

func mapResults(values ...any) []any { return values }

func coreCalls[M mapCore](more map[string]mapCall[M]) map[string]mapCall[M] {
	more["Load"] = func(m M, k, _, _ any) []any { return mapResults(m.Load(k)) }
	more["Store"] = func(m M, k, v, _ any) []any { m.Store(k, v); return nil }
	more["LoadOrStore"] = func(m M, k, v, _ any) []any { return mapResults(m.LoadOrStore(k, v)) }
	more["LoadAndDelete"] = func(m M, k, _, _ any) []any { return mapResults(m.LoadAndDelete(k)) }
	more["Delete"] = func(m M, k, _, _ any) []any { m.Delete(k); return nil }
	return more
}

var syncMapCalls = coreCalls(map[string]mapCall[syncMapMethods]{
	"Swap":             func(m syncMapMethods, k, v, _ any) []any { return mapResults(m.Swap(k, v)) },
	"CompareAndSwap":   func(m syncMapMethods, k, v, old any) []any { return mapResults(m.CompareAndSwap(k, old, v)) },
	"CompareAndDelete": func(m syncMapMethods, k, _, old any) []any { return mapResults(m.CompareAndDelete(k, old)) },
})

var xsyncMapCalls = coreCalls(map[string]mapCall[xsyncMapMethods]{
	"Size":         func(m xsyncMapMethods, _, _, _ any) []any { return mapResults(m.Size()) },
	"LoadAndStore": func(m xsyncMapMethods, k, v, _ any) []any { return mapResults(m.LoadAndStore(k, v)) },
	"LoadOrCompute": func(m xsyncMapMethods, k, v, _ any) []any {
		calls := 0
		actual, loaded := m.LoadOrCompute(k, func() any { calls++; return v })
		return mapResults(actual, loaded, calls)
	},
	// To delete or cancel, these return nil: xsync sometimes hands back the
	// discarded value, against its own documentation.
	"LoadOrTryCompute": func(m xsyncMapMethods, k, v, _ any) []any {
		calls := 0
		actual, loaded := m.LoadOrTryCompute(k, func() (any, bool) { calls++; return v, v == nil })
		return mapResults(actual, loaded, calls)
	},
	"Compute": func(m xsyncMapMethods, k, v, _ any) (saw []any) {
		actual, ok := m.Compute(k, func(old any, loaded bool) (any, bool) {
			saw = append(saw, old, loaded)
			return v, v == nil
		})
		return append(saw, actual, ok)
	},
})

type oddKey struct {
	name  string
	flag  bool
	inner any
}

var (
	oddKeys = []any{
		nil, 0, int64(0), uint8(0), "", "0", 0.0, math.Copysign(0, -1), true, struct{}{}, [2]int{1, 2},
		new(int), new(int), (*int)(nil), oddKey{"a", true, 1}, oddKey{"a", true, "1"}, make(chan int),
	}
	oddValues = []any{nil, 0, 1, int64(1), "x", (*int)(nil), oddKey{inner: 1}, []int{1}, map[int]int{}, oddKey{inner: []int{1}}}
)

func tryCall(f func() []any) (observed []any, panicked bool) {
	defer func() { panicked = recover() != nil }()
	return f(), false
}

func rangeOver(m mapCore) map[any]any {
	all := make(map[any]any)
	m.Range(func(key, value any) bool {
		all[key] = value
		return true
	})
	return all
}

// mapTwins makes the same random calls on two maps.
type mapTwins[M mapCore] struct {
	t           *testing.T
	ours, model M
	calls       map[string]mapCall[M]
	names       []string
	rand        *rand.Rand
}

func (p *mapTwins[M]) call(key any) {
	name := p.names[p.rand.IntN(len(p.names))]
	value, old := oddValues[p.rand.IntN(len(oddValues))], oddValues[p.rand.IntN(len(oddValues))]
	now, _ := p.model.Load(key)
	if p.rand.IntN(2) == 0 {
		old = now
	}
	// A comparison that panics leaves sync.Map locked, so it has a test of its own.
	if _, panicked := tryCall(func() []any { return mapResults(old == now) }); panicked {
		old = nil
	}
	want, got := p.calls[name](p.model, key, value, old), p.calls[name](p.ours, key, value, old)
	if !reflect.DeepEqual(want, got) {
		p.t.Fatalf("%s with key %#v, value %#v and old %#v gave %#v, want %#v", name, key, value, old, got, want)
	}
}

func (p *mapTwins[M]) key() any {
	if p.rand.IntN(2) == 0 {
		return oddKeys[p.rand.IntN(len(oddKeys))]
	}
	return p.rand.IntN(400) // enough to split
}

func (p *mapTwins[M]) clear() {
	p.ours.Clear()
	p.model.Clear()
}

// callInsideRange checks that a Range whose function makes calls yields each key
// at most once, with its current value, and misses none that was left alone.
func (p *mapTwins[M]) callInsideRange() {
	due, seen := rangeOver(p.model), make(map[any]bool)
	p.ours.Range(func(key, value any) bool {
		require.False(p.t, seen[key], "%#v was yielded twice", key)
		seen[key] = true
		want, ok := p.model.Load(key)
		require.True(p.t, ok, "%#v was yielded after it was deleted", key)
		require.Equal(p.t, want, value)

		other := p.key()
		p.call(key)
		p.call(other)
		delete(due, key)
		delete(due, other)
		switch p.rand.IntN(500) {
		case 0:
			p.clear()
			clear(due)
		case 1, 2:
			require.Equal(p.t, rangeOver(p.model), rangeOver(p.ours))
		}
		return true
	})
	require.Empty(p.t, due)
}

func compareMaps[M mapCore](t *testing.T, calls map[string]mapCall[M], newModel func() M) {
	for name, newMap := range map[string]func() any{
		"zero Map": func() any { return new(concurrent.Map[any, any]) },
		"AsMap":    func() any { return newCache(t, concurrent.Config[any, any]{MaxEntries: 1000}).AsMap() },
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(scaled(40)) {
				p := mapTwins[M]{t, newMap().(M), newModel(), calls, slices.Sorted(maps.Keys(calls)), rand.New(rand.NewPCG(seed, 0))}
				for range 3 {
					for range 1000 {
						p.call(p.key())
					}
					p.callInsideRange()
					require.Equal(t, rangeOver(p.model), rangeOver(p.ours))
				}
				p.clear()
				require.Empty(t, rangeOver(p.ours))
			}
		})
	}
}

func TestMapBehavesAsSyncMap(t *testing.T) {
	compareMaps(t, syncMapCalls, func() syncMapMethods { return new(sync.Map) })
}

func TestMapBehavesAsXsyncMapOf(t *testing.T) {
	compareMaps(t, xsyncMapCalls, func() xsyncMapMethods {
		// xsync's own hasher does not look inside an interface as == does.
		seed := maphash.MakeSeed()
		return xsync.NewMapOfWithHasher[any, any](func(key any, _ uint64) uint64 {
			if key == nil {
				return 0 // maphash panics on it under the purego tag
			}
			return maphash.Comparable(seed, key)
		})
	})
}

// Every method is tried on every kind of key, both on a map that was never
// written and on one that holds a value that cannot be compared.
func TestMapPanicsWhereSyncMapDoes(t *testing.T) {
	panics := 0
	for name, call := range syncMapCalls {
		for _, key := range []any{1, 2, math.NaN(), []int{1}, oddKey{inner: func() {}}} {
			for _, written := range []bool{false, true} {
				ours, model := new(concurrent.Map[any, any]), new(sync.Map)
				if written {
					ours.Store(1, []int{1})
					model.Store(1, []int{1})
				}
				want, wantPanic := tryCall(func() []any { return call(model, key, 0, []int{1}) })
				got, gotPanic := tryCall(func() []any { return call(ours, key, 0, []int{1}) })
				require.Equal(t, wantPanic, gotPanic, "%s of %#v", name, key)
				require.Equal(t, want, got, "%s of %#v", name, key)
				if gotPanic {
					panics++
				}
				require.Len(t, rangeOver(ours), len(rangeOver(model)))
				ours.Store(1, 1) // no lock is left held
				require.NoError(t, concurrent.CheckInvariants(concurrent.CacheOf(ours)))
			}
		}
	}
	require.Equal(t, len(syncMapCalls)*2*2+2, panics, "two unhashable keys, and two comparisons")
}
