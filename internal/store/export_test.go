package store

import "github.com/dashcache/dashcache/weight"

// HitPercent replays keys through a store, in which every write or none seems to wait for its lock.
func HitPercent(keys []int, limit int64, crowd bool) float64 {
	s := makeStore(Options{Limits: weight.Amount{Entries: limit}}, Funcs[int, int]{Hasher: identity})
	for _, key := range keys {
		if _, ok := s.Get(key); !ok {
			s.segmentOf(s.Hash(key)).noteLock(!crowd)
			put(s, key, key)
		}
	}
	return 100 * float64(s.Count(Hits)) / float64(len(keys))
}
