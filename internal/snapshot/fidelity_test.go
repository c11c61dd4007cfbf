package snapshot

import (
	"bytes"
	"encoding"
	"encoding/gob"
	"encoding/json"
	"maps"
	"math"
	"math/big"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

type point struct{ X, Y float64 }

type byPointer struct{ Tags []string }

type link struct {
	Tags []string
	Next *link
}

func init() {
	gob.RegisterName("point", point{})
	gob.RegisterName("byPointer", &byPointer{})
}

// roundTrip checks that values come back deeply equal, and returns them.
func roundTrip[V any](t *testing.T, values ...V) []Entry[int, V] {
	t.Helper()
	want := numbered(values...)
	got, err := load[int, V](mustSave(t, want...))
	require.NoError(t, err)
	require.Equal(t, want, got)
	return got
}

func TestZeroValuesDoNotInheritFromThePreviousEntry(t *testing.T) {
	roundTrip(t, point{1, 2}, point{}, point{0, 3})
	roundTrip(t, map[string]int{"a": 1}, map[string]int{"b": 2})
	roundTrip(t, []int{1, 2, 3}, []int{4})
}

func TestEmptyStructs(t *testing.T) {
	roundTrip(t, struct{}{}, struct{}{})
	roundTrip(t, &struct{}{}, nil)
	roundTrip(t, map[string]struct{}{"a": {}})
	roundTrip(t, make([]struct{}, 3))
	roundTrip(t, struct {
		_    [0]func()
		_    int
		Tags []string
	}{Tags: []string{}})
}

func TestMutexesComeBackUnlocked(t *testing.T) {
	type guarded struct {
		sync.Mutex
		rw   sync.RWMutex
		Hits int
	}
	v := &guarded{Hits: 3}
	v.Lock()
	v.rw.RLock()
	got, err := load[int, *guarded](mustSave(t, numbered(v)...))
	require.NoError(t, err)
	require.Equal(t, &guarded{Hits: 3}, got[0].Value)
}

func TestNilAndEmptyStayApart(t *testing.T) {
	roundTrip(t, nil, []byte{}, []byte{0})
	roundTrip(t, nil, map[int]int{})
	roundTrip(t, [][]int{nil, {}, {1}})
	roundTrip(t, [2]map[int]int{nil, {}})
	roundTrip(t, map[point][]int{{}: {}, {1, 2}: nil})
	roundTrip(t, map[any][]int{nil: {}, 1: {}, "a": {}, point{1, 2}: {}})
	roundTrip(t, map[netip.Addr][]int{{}: {}, netip.IPv6Loopback(): {}})
}

func TestPointersToZeroStayApartFromNil(t *testing.T) {
	type options struct {
		On    *bool
		Name  **string
		Tags  *[]string
		Extra *any
		At    *time.Time
	}
	roundTrip(t, nil, new(0), new(1))
	roundTrip(t, nil, new(big.Int))
	roundTrip(t, nil, new(*time.Time), new(new(time.Time)))
	roundTrip(t, nil, new([2]int))
	roundTrip(t, nil, new(moody("")))
	roundTrip(t, nil, new(map[int]int(nil)), new(map[int]int{}))
	roundTrip(t, nil, &options{},
		&options{new(false), new(new("")), new([]string{}), new(any), new(time.Time)},
		&options{Name: new(*string), Tags: new([]string)})
}

func TestExtremeFloats(t *testing.T) {
	for _, f := range []float64{0, math.Copysign(0, -1), math.Inf(-1), math.SmallestNonzeroFloat64, math.NaN()} {
		type floats struct {
			Field   float64
			Pointer *float64
			Complex complex128
			Held    any
		}
		got, err := load[float64, floats](mustSave(t, Entry[float64, floats]{
			Key: f, Value: floats{f, &f, complex(f, f), point{X: f}},
		}))
		require.NoError(t, err)
		v := got[0].Value
		for _, g := range []float64{got[0].Key, v.Field, *v.Pointer, real(v.Complex), imag(v.Complex), v.Held.(point).X} {
			require.Equal(t, math.Float64bits(f), math.Float64bits(g))
		}
	}
}

func TestNilPointersAsElements(t *testing.T) {
	roundTrip(t, map[string]*string{"none": nil, "empty": new(""), "some": new("a")})
	roundTrip(t, []*point{nil, {}, {1, 2}})
	roundTrip(t, [2]*time.Time{nil, {}})
	roundTrip[any](t, (*byPointer)(nil), (*int)(nil), []*string{nil})
}

func TestEmbeddedUnexportedStructs(t *testing.T) {
	type place struct {
		point
		*link
	}
	roundTrip(t, place{}, place{point{1, 2}, &link{Tags: []string{"a"}}})
}

func TestValuesMayShareAPointerAtAnyDepth(t *testing.T) {
	shared := []any{1}
	var v any = []any{shared, shared}
	for range cycleDepth {
		v = []any{v}
	}
	roundTrip(t, v, v)
}

func TestNaNKeysInAMap(t *testing.T) {
	got, err := load[int, map[float64][]int](mustSave(t, numbered(map[float64][]int{math.NaN(): {}})...))
	require.NoError(t, err)
	require.Equal(t, [][]int{{}}, slices.Collect(maps.Values(got[0].Value)))
}

func TestCommonTypesNeedNoRegistration(t *testing.T) {
	const text = `{"a": {"b": [1.5, null, "c", {"d": [], "e": {}}, [true]]}, "f": null}`
	var floats, numbers map[string]any
	require.NoError(t, json.Unmarshal([]byte(text), &floats))
	dec := json.NewDecoder(strings.NewReader(text))
	dec.UseNumber()
	require.NoError(t, dec.Decode(&numbers))
	roundTrip(t, floats, numbers)
	roundTrip[any](t, map[string]string{"a": "b"}, []map[string]any{{"at": time.Unix(1, 0).UTC()}},
		map[any][]*int{1: {new(2)}}, time.Second, uintptr(1), complex64(1i))
}

func TestAnInterfaceKeepsPointersApartFromValues(t *testing.T) {
	roundTrip[any](t, point{1, 2}, &point{1, 2}, byPointer{}, &byPointer{})
}

func TestInterfacesWithMethods(t *testing.T) {
	roundTrip[encoding.BinaryMarshaler](t, nil, time.Unix(1, 0).UTC())
}

func TestInterfaces(t *testing.T) {
	roundTrip[any](t, nil, 0, int8(0), "", []byte{}, point{}, &byPointer{[]string{}}, point{1, 2},
		[]int(nil), map[string]any(nil),
		map[string]any{"none": nil, "empty": []any{}, "mixed": []any{1.5, nil, map[string]any{}}})
}

func TestDeepValues(t *testing.T) {
	var list *link
	for range maxDepth/2 - 1 { // a pointer and a struct each
		list = &link{Tags: []string{}, Next: list}
	}
	roundTrip(t, list)
}

func TestValuesLargerThanABlock(t *testing.T) {
	roundTrip(t, []byte("before"), bytes.Repeat([]byte("large"), 1<<20), []byte("after"))
}

func TestDeadlines(t *testing.T) {
	for _, at := range []time.Time{{}, time.Unix(0, 0), time.Unix(-1, 5), time.Date(2500, 1, 2, 3, 4, 5, 6, time.UTC)} {
		got, err := load[int, int](mustSave(t, Entry[int, int]{Expires: at}, Entry[int, int]{Limit: at}))
		require.NoError(t, err)
		require.True(t, got[0].Expires.Equal(at) && got[0].Limit.IsZero(), "%v became %v", at, got[0])
		require.True(t, got[1].Limit.Equal(at) && got[1].Expires.IsZero(), "%v became %v", at, got[1])
	}
}

func TestRandomValues(t *testing.T) {
	type inner struct {
		Flag *bool
		Data []byte
	}
	type outer struct {
		Number **int8
		List   []inner
		Pair   [2]map[bool]inner
		Inner  *inner
		Sets   *map[uint8][]bool
		Maps   []map[int8]struct{ N *uint8 }
		Names  map[string]*string
		Inners []*inner
		Sizes  struct {
			A int64
			B uint64
			C float32
			D [3]byte
		}
	}
	rapid.Check(t, func(t *rapid.T) {
		want := numbered(rapid.SliceOfN(rapid.Make[outer](), 1, 3).Draw(t, "values")...)
		file, err := save(want...)
		require.NoError(t, err)
		got, err := load[int, outer](file)
		require.NoError(t, err)
		require.Equal(t, want, got)
	})
}

func TestUseCounts(t *testing.T) {
	want := []Entry[int, int]{{Uses: 3}, {Uses: 0}, {Uses: 1}, {Uses: 2}}
	got, err := load[int, int](mustSave(t, want...))
	require.NoError(t, err)
	require.Equal(t, want, got)
}
