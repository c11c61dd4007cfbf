package snapshot

import (
	"encoding/binary"
	"fmt"
	"io"
	"iter"
	"reflect"
)

// Write writes a snapshot of entries to w. The codec may be nil. If Write
// fails, what it wrote has no end mark.
func Write[K comparable, V any](w io.Writer, entries iter.Seq[Entry[K, V]], codec Codec[V]) error {
	rw, s, err := newRecordWriter[K](codec)
	if err != nil {
		return err
	}
	if rw.out, err = newBlockWriter(w); err != nil {
		return err
	}
	if err := rw.emit(mustPlan[schema](), valueAt(&s)); err != nil {
		return err
	}
	for rw.entry = range entries {
		if err := rw.writeEntry(); err != nil {
			return err
		}
	}
	return rw.out.finish()
}

type recordWriter[K comparable, V any] struct {
	out                            *blockWriter
	codec                          Codec[V]
	headerPlan, keyPlan, valuePlan *plan
	head, body                     encoder // apart, since the header tells what was met in the body

	// Kept here, where taking their address allocates nothing.
	entry  Entry[K, V]
	header header
	coded  []byte
	length [binary.MaxVarintLen64]byte
}

func newRecordWriter[K comparable, V any](codec Codec[V]) (w *recordWriter[K, V], s schema, err error) {
	w = &recordWriter[K, V]{codec: codec, headerPlan: mustPlan[header](), body: encoder{
		held:      heldTypes{byType: map[reflect.Type]*heldState{}, plans: map[uint64]heldPlan{}},
		enclosing: map[address]bool{},
	}}
	s.Codec = codec != nil
	if s.Key, w.keyPlan, err = describe(reflect.TypeFor[K]()); err != nil {
		return nil, s, fmt.Errorf("key type %v: %w", reflect.TypeFor[K](), err)
	}
	if s.Value, w.valuePlan, err = describe(storedType[V](s)); err != nil {
		return nil, s, fmt.Errorf("value type %v: %w", reflect.TypeFor[V](), err)
	}
	return w, s, nil
}

// writeEntry leaves the key out of its errors: keys are often secrets, and
// errors are logged.
func (w *recordWriter[K, V]) writeEntry() error {
	e := &w.entry
	w.body.buf, w.body.held.unsent = w.body.buf[:0], nil
	if err := w.body.key(w.keyPlan, valueAt(&e.Key), 0); err != nil {
		return fmt.Errorf("key of type %T: %w", e.Key, err)
	}
	if err := guard(w.encodeValue); err != nil {
		return fmt.Errorf("value of type %T: %w", e.Value, err)
	}
	w.header = header{instantOf(e.Expires), instantOf(e.Limit), w.body.held.unsent, e.Uses}
	return w.emit(w.headerPlan, valueAt(&w.header))
}

func (w *recordWriter[K, V]) encodeValue() (err error) {
	if w.codec == nil {
		return w.body.field(w.valuePlan, valueAt(&w.entry.Value), 0)
	}
	if w.coded, err = w.codec.Encode(w.entry.Value); err != nil {
		return fmt.Errorf("Codec.Encode: %w", err)
	}
	return w.body.value(w.valuePlan, valueAt(&w.coded), 0)
}

// emit writes a record: its length, head, and the body that has been encoded.
func (w *recordWriter[K, V]) emit(p *plan, head reflect.Value) error {
	w.head.buf = w.head.buf[:0]
	if err := w.head.value(p, head, 0); err != nil {
		return err
	}
	length := binary.AppendUvarint(w.length[:0], uint64(len(w.head.buf)+len(w.body.buf)))
	for _, piece := range [][]byte{length, w.head.buf, w.body.buf} {
		if _, err := w.out.Write(piece); err != nil {
			return err
		}
	}
	return nil
}
