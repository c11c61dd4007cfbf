package snapshot

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"reflect"
	"slices"
)

var errBadPatch = fmt.Errorf("%w: a patch does not fit its entry", errDamaged)

// A gobRecord is an entry in version 1, which is one gob stream: a schema, then
// these.
type gobRecord[K comparable, V any] struct {
	Key            K
	Value          V
	Expires, Limit *instant
	Patch          *patch    // to Value; nil if it needs none
	Held           []gobHeld // those that no earlier record has
}

// A gobHeld describes a type that an interface holds.
type gobHeld struct {
	Sample any
	Shape  shape
}

// openVersion1 reads the schema.
func openVersion1[K comparable, V any](in *blockReader) (source[K, V], error) {
	var s schema
	dec := gob.NewDecoder(in)
	if err := guard(func() error { return dec.Decode(&s) }); err != nil {
		return source[K, V]{}, fmt.Errorf("%w: %w", errDamaged, err)
	}
	_, _, err := s.plans(reflect.TypeFor[K](), reflect.TypeFor[V]())
	return source[K, V]{
		next: func(e *Entry[K, V]) error { return readGobRecord(dec, e) },
		// Gob describes the types in interfaces amid the values, so a record that
		// fails may take along what later ones need.
		skips: !slices.ContainsFunc(slices.Concat(s.Key, s.Value), func(n node) bool { return n.Kind == "interface" }),
	}, err
}

func readGobRecord[K comparable, V any](dec *gob.Decoder, e *Entry[K, V]) error {
	var r gobRecord[K, V] // new each time: gob leaves omitted fields as it finds them
	if err := dec.Decode(&r); err != nil {
		return err
	}
	for _, held := range r.Held {
		if _, err := held.Shape.plan(reflect.TypeOf(held.Sample), fmt.Sprintf("(%T)", held.Sample)); err != nil {
			return err
		}
	}
	if r.Patch != nil {
		if err := r.Patch.apply(valueAt(&r.Value)); err != nil {
			return err
		}
	}
	*e = Entry[K, V]{Key: r.Key, Value: r.Value, Expires: r.Expires.time(), Limit: r.Limit.time()}
	return nil
}

// A patch says whether a pointer, slice or map is nil, where gob forgets that:
// it makes nil of an empty slice or a pointer to false, and an empty map of a
// nil one. A patch states the outcome, so it holds whatever gob has done.
type patch struct {
	// Which part of the enclosing value this is. A pointer or an interface has
	// only one.
	Field string // of a struct
	Index int    // of a slice or array
	Key   []byte // of a map, as a gob stream of its own

	Nil   bool
	Parts []patch
}

func (p *patch) apply(v reflect.Value) error {
	switch k := v.Kind(); {
	case !v.CanSet():
		return errBadPatch
	case p.Nil:
		v.SetZero()
	case k == reflect.Pointer && v.IsNil():
		v.Set(reflect.New(v.Type().Elem()))
	case k == reflect.Slice && v.IsNil():
		v.Set(reflect.MakeSlice(v.Type(), 0, 0))
	case k == reflect.Map && v.IsNil():
		v.Set(reflect.MakeMap(v.Type()))
	}
	for i := range p.Parts {
		if err := p.Parts[i].applyWithin(v); err != nil {
			return err
		}
	}
	return nil
}

// applyWithin applies p to the part of v that it names.
func (p *patch) applyWithin(v reflect.Value) error {
	switch k := v.Kind(); {
	case k == reflect.Pointer:
		return p.apply(v.Elem())
	case k == reflect.Struct:
		return p.apply(v.FieldByName(p.Field))
	case (k == reflect.Slice || k == reflect.Array) && p.Index >= 0 && p.Index < v.Len():
		return p.apply(v.Index(p.Index))
	case k == reflect.Interface:
		return p.applyToCopy(v.Elem(), v.Set)
	case k == reflect.Map:
		key := reflect.New(v.Type().Key()).Elem()
		if gob.NewDecoder(bytes.NewReader(p.Key)).DecodeValue(key.Addr()) != nil {
			return errBadPatch
		}
		return p.applyToCopy(v.MapIndex(key), func(elem reflect.Value) { v.SetMapIndex(key, elem) })
	default:
		return errBadPatch
	}
}

// applyToCopy is apply for a value that cannot be changed where it is.
func (p *patch) applyToCopy(v reflect.Value, store func(reflect.Value)) error {
	if !v.IsValid() {
		return errBadPatch
	}
	v = addressable(v)
	err := p.apply(v)
	store(v)
	return err
}
