package snapshot

import (
	"fmt"
	"time"
)

// An Entry is one key of a snapshot. A zero time means never.
type Entry[K comparable, V any] struct {
	Key     K
	Value   V
	Expires time.Time // the current deadline
	Limit   time.Time // the deadline that reads cannot extend
	Uses    uint8     // the use counter, 0 to 3
}

// The types below, with shape and patch, are the gob messages of the format.
// The names and types of their fields must not change.

// A schema opens the stream.
type schema struct{ Key, Value shape }

// A record is an Entry as it is stored.
type record[K comparable, V any] struct {
	Key            K
	Value          V
	Expires, Limit *instant   // nil: never
	Patch          *patch     // to Value; nil if it needs none
	Held           []heldType // those that no earlier record has
	Uses           uint8
}

// A heldType is a type that an interface holds. The sample is there because
// only by decoding one can the reader learn which of its types gob picks.
type heldType struct {
	Sample any
	Shape  shape
}

// An instant is a Unix time. Nanoseconds alone would overflow in 2262.
type instant struct{ Sec, Nsec int64 }

func instantOf(t time.Time) *instant {
	if t.IsZero() {
		return nil
	}
	return &instant{t.Unix(), int64(t.Nanosecond())}
}

func (i *instant) time() time.Time {
	if i == nil {
		return time.Time{}
	}
	return time.Unix(i.Sec, i.Nsec)
}

// catch, deferred, turns a panic in gob or in a type's own encoding methods
// into an error.
func catch(err *error) {
	if p := recover(); p != nil {
		*err = fmt.Errorf("panic: %v", p)
	}
}
