package snapshot

import (
	"encoding/gob"
	"fmt"
	"io"
	"reflect"
)

// Read reads a snapshot from r, up to r's end, and calls add for each entry.
// Even if it then fails, each entry that it passed on is as it was written.
func Read[K comparable, V any](r io.Reader, add func(Entry[K, V])) error {
	in, err := newBlockReader(r)
	if err != nil {
		return err
	}
	dec := gob.NewDecoder(in)
	err = readSchema[K, V](dec)
	for n := int64(1); err == nil && in.more(); n++ {
		var entry Entry[K, V]
		if entry, err = readEntry[K, V](dec); err == nil {
			add(entry)
		} else {
			err = fmt.Errorf("entry %d: %w", n, err)
		}
	}
	if cause := in.failure(); cause != nil {
		return cause // rather than what gob made of it
	}
	return err
}

func readSchema[K comparable, V any](dec *gob.Decoder) (err error) {
	defer catch(&err)
	var s schema
	if err := dec.Decode(&s); err != nil {
		return fmt.Errorf("%w: %w", errDamaged, err)
	}
	if err := s.Key.fits(reflect.TypeFor[K](), "key"); err != nil {
		return err
	}
	return s.Value.fits(reflect.TypeFor[V](), "value")
}

func readEntry[K comparable, V any](dec *gob.Decoder) (e Entry[K, V], err error) {
	defer catch(&err)
	var r record[K, V] // new each time: gob leaves omitted fields as it finds them
	if err := dec.Decode(&r); err != nil {
		return e, err
	}
	for _, held := range r.Held {
		if err := held.Shape.fits(reflect.TypeOf(held.Sample), fmt.Sprintf("(%T)", held.Sample)); err != nil {
			return e, err
		}
	}
	if !reflect.ValueOf(&r.Key).Elem().Comparable() {
		return e, fmt.Errorf("a key of type %T is not comparable", r.Key)
	}
	if r.Patch != nil {
		if err := r.Patch.apply(reflect.ValueOf(&r.Value).Elem()); err != nil {
			return e, err
		}
	}
	return Entry[K, V]{r.Key, r.Value, r.Expires.time(), r.Limit.time(), r.Uses}, nil
}
