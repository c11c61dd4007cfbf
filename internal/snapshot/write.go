package snapshot

import (
	"encoding/gob"
	"fmt"
	"io"
	"iter"
	"reflect"
)

// Write writes a snapshot of entries to w. If it fails, what it wrote has no
// end mark.
func Write[K comparable, V any](w io.Writer, entries iter.Seq[Entry[K, V]]) error {
	s, err := schemaOf[K, V]()
	if err != nil {
		return err
	}
	out, err := newBlockWriter(w)
	if err != nil {
		return err
	}
	enc, survey := gob.NewEncoder(out), newSurvey()
	if err := enc.Encode(s); err != nil {
		return err
	}
	for entry := range entries {
		if err := writeEntry(enc, survey, entry); err != nil {
			return err
		}
	}
	return out.finish()
}

func schemaOf[K comparable, V any]() (s schema, err error) {
	if s.Key, err = shapeOf(reflect.TypeFor[K]()); err != nil {
		return s, fmt.Errorf("key type %v: %w", reflect.TypeFor[K](), err)
	}
	if s.Value, err = shapeOf(reflect.TypeFor[V]()); err != nil {
		return s, fmt.Errorf("value type %v: %w", reflect.TypeFor[V](), err)
	}
	return s, nil
}

// writeEntry leaves the key out of its errors: keys are often secrets, and
// errors are logged.
func writeEntry[K comparable, V any](enc *gob.Encoder, s *survey, e Entry[K, V]) (err error) {
	defer catch(&err)
	r := record[K, V]{Key: e.Key, Value: e.Value, Expires: instantOf(e.Expires), Limit: instantOf(e.Limit), Uses: e.Uses}
	if err := s.key(reflect.ValueOf(&r.Key).Elem(), 0); err != nil {
		return fmt.Errorf("key of type %T: %w", r.Key, err)
	}
	if r.Patch, err = s.field(reflect.ValueOf(&r.Value).Elem(), 0); err != nil {
		return fmt.Errorf("value of type %T: %w", r.Value, err)
	}
	r.Held, s.held = s.held, nil
	return enc.Encode(&r)
}
