package store

import (
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/policy"
	"github.com/dashcache/dashcache/weight"
)

// A seal lasts nanoseconds, so these tests play the writer themselves, and stop it halfway.

type report struct {
	value int
	cause Cause
}

// replaceSlowly gives key 1 the value 2, as an overwrite without the lock does. Between
// its checks and its store, meanwhile runs for as long as it can.
func replaceSlowly(t *testing.T, s *Store[int, int], meanwhile func()) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // so that yielding runs it
	at := locate(s, 1)
	fresh := s.newEntry(at.hash, 1, 2, Terms{Weight: 1, Cost: 1, TTL: time.Hour}, nil)
	require.True(t, at.e.TrySealIdle())
	done := make(chan struct{})
	go func() {
		defer close(done)
		meanwhile()
	}()
	for range 1000 {
		runtime.Gosched()
	}
	at.g.Replace(at.slot, fresh)
	<-done
}

func putRange(s *Store[int, int], from, to int) {
	for key := from; key < to; key++ {
		put(s, key, 0)
	}
}

func deleteRange(s *Store[int, int], from, to int) {
	for key := from; key < to; key++ {
		s.Delete(key)
	}
}

func TestTheLocksHolderWaitsForAReplacementThatHasBegun(t *testing.T) {
	type store = Store[int, int]
	for name, tc := range map[string]struct {
		limit, others int
		meanwhile     func(s *store)
		want          int // 0: absent
		reports       []report
	}{
		"grow":    {0, 0, func(s *store) { putRange(s, 2, 20) }, 2, nil},
		"split":   {0, 55, func(s *store) { putRange(s, 100, 300) }, 2, nil},
		"shrink":  {1000, 100, func(s *store) { deleteRange(s, 2, 102) }, 2, nil},
		"merge":   {0, 80, func(s *store) { deleteRange(s, 2, 82) }, 2, nil},
		"evict":   {1, 0, func(s *store) { put(s, 2, 0) }, 0, []report{{2, Evicted}}},
		"Clear":   {0, 0, (*store).Clear, 0, []report{{2, Deleted}}},
		"Delete":  {0, 0, func(s *store) { s.Delete(1) }, 0, []report{{2, Deleted}}},
		"Set":     {0, 0, func(s *store) { put(s, 1, 3) }, 3, []report{{2, Replaced}}},
		"Compute": {0, 0, func(s *store) { s.Compute(1, func(old int, _ bool) (int, Op) { return 10 * old, Set }) }, 20, []report{{2, Replaced}}},
	} {
		// The salt decides which half of a merge has the key.
		for salt := range 12 {
			var reports []report
			s := newStore(t, Options{Limits: weight.Amount{Entries: int64(tc.limit)}, TTL: time.Hour}, Funcs[int, int]{
				Hasher: func(key int) uint64 { return uint64(key + salt<<16) },
				OnRemove: func(key, value int, cause Cause) {
					if key == 1 {
						reports = append(reports, report{value, cause})
					}
				},
			})
			putRange(s, 2, 2+tc.others)
			put(s, 1, 1)
			replaceSlowly(t, s, func() { tc.meanwhile(s) })
			got, _ := s.Peek(1)
			require.Equal(t, tc.want, got, name)
			require.Equal(t, tc.reports, reports, name)
		}
	}
}

// watchedFactory calls made as each policy is.
type watchedFactory struct {
	policy.Factory
	made func()
}

func (f watchedFactory) New(s policy.Segment) policy.Policy {
	f.made()
	return f.Factory.New(s)
}

func TestANewPolicyStartsAfterAReplacementThatHasBegun(t *testing.T) {
	s := newStore(t, Options{Limits: weight.Amount{Entries: 10}, TTL: time.Hour}, Funcs[int, int]{})
	put(s, 1, 1)
	saw := 0
	replaceSlowly(t, s, func() { s.SetPolicy(watchedFactory{policy.LRU(), func() { saw, _ = s.Peek(1) }}) })
	require.Equal(t, 2, saw)
}

func TestAWriterInPlaceReportsAnEntryThatWasRemovedUnderIt(t *testing.T) {
	var reports []report
	s := newStore(t, Options{}, Funcs[int, int]{OnRemove: func(_, value int, cause Cause) {
		reports = append(reports, report{value, cause})
	}})
	put(s, 1, 1)
	at := locate(s, 1)
	require.True(t, at.e.TryClaim())
	s.Clear()
	s.entry(at.e).Overwrite(2)
	s.finishInPlace(at.hash, at.e, at.e.Release(), 1)
	require.Equal(t, []report{{1, Replaced}, {2, Deleted}}, reports)
}

func TestAnEntryExpiresWhileItIsReplaced(t *testing.T) {
	for name, meanwhile := range map[string]func(t *testing.T, s *Store[int, int]){
		"a sweep spares the new value": func(_ *testing.T, s *Store[int, int]) { s.sweepInBackground() },
		"no load begins": func(t *testing.T, s *Store[int, int]) {
			if _, held := s.LockIfAbsent(s.Hash(1), 1); !assert.Nil(t, held) {
				held.Unlock()
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s := newStore(t, Options{TTL: time.Millisecond}, Funcs[int, int]{})
				put(s, 1, 1)
				time.Sleep(time.Millisecond)
				replaceSlowly(t, s, func() { meanwhile(t, s) })
				got, _ := s.Peek(1)
				require.Equal(t, 2, got)
				require.Zero(t, s.Count(Expirations))
			})
		})
	}
}

func TestAReplacementBacksOutIfThingsChangedBeforeItsSeal(t *testing.T) {
	for name, change := range map[string]func(s *Store[int, int]){
		"rebuilt":      func(s *Store[int, int]) { putRange(s, 2, 50) },
		"new policy":   func(s *Store[int, int]) { s.SetPolicy(policy.LRU()) },
		"seen expired": func(s *Store[int, int]) { time.Sleep(time.Millisecond); s.Peek(1) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s := newStore(t, Options{Limits: weight.Amount{Entries: 100}, TTL: time.Hour}, Funcs[int, int]{})
				_, _, _ = s.Set(1, 1, new(time.Millisecond))
				at := locate(s, 1)
				fresh := s.newEntry(at.hash, 1, 2, Terms{Weight: 1, Cost: 1, TTL: time.Hour}, nil)
				change(s)
				require.True(t, at.e.TrySealIdle())
				require.False(t, at.g.replaceSealed(at.slot, at.e, fresh, false))
			})
		})
	}
}
