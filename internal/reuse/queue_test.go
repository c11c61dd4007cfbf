package reuse

import (
	"math"
	"math/rand/v2"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"
)

func TestQueuesFollowTheEntries(t *testing.T) {
	for _, limit := range []int{1, 2, 7, 100, 700} {
		for _, weights := range []int64{0, 3, 1 << 50} {
			s, random := newSegment(limit, limit), rand.New(rand.NewPCG(1, uint64(limit)))
			s.ends = [2]ends{{math.MaxUint32 - 50, math.MaxUint32 - 50}, {math.MaxUint32 - 9, math.MaxUint32 - 9}}
			for step := range 20_000 {
				key, weight := random.IntN(1+random.IntN(4*limit)), int64(1)
				if weights > 0 {
					weight = random.Int64N(weights)
				}
				switch op := random.IntN(10); {
				case op < 2:
					s.delete(key)
				case op < 4 || !s.get(key):
					s.set(key, weight)
				}
				if step%997 == 996 {
					s.check(t)
					old := s
					s = s.rebuilt(limit + random.IntN(3*limit))
					require.Equal(t, old.queued(trial), s.queued(trial))
					require.Equal(t, old.queued(main), s.queued(main))
				}
			}
		}
	}
}

// Keys with equal hashes share a segment, which can then outgrow 16-bit positions.
func TestAHugeSegment(t *testing.T) {
	const limit = 150_000
	s := newSegment(limit, limit)
	for key := range limit + limit/2 {
		if s.set(key, 1); key > limit {
			s.delete(2 * (key - limit))
		}
	}
	s.check(t)
	require.Greater(t, s.count(main), 1<<16)
}

func TestDeletesLeaveRingsNoLargerThanTheyNeed(t *testing.T) {
	s := newSegment(100, 100)
	for key := range 50_000 {
		// The first fifty stay at the head, so the holes behind them never reach it.
		if s.set(key, 1); key >= 70 {
			s.delete(key - 20)
		}
	}
	s.check(t)
	require.LessOrEqual(t, len(s.rings[trial].items)+len(s.rings[main].items), 256)
}

func TestAnOldStampNeverLooksNew(t *testing.T) {
	s := newSegment(10, 10)
	for key := range 10 {
		s.set(key, 1)
	}
	wrap := 1 << (32 - s.shift)
	for inserts := range 3 * wrap {
		s.tick()
		if age := s.age(s.head(main)); age < min(inserts, wrap/2) {
			t.Fatalf("the age is %d after %d inserts", age, inserts)
		}
	}
}

func TestWhatAnEvictionWritesComesFirst(t *testing.T) {
	require.LessOrEqual(t, unsafe.Offsetof(state{}.weights), uintptr(32))
}
