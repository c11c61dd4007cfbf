package store

import (
	"time"

	"github.com/dashcache/dashcache/freq"
	"github.com/dashcache/dashcache/internal/expiry"
	"github.com/dashcache/dashcache/internal/table"
)

// Record is an entry as a snapshot has it. A zero time means never.
type Record[K comparable, V any] struct {
	Key     K
	Value   V
	Expires time.Time
	Limit   time.Time // the latest that reads can put Expires off to
	Uses    uint8
}

// Records yields the live entries, the most used first, so that a smaller cache keeps
// those. A key that is overwritten meanwhile may come more than once.
//
// It walks the cache once for each value of the counter. Counters change meanwhile, so
// it marks the entries that it has yielded. There is only one mark: a second iteration
// at the same time walks twice, and repeats the entries that are in use.
func (s *Store[K, V]) Records(yield func(Record[K, V]) bool) {
	passes, marking := []int{1, 0}, s.saving.TryLock()
	if marking {
		defer s.saving.Unlock()
		passes = []int{freq.Max, 2, 1, 0}
	}
	more := true
	for pass, least := range passes {
		s.entries(func(_ uint64, e *header) bool {
			saved := marking && e.State()&table.Saved != 0
			if saved && pass == 0 {
				e.Clear(table.Saved) // an earlier iteration left it
				saved = false
			}
			deadline, limit, uses := deadlineOf(e), limitOf(e), e.Counter().Load()
			if saved || uses < least || deadline == dead || limit == dead {
				return true
			}
			if marking && least > 0 {
				e.Set(table.Saved)
			}
			more = yield(Record[K, V]{s.entry(e).Key(), s.entry(e).Value(), s.onWallClock(deadline), s.onWallClock(limit), uint8(uses)})
			return more
		})
		if !more {
			return
		}
	}
}

// onWallClock counts from now, since the wall clock may have been set since the
// cache was made.
func (c *core) onWallClock(t int64) time.Time {
	if t == expiry.Never {
		return time.Time{}
	}
	now := time.Now()
	return now.Round(0).Add(c.schedule.Time(t).Sub(now))
}

// Restore inserts r, unless it has expired, its key is present or there is no room. It
// keeps its own deadlines, and only if it has none is the TTL function asked.
func (s *Store[K, V]) Restore(r Record[K, V]) {
	limit := r.Expires
	if s.idleTTL != Forever {
		limit = r.Limit
	}
	w := s.newWrite(s.hasher.Hash(r.Key), r.Key)
	if limit.IsZero() && s.funcs.TTL != nil {
		w.terms = s.Prepare(r.Key, r.Value)
	} else {
		w.terms = s.prepare(r.Key, r.Value, new(Forever))
	}
	// Evicting could drop a key that the snapshot then brings back with an older value.
	w.value, w.demand.neverEvict = r.Value, true
	longest := w.terms.TTL
	s.mutate(&w, func() Op {
		left := timeLeft(r.Expires) // only now: the weigher and the lock take time
		if w.found || min(left, longest) <= 0 {
			return Keep
		}
		w.terms.TTL, w.delayed = min(max(timeLeft(limit), left), longest), false
		w.fresh = s.newEntry(w.hash, r.Key, r.Value, w.terms, nil)
		if s.idleTTL != Forever {
			w.fresh.InitDeadline(min(deadlineOf(w.fresh), expiry.After(s.schedule.Now(), left)))
		}
		w.fresh.InitCount(int(r.Uses))
		return Set
	})
}

func timeLeft(t time.Time) time.Duration {
	if t.IsZero() {
		return Forever
	}
	return time.Until(t)
}
