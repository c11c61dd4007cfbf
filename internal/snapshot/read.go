package snapshot

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
)

var errNeedsCodec = errors.New("snapshot was saved with a Codec, and this cache has none")

// A source decodes the entries of one version of the format.
type source[K comparable, V any] struct {
	next  func(*Entry[K, V]) error
	skips bool // next may be called after it has failed
}

// Read reads a snapshot from r, up to r's end, and calls add for each entry. It
// skips those that do not decode, and counts them in its error. Even if it
// fails, each entry that it passed on is as it was written. The codec may be
// nil, and is used only if the snapshot was written with one.
func Read[K comparable, V any](r io.Reader, add func(Entry[K, V]), codec Codec[V]) error {
	in, err := newBlockReader(r)
	if err != nil {
		return err
	}
	var src source[K, V]
	if in.version == 1 {
		src, err = openVersion1[K, V](in)
	} else {
		src, err = openRecords[K](in, codec)
	}
	if err != nil {
		return cmp.Or(in.failure(), err)
	}
	return errors.Join(src.drain(in, add), in.failure())
}

// drain stops at a failure of in, and leaves that to its caller.
func (s source[K, V]) drain(in *blockReader, add func(Entry[K, V])) error {
	var e Entry[K, V]
	next := func() error {
		e = Entry[K, V]{}
		if err := s.next(&e); err != nil {
			return err
		}
		if !valueAt(&e.Key).Comparable() {
			return fmt.Errorf("a key of type %T is not comparable", e.Key)
		}
		return nil
	}
	var read, skipped int64
	var first error
	for ; in.more(); read++ {
		err := guard(next)
		if err == nil {
			add(e)
			continue
		}
		if in.failure() != nil {
			break
		}
		if skipped++; first == nil {
			first = fmt.Errorf("entry %d: %w", read+1, err)
		}
		if !s.skips {
			return fmt.Errorf("stopped at %w", first)
		}
	}
	if skipped > 0 {
		return fmt.Errorf("skipped %d of %d entries, which could not be decoded; the first is %w", skipped, read, first)
	}
	return nil
}

// storedType returns the type of the values in the records.
func storedType[V any](s schema) reflect.Type {
	if s.Codec {
		return reflect.TypeFor[[]byte]()
	}
	return reflect.TypeFor[V]()
}

func (s schema) plans(k, v reflect.Type) (key, value *plan, err error) {
	if key, err = s.Key.plan(k, "key"); err == nil {
		value, err = s.Value.plan(v, "value")
	}
	return key, value, err
}

type recordReader[K comparable, V any] struct {
	in                             *blockReader
	record                         []byte
	dec                            decoder
	codec                          Codec[V] // nil unless the snapshot needs it
	headerPlan, keyPlan, valuePlan *plan

	// Kept here, where taking their address allocates nothing.
	header header
	coded  []byte
}

// openRecords reads the schema.
func openRecords[K comparable, V any](in *blockReader, codec Codec[V]) (src source[K, V], err error) {
	r := &recordReader[K, V]{in: in, headerPlan: mustPlan[header](), dec: decoder{held: map[uint64]heldPlan{}}}
	var s schema
	if err := r.open(mustPlan[schema](), valueAt(&s)); err != nil {
		return src, err
	}
	if s.Codec {
		if r.codec = codec; codec == nil {
			return src, errNeedsCodec
		}
	}
	r.keyPlan, r.valuePlan, err = s.plans(reflect.TypeFor[K](), storedType[V](s))
	return source[K, V]{next: r.readEntry, skips: true}, err
}

// open reads a record, and decodes its head.
func (r *recordReader[K, V]) open(p *plan, head reflect.Value) error {
	n, err := binary.ReadUvarint(r.in)
	// The buffer grows with the bytes that come, not with the length claimed.
	for r.record = r.record[:0]; err == nil && uint64(len(r.record)) < n; {
		start, size := len(r.record), int(min(n-uint64(len(r.record)), maxBlock))
		r.record = slices.Grow(r.record, size)[:start+size]
		_, err = io.ReadFull(r.in, r.record[start:])
	}
	if err != nil {
		return fmt.Errorf("%w: %w", errDamaged, err)
	}
	r.dec.data, r.dec.err = r.record, nil
	head.SetZero()
	return r.dec.value(p, head, 0)
}

func (r *recordReader[K, V]) readEntry(e *Entry[K, V]) (err error) {
	h := &r.header
	if err := r.open(r.headerPlan, valueAt(h)); err != nil {
		return err
	}
	for i := range h.Held {
		r.dec.held[h.Held[i].ID] = h.Held[i].resolve()
	}
	e.Expires, e.Limit, e.Uses = h.Expires.time(), h.Limit.time(), min(h.Uses, maxUses)

	value := valueAt(&e.Value)
	if r.codec != nil {
		r.coded, value = nil, valueAt(&r.coded)
	}
	if err := cmp.Or(r.dec.value(r.keyPlan, valueAt(&e.Key), 0), r.dec.value(r.valuePlan, value, 0)); err != nil {
		return err
	}
	if len(r.dec.data) > 0 {
		return errBadRecord
	}
	if r.codec != nil {
		if e.Value, err = r.codec.Decode(r.coded); err != nil {
			return fmt.Errorf("Codec.Decode: %w", err)
		}
	}
	return nil
}
