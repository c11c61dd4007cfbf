package reuse

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

// displace is set of an absent key of weight 1 in a full segment, by the short way.
func (s *segment) displace(key int) {
	hash := hashOf(key)
	victim := s.Victim(hash)
	evicted := s.entries[victim].hash
	delete(s.slots, evicted)
	s.free = append(s.free, victim)
	s.Displace(victim, evicted, s.place(hash, 1, 0))
}

func TestDisplaceIsRemoveAndInsert(t *testing.T) {
	for _, limit := range []int{1, 2, 10, 300} {
		long, short := newSegment(limit, 2*limit), newSegment(limit, 2*limit)
		random := rand.New(rand.NewPCG(1, uint64(limit)))
		for step := range 20_000 {
			key := random.IntN(1 + random.IntN(5*limit))
			if step%50 == 0 {
				long.delete(key)
				short.delete(key)
				continue
			}
			hit := long.get(key)
			require.Equal(t, hit, short.get(key), "limit %d, step %d", limit, step)
			if hit {
				continue
			}
			if long.set(key, 1); len(short.slots) < limit {
				short.set(key, 1)
			} else {
				short.displace(key)
			}
		}
		short.check(t)
		short.Policy.slots = long.Policy.slots
		require.Equal(t, long.state, short.state)
	}
}

func TestUpcomingNamesOccupiedSlotsAndUsuallyTheVictim(t *testing.T) {
	const limit, steps = 300, 5000
	s, right := newSegment(limit, 2*limit), 0
	for key := range steps {
		if key%20 == 0 {
			s.delete(key - 2)
		}
		for after := range uint32(2) {
			if victim, probation, ok := s.Upcoming(after); ok {
				require.NotZero(t, s.entries[victim].hash)
				require.NotZero(t, s.entries[probation].hash)
			}
		}
		victim, _, ok := s.Upcoming(0)
		forecast := s.entries[victim].hash
		s.set(key, 1)
		if _, stays := s.slots[forecast]; ok && !stays {
			right++
		}
	}
	require.Greater(t, right, steps*3/4)
}
