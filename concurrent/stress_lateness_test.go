package concurrent_test

import (
	"slices"
	"time"

	"github.com/dashcache/dashcache/concurrent"
)

// A round runs on fake time, so how late an expiry is does not depend on the machine.
const maxLateness = time.Second

// A touch is a step that may have set the deadline of a key, or held the key.
type touch struct {
	key          int
	began, until time.Time // no deadline that it set is after until
	setTTL       bool      // it may have given a deadline to a value that had none
}

// noteTouches ends a step.
func (w *stressWorker[V]) noteTouches(began time.Time) {
	for _, key := range w.named {
		if life := w.longestLife(key); life != 0 {
			w.touched = append(w.touched, touch{key, began, time.Now().Add(life), w.calledSetTTL})
		}
	}
	w.named, w.calledSetTTL = w.named[:0], false
}

// longestLife returns how far ahead one call can put a deadline of key, or 0 if it has none.
func (s *stress[V]) longestLife(key int) time.Duration {
	switch {
	case s.idle != 0:
		return s.idle + s.idle/64
	case s.timed && looseKey(key):
		return max(s.ttl, looseTicks*stressTick)
	default:
		return s.ttl
	}
}

// auditLateness checks that each value that expired was reported soon after.
func (s *stress[V]) auditLateness() {
	slices.SortFunc(s.touches, func(a, b touch) int { return a.began.Compare(b.began) })
	byKey := make(map[int][]touch)
	for _, t := range s.touches {
		byKey[t.key] = append(byKey[t.key], t)
	}
	for _, p := range s.parcels {
		if cause, _ := p.reports.get(); cause != concurrent.Expired {
			continue
		}
		// Expiry is final, so only a step that began by the deadline can have moved it.
		// A value that was written with no deadline may get one at any time, and a TTL of
		// 0 removes it in that same instant.
		deadline, endless := p.written, p.ttl == 0 && s.ttl == 0 && s.idle == 0
		for _, t := range byKey[p.key] {
			inTime := !t.began.After(deadline) || endless && t.setTTL && !t.began.After(p.reportedAt)
			if inTime && t.until.After(deadline) {
				deadline = t.until
			}
		}
		if late := p.reportedAt.Sub(deadline); late > maxLateness {
			s.t.Fatalf("a value of key %d was reported at least %v after it expired", p.key, late)
		}
	}
}
