package snapshot

import (
	"bytes"
	"encoding/gob"
	"math"
	"math/big"
	"net/netip"
	"net/url"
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
	gob.Register([]any{})
	gob.Register(map[string]any{})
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

func TestUnexportedMutexesComeBackUnlocked(t *testing.T) {
	type guarded struct {
		mu   sync.Mutex
		rw   sync.RWMutex
		Hits int
	}
	v := &guarded{Hits: 3}
	v.mu.Lock()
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
	for _, f := range []float64{0, math.Inf(-1), math.SmallestNonzeroFloat64, math.NaN()} {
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

func TestInterfaces(t *testing.T) {
	roundTrip[any](t, nil, 0, int8(0), "", []byte{}, point{}, &byPointer{[]string{}}, point{1, 2},
		[]int(nil), map[string]any(nil),
		map[string]any{"none": nil, "empty": []any{}, "mixed": []any{1.5, nil, map[string]any{}}})
}

// stamped embeds a type that encodes itself, and has proper methods of its own.
type stamped struct {
	time.Time
	note string
}

func (s stamped) GobEncode() ([]byte, error) { return []byte(s.note), nil }

func (s *stamped) GobDecode(p []byte) error { s.note = string(p); return nil }

func TestTypesThatEncodeThemselves(t *testing.T) {
	roundTrip(t, time.Time{}, time.Unix(1e9, 1).UTC())
	roundTrip(t, nil, big.NewInt(-1<<62))
	roundTrip(t, url.URL{Scheme: "https", Host: "example.com"})
	roundTrip(t, stamped{note: "kept"})
	roundTrip(t, struct{ time.Time }{time.Unix(1, 0).UTC()})

	want := []Entry[netip.Addr, int]{{Key: netip.MustParseAddr("fe80::1%eth0")}}
	got, err := load[netip.Addr, int](mustSave(t, want...))
	require.NoError(t, err)
	require.Equal(t, want[0].Key, got[0].Key)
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
