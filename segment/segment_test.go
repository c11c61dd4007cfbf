package segment

import (
	"math/rand/v2"
	"runtime"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"
)

type testSegment = Segment[int, int]

func newSegment(span Span, n int) *testSegment {
	s := new(testSegment)
	s.Init(span, n)
	return s
}

func insert(s *testSegment, hash uint64, key int) int {
	return s.Insert(hash, NewMaker[int, int]().New(hash, key, key, 1, Untimed))
}

func TestSegmentAgreesWithAMap(t *testing.T) {
	for _, distinctHashes := range []int{1, 10, 1000} {
		random := rand.New(rand.NewPCG(1, uint64(distinctHashes)))
		hash := func(key int) uint64 { return uint64(key%distinctHashes+1) * 0x9e3779b97f4a7c15 }
		s, slots := newSegment(Span{}, 150), map[int]int{}
		for range 20_000 {
			key := random.IntN(400)
			slot, e := s.Find(hash(key), key)
			want, present := slots[key]
			require.Equal(t, present, e != nil)
			switch {
			case present:
				require.Equal(t, want, slot)
				require.Equal(t, hash(key)&HashBits, s.HashAt(slot))
				s.Remove(slot)
				delete(slots, key)
			case !s.Full():
				slots[key] = insert(s, hash(key), key)
			}
		}
		require.Equal(t, len(slots), s.Len())
	}
}

func TestOverflowCountSticksInsteadOfWrapping(t *testing.T) {
	s := newSegment(Span{}, 600)
	slots := make([]int, 600)
	for key := range slots {
		slots[key] = insert(s, 1, key)
	}
	for key, slot := range slots {
		_, e := s.Find(1, len(slots)-1)
		require.NotNil(t, e, "after %d removals", key)
		s.Remove(slot)
	}
}

func TestSplitPartsEntriesByHash(t *testing.T) {
	s, random := newSegment(Span{}, 500), rand.New(rand.NewPCG(2, 3))
	hashes := make([]uint64, 500)
	for key := range hashes {
		hashes[key] = random.Uint64()
		insert(s, hashes[key], key)
	}
	for _, span := range []Span{{Depth: 1}, {First: 1 << 63, Depth: 1}} {
		half := newSegment(span, s.Count(span))
		half.CopyFrom(s, func(e *Entry[int, int], from, to int) {
			require.Same(t, e, s.At(from))
			require.Same(t, e, half.At(to))
		})
		for key, hash := range hashes {
			_, e := half.Find(hash, key)
			require.Equal(t, span.Contains(hash), e != nil)
		}
		require.Equal(t, s.Count(span), half.Len())
	}
}

func TestBucketsStartOnACacheLineAndKeepEntriesAlive(t *testing.T) {
	for n := 1; n < 3000; n += 1 + n/4 {
		s := newSegment(Span{}, n)
		if unsafe.Sizeof(uintptr(0)) == 8 {
			require.Zero(t, s.Address(0)%64, "room for %d", n)
		}
		for key := 0; !s.Full(); key++ {
			insert(s, uint64(key)*0x9e3779b97f4a7c15, key)
		}
		runtime.GC()
		// These would take the place of entries that were collected.
		other := newSegment(Span{}, n)
		for key := range n {
			insert(other, uint64(key)*0x9e3779b97f4a7c15, -1)
		}
		for key := range s.Len() {
			_, e := s.Find(uint64(key)*0x9e3779b97f4a7c15, key)
			require.NotNil(t, e)
		}
	}
}

func TestEntriesHaveTheFieldsOfTheirLayout(t *testing.T) {
	for _, layout := range []Layout{Untimed, Timed, Renewable} {
		for _, weight := range []int64{0, 1, 1 << 40} {
			e := NewMaker[string, string]().New(^uint64(0), "key", "value", weight, layout)
			require.Equal(t, "key", e.Key())
			require.Equal(t, "value", e.Value())
			require.Equal(t, weight, e.Weight())
			require.Equal(t, layout != Untimed, e.Deadline() != nil)
			require.Equal(t, layout == Renewable, e.Renewal() != nil)
		}
	}
}

func TestDirectoryDoublesAndHalves(t *testing.T) {
	var d Directory[testSegment]
	publish := func(first uint64, depth uint8) *testSegment {
		s := newSegment(Span{first << 60, depth}, 1)
		d.Publish(s.Span(), s)
		return s
	}
	// The directory has the hashes that start with 01.
	whole := newSegment(Span{}, 1)
	d.Init(Span{First: 0b0100 << 60, Depth: 2}, whole)
	routes := func() (all []*testSegment) {
		for top := uint64(0b0100); top <= 0b0111; top++ {
			all = append(all, d.Find(top<<60|12345))
		}
		return all
	}
	requireRoutes := func(size int, want ...*testSegment) {
		t.Helper()
		for i, s := range routes() {
			require.Same(t, want[i], s)
		}
		require.Len(t, d.routes.Load().segments, size)
	}
	requireRoutes(1, whole, whole, whole, whole)
	low, high := publish(0b0100, 3), publish(0b0110, 3)
	requireRoutes(2, low, low, high, high)
	a, b := publish(0b0110, 4), publish(0b0111, 4)
	requireRoutes(4, low, low, a, b)
	high = publish(0b0110, 3)
	requireRoutes(2, low, low, high, high)
	whole = publish(0, 1)
	requireRoutes(1, whole, whole, whole, whole)
}
