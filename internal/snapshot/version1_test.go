package snapshot

import (
	"bytes"
	"encoding/gob"
	"reflect"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// shapeOf serves version 1 too, for types that do not encode themselves.
func shapeOf[T any](tb testing.TB) shape {
	tb.Helper()
	s, _, err := describe(reflect.TypeFor[T]())
	require.NoError(tb, err)
	return s
}

func version1File[K comparable, V any](tb testing.TB, value shape, records ...gobRecord[K, V]) []byte {
	tb.Helper()
	var payload bytes.Buffer
	enc := gob.NewEncoder(&payload)
	require.NoError(tb, enc.Encode(struct{ Key, Value shape }{shapeOf[K](tb), value}))
	for _, r := range records {
		require.NoError(tb, enc.Encode(&r))
	}
	return frameAs(tb, 1, payload.Bytes())
}

func TestVersion1KeepsUsingInheritedMethods(t *testing.T) {
	type day struct{ time.Time }
	got, err := load[int, day](version1File(t, shape{{Kind: "opaque snapshot.day"}}, gobRecord[int, day]{Value: day{noon}}))
	require.NoError(t, err)
	require.Equal(t, numbered(day{noon}), got)
}

func TestVersion1SkipsEntriesThatDoNotDecode(t *testing.T) {
	type record = gobRecord[int, []nullID]
	ids := shape{{"slice", []part{{"elem", 1}}}, {Kind: "opaque snapshot.nullID"}}
	got, err := load[int, []nullID](version1File(t, ids,
		record{Key: 1, Value: []nullID{{}}}, record{Value: []nullID{{7, true}}}, record{Key: 2, Value: []nullID{{}}}))
	require.ErrorContains(t, err, "skipped 2 of 3 entries")
	require.Equal(t, numbered([]nullID{{7, true}}), got)
}

func TestVersion1StopsAtAChangedTypeInAnInterface(t *testing.T) {
	type record = gobRecord[int, any]
	solid := shape{{"struct", []part{{"X", 1}, {"Y", 1}, {"Z", 1}}}, {Kind: "float64"}}
	got, err := load[int, any](version1File(t, shapeOf[any](t),
		record{Value: point{}, Held: []gobHeld{{point{}, solid}}}, record{Value: point{}}))
	require.ErrorIs(t, err, errOtherTypes)
	require.ErrorContains(t, err, "stopped at entry 1")
	require.Empty(t, got)
}

func TestAnUnhashableKeyIsRefused(t *testing.T) {
	file := version1File(t, shapeOf[int](t), gobRecord[any, int]{Key: []int{1}})
	require.ErrorContains(t, loadAs[any, int](file), "not comparable")
}

func TestAShapeThatLacksANodeIsRefused(t *testing.T) {
	require.ErrorIs(t, loadAs[int, []int](version1File[int, []int](t, shape{{"slice", []part{{"elem", 1}}}})), errDamaged)
}

func TestPatchesThatDoNotFitAreRefused(t *testing.T) {
	type value struct {
		List []int
		Map  map[int]int
		Any  any
	}
	var absent bytes.Buffer
	require.NoError(t, gob.NewEncoder(&absent).Encode(2))
	for _, p := range []patch{
		{Field: "Missing"},
		{Field: "List", Parts: []patch{{Index: -1}}},
		{Field: "List", Parts: []patch{{Index: 1}}},
		{Field: "List", Parts: []patch{{Parts: []patch{{}}}}},
		{Field: "Map", Parts: []patch{{Key: []byte("junk")}}},
		{Field: "Map", Parts: []patch{{Key: absent.Bytes()}}},
		{Field: "Any", Parts: []patch{{}}},
	} {
		file := version1File(t, shapeOf[value](t), gobRecord[int, value]{
			Value: value{List: []int{1}, Map: map[int]int{1: 1}}, Patch: &patch{Parts: []patch{p}},
		})
		require.ErrorIs(t, loadAs[int, value](file), errBadPatch, "%+v", p)
	}
}
