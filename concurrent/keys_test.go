package concurrent_test

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
)

// behavesLikeMap sets the keys in a cache and in a built-in map, and compares.
func behavesLikeMap[K comparable](t *testing.T, keys ...K) {
	t.Helper()
	c, plain := newCache(t, concurrent.Config[K, int]{}), map[K]int{}
	for i, key := range keys {
		c.Set(key, i)
		plain[key] = i
	}
	require.Equal(t, len(plain), c.Len())
	for _, key := range keys {
		want, present := plain[key]
		got, ok := c.Get(key)
		require.True(t, want == got && present == ok, "key %v", key)
	}
	for _, key := range keys {
		c.Delete(key)
		delete(plain, key)
		require.Equal(t, len(plain), c.Len())
	}
}

func TestKeysBehaveAsInABuiltInMap(t *testing.T) {
	type (
		id     int16
		name   string
		padded struct {
			a byte
			b int64
			_ int32
		}
		mixed struct {
			s string
			f float64
		}
	)
	negativeZero, nan := math.Copysign(0, -1), math.NaN()
	a, b := new(1), new(1)
	behavesLikeMap(t, id(1), id(-1), id(1), id(math.MinInt16))
	behavesLikeMap(t, uint8(0), uint8(255))
	behavesLikeMap(t, int64(1), 1<<32+1, 1)
	behavesLikeMap(t, name(""), name("ab"), name(strings.Clone("ab")), name(strings.Repeat("x", 1000)))
	behavesLikeMap(t, padded{a: 1, b: 2}, padded{a: 1, b: 2}, padded{a: 2, b: 1})
	behavesLikeMap(t, mixed{"a", 0}, mixed{strings.Clone("a"), negativeZero}, mixed{"a", nan}, mixed{"a", nan})
	behavesLikeMap(t, 0, negativeZero, nan, nan, math.Inf(1))
	behavesLikeMap(t, [2]string{"a", "b"}, [2]string{"ab", ""}, [2]string{"a", "b"})
	behavesLikeMap(t, a, b, a, nil)
	behavesLikeMap(t, struct{}{}, struct{}{})
	behavesLikeMap(t, true, false, true)
	behavesLikeMap[any](t, nil, 1, int64(1), "1", 1, a, nan, mixed{"a", 0}, mixed{"a", negativeZero})
}

func TestNaNKeysCanBeEvictedListedAndRemoved(t *testing.T) {
	c := newCache(t, concurrent.Config[float64, int]{MaxEntries: 2000})
	for i := range 5000 {
		c.Set(math.NaN(), i)
	}
	require.Equal(t, 2000, c.Len())
	require.Len(t, contents(c), 2000)

	deleted := c.DeleteFunc(func(_ float64, value int) bool { return value%2 == 0 })
	require.Positive(t, deleted)
	require.Equal(t, 2000-deleted, c.Len())
	c.Clear()
	require.Zero(t, c.Len())
}

func TestUnhashableKeyPanicsAndLeavesTheCacheUsable(t *testing.T) {
	for _, hasher := range []func(any) uint64{nil, func(any) uint64 { return 1 }} {
		c := newCache(t, concurrent.Config[any, int]{MaxEntries: 10, Hasher: hasher})
		bad := []int{1}
		require.Panics(t, func() { c.Set(bad, 1) })
		require.Panics(t, func() { c.Get(bad) })
		require.Panics(t, func() { c.Delete(bad) })
		require.True(t, c.Set("good", 1))
		require.Equal(t, map[any]int{"good": 1}, contents(c))
	}
}

func TestBadHashersGiveRightValuesInBoundedMemory(t *testing.T) {
	for name, hasher := range badHashers {
		for _, limit := range []int{0, 1500} {
			c := newCache(t, intConfig{MaxEntries: limit, Hasher: hasher})
			fill(c, 0, 2500)
			found := 0
			for key := range 2600 {
				if value, ok := c.Get(key); ok {
					require.Equal(t, key, value, name)
					found++
				}
			}
			require.Equal(t, map[int]int{0: 2500, 1500: 1500}[limit], found, name)

			slots := 0
			for _, s := range concurrent.Shares(c) {
				slots += s.Slots
			}
			require.Less(t, slots, 3*found, name)
		}
	}
}

func TestAHasherMayKeepAStringMadeOfBytes(t *testing.T) {
	var kept, want []string
	c := newCache(t, concurrent.Config[string, string]{Hasher: func(key string) uint64 {
		kept = append(kept, key)
		return uint64(len(key))
	}})
	for letter := byte('a'); letter <= 'z'; letter++ {
		b := []byte{'k', letter}
		c.Get(string(b))
		c.Peek(string(b))
		c.Delete(string(b))
		want = append(want, string(b), string(b), string(b))
	}
	require.Equal(t, want, kept)
}
