package snapshot

import (
	"fmt"
	"time"
)

const maxUses = 3

// An Entry is one key of a snapshot. A zero time means never.
type Entry[K comparable, V any] struct {
	Key     K
	Value   V
	Expires time.Time // the current deadline
	Limit   time.Time // the deadline that reads cannot extend
	Uses    uint8     // the use counter, 0 to 3
}

// A Codec encodes values in place of this package. Decode may keep data.
type Codec[V any] interface {
	Encode(value V) ([]byte, error)
	Decode(data []byte) (V, error)
}

// The types below, and those that they hold, are part of the format. Their
// fields must not change.

// A schema is the first record.
type schema struct {
	Codec      bool // each value is the []byte that a Codec made of it
	Key, Value shape
}

// A header opens the record of an entry. The key and the value follow it.
type header struct {
	Expires, Limit *instant   // nil: never
	Held           []heldType // those that no earlier record has described
	Uses           uint8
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

// guard calls f, and turns a panic into an error. It goes around users' code,
// and around reflection on types that a file has named.
func guard(f func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v", p)
		}
	}()
	return f()
}
