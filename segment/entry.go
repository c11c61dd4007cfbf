package segment

import (
	"reflect"
	"sync/atomic"
	"unsafe"

	"github.com/dashcache/dashcache/freq"
	"github.com/dashcache/dashcache/internal/table"
)

// Entry is a key with its value. All methods but Overwrite are safe without a
// lock.
//
// An entry pays only for the weight and times that it has, so get one from a
// [Maker], and never copy it.
type Entry[K comparable, V any] struct {
	header table.Header
	value  V // not last, where an empty struct would be padded
	key    K
}

// Renewal holds the times of an entry that reads keep alive or reload. The
// table gives them no meaning.
type Renewal struct {
	// Limit is the latest that the deadline may be moved to.
	Limit int64
	// Refresh is when the value should be reloaded.
	Refresh atomic.Int64
}

// Layout says which times an entry has room for.
type Layout uint32

const (
	// Untimed entries have no times.
	Untimed Layout = 0
	// Timed entries have a deadline.
	Timed = Layout(table.Timed)
	// Renewable entries have a deadline and a [Renewal].
	Renewable = Layout(table.Timed | table.Renewable)
)

var _ [24]byte = [unsafe.Sizeof(Entry[uint64, uint64]{})]byte{}

// Maker makes entries. Get one from [NewMaker].
type Maker[K comparable, V any] struct {
	layout table.Layout
}

// NewMaker returns a Maker, having looked once at how V is laid out.
func NewMaker[K comparable, V any]() Maker[K, V] {
	if isPointer(reflect.TypeFor[V]()) {
		return Maker[K, V]{layout: table.Pointer}
	}
	return Maker[K, V]{}
}

// isPointer reports whether a type of one word holds a pointer.
func isPointer(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Pointer, reflect.UnsafePointer, reflect.Map, reflect.Chan, reflect.Func:
		return true
	case reflect.Array:
		return t.Len() > 0 && isPointer(t.Elem())
	case reflect.Struct:
		for field := range t.Fields() {
			if isPointer(field.Type) {
				return true
			}
		}
	}
	return false
}

// New returns an entry. Set its times, if any, before it is inserted.
func (m Maker[K, V]) New(hash uint64, key K, value V, weight int64, layout Layout) *Entry[K, V] {
	if layout == Untimed && weight == 1 {
		return &Entry[K, V]{header: table.NewHeader(hash, m.layout), key: key, value: value}
	}
	e := table.New[Entry[K, V]](hash, weight, m.layout|table.Layout(layout))
	e.key, e.value = key, value
	return e
}

// Key returns the key.
func (e *Entry[K, V]) Key() K { return e.key }

// Counter returns the entry's frequency counter.
func (e *Entry[K, V]) Counter() *freq.Counter { return e.header.Counter() }

// Weight returns the weight that the entry was made with.
func (e *Entry[K, V]) Weight() int64 { return e.header.Weight() }

// Timed reports whether the entry has a deadline.
func (e *Entry[K, V]) Timed() bool { return e.header.Has(table.Timed) }

// Deadline returns the entry's deadline, or nil if it is [Untimed].
func (e *Entry[K, V]) Deadline() *atomic.Int64 {
	if !e.Timed() {
		return nil
	}
	return e.header.Deadline()
}

// Renewal returns the entry's renewal, or nil unless it is [Renewable].
func (e *Entry[K, V]) Renewal() *Renewal {
	if !e.header.Has(table.Renewable) {
		return nil
	}
	return (*Renewal)(e.header.Renewal())
}

// A value that is exactly one aligned word is read and written atomically, as
// a pointer if it is one, so that the collector sees it. The tests of size and
// alignment are constant once V is known.
const wordSize = unsafe.Sizeof(uintptr(0))

// inPlace reports whether a V is such a value. Value spells the test out, to stay
// small enough to be inlined.
func inPlace[V any]() bool {
	var value V
	return unsafe.Sizeof(value) == wordSize && unsafe.Alignof(value) == wordSize
}

// Value returns the value.
func (e *Entry[K, V]) Value() (value V) {
	if unsafe.Sizeof(value) != wordSize || unsafe.Alignof(value) != wordSize {
		return e.value
	}
	if e.header.Has(table.Pointer) {
		word := atomic.LoadPointer((*unsafe.Pointer)(unsafe.Pointer(&e.value)))
		return *(*V)(unsafe.Pointer(&word))
	}
	word := atomic.LoadUintptr((*uintptr)(unsafe.Pointer(&e.value)))
	return *(*V)(unsafe.Pointer(&word))
}

// Overwrite changes the value in place if it is one word, and reports whether
// it did. Writers must take turns, as by locking the entry's segment.
func (e *Entry[K, V]) Overwrite(value V) bool {
	if !inPlace[V]() {
		return false
	}
	if e.header.Has(table.Pointer) {
		atomic.StorePointer((*unsafe.Pointer)(unsafe.Pointer(&e.value)), *(*unsafe.Pointer)(unsafe.Pointer(&value)))
	} else {
		atomic.StoreUintptr((*uintptr)(unsafe.Pointer(&e.value)), *(*uintptr)(unsafe.Pointer(&value)))
	}
	return true
}

// Holds reports whether the value is still one that Value returned earlier.
func (e *Entry[K, V]) Holds(earlier V) bool {
	if !inPlace[V]() {
		return true
	}
	now := e.Value()
	return *(*uintptr)(unsafe.Pointer(&now)) == *(*uintptr)(unsafe.Pointer(&earlier))
}
