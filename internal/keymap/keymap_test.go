package keymap

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestMapBehavesAsABuiltInMap(t *testing.T) {
	var m Map[any, int]
	want := map[any]int{}
	keys := []any{nil, 1, "1", new(int), new(int), 2.5, struct{}{}}
	hashOf := func(i int) uint64 { return uint64(i/2) << hashShift } // pairs collide
	random := rand.New(rand.NewPCG(1, 2))
	for value := range 2000 {
		i := random.IntN(len(keys))
		key, hash := keys[i], hashOf(i)
		old, had := want[key]
		// Only the top bits count.
		got, found := m.Load(hash|12345, key)
		require.Equal(t, []any{old, had}, []any{got, found})
		switch op := random.IntN(4); op {
		case 0:
			m.Store(hash, key, value)
			want[key] = value
		case 1:
			got, found = m.LoadAndDelete(hash, key)
			delete(want, key)
		default:
			m.Update(hash, key, func(old int, ok bool) (int, bool) {
				got, found = old, ok
				return value, op == 2
			})
			if want[key] = value; op != 2 {
				delete(want, key)
			}
		}
		require.Equal(t, []any{old, had}, []any{got, found})
		require.Equal(t, slices.Sorted(maps.Values(want)), slices.Sorted(m.Values()))
	}
	for i, key := range keys {
		m.LoadAndDelete(hashOf(i), key)
	}
	for i := range keys {
		require.False(t, m.MayHave(hashOf(i)))
	}
}
