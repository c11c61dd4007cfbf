package snapshot

import (
	"bytes"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"time"
)

// A heldType describes a type that an interface holds. Unless it is a common
// one, it has a sample: gob tells which type a program has registered under a
// name only by decoding a value.
type heldType struct {
	ID     uint64 // from 1; 0 stands for nil
	Name   string
	Sample []byte // a gob stream of one interface value
	Shape  shape
}

// A heldPlan is what a reader makes of a heldType.
type heldPlan struct {
	plan *plan
	err  error // for each entry that holds the type
}

func (h *heldType) resolve() (r heldPlan) {
	t, err := h.goType()
	if err != nil {
		return heldPlan{err: fmt.Errorf("an interface holds %s: %w", h.Name, err)}
	}
	r.plan, r.err = h.Shape.plan(t, "("+h.Name+")")
	return r
}

func (h *heldType) goType() (reflect.Type, error) {
	if h.Sample == nil {
		if t := commonType(h.Name); t != nil {
			return t, nil
		}
		return nil, errBadRecord
	}
	var sample any
	if err := guard(func() error { return gob.NewDecoder(bytes.NewReader(h.Sample)).Decode(&sample) }); err != nil {
		return nil, err
	}
	if sample == nil || len(h.Shape) == 0 {
		return nil, errBadRecord
	}
	// Gob gives T or *T, whichever was registered.
	switch t, pointer := reflect.TypeOf(sample), h.Shape[0].Kind == reflect.Pointer.String(); {
	case !pointer:
		return indirect(t), nil
	case t.Kind() != reflect.Pointer:
		return reflect.PointerTo(t), nil
	default:
		return t, nil
	}
}

// commonType returns the type of that name, if it needs no registration.
func commonType(name string) reflect.Type {
	for _, v := range []any{
		false, "", 0, int8(0), int16(0), int32(0), int64(0), uint(0), uint8(0), uint16(0), uint32(0), uint64(0),
		uintptr(0), float32(0), 0.0, complex64(0), 0i, json.Number(""), time.Time{}, time.Duration(0),
	} {
		if t := reflect.TypeOf(v); t.String() == name {
			return t
		}
	}
	outer, inner, _ := strings.Cut(name, "]")
	switch keyName, isMap := strings.CutPrefix(outer, "map["); {
	case name == "interface {}":
		return reflect.TypeFor[any]()
	case strings.HasPrefix(name, "*"):
		if elem := commonType(name[1:]); elem != nil {
			return reflect.PointerTo(elem)
		}
	case outer == "[":
		if elem := commonType(inner); elem != nil {
			return reflect.SliceOf(elem)
		}
	case isMap:
		if key, elem := commonType(keyName), commonType(inner); key != nil && elem != nil {
			return reflect.MapOf(key, elem)
		}
	}
	return nil
}

// heldTypes are those that a writer has met.
type heldTypes struct {
	byType map[reflect.Type]*heldState
	plans  map[uint64]heldPlan
	unsent []heldType // for the header of the record in hand
}

type heldState struct {
	heldType
	plan      *plan
	announced bool
}

func (hs *heldTypes) lookup(t reflect.Type) (*heldState, error) {
	if h := hs.byType[t]; h != nil {
		return h, nil
	}
	s, p, err := describe(t)
	if err != nil {
		return nil, fmt.Errorf("an interface holds %v: %w", t, err)
	}
	h := &heldState{heldType: heldType{ID: uint64(len(hs.byType)) + 1, Name: t.String(), Shape: s}, plan: p}
	hs.byType[t], hs.plans[h.ID] = h, heldPlan{plan: p}
	return h, nil
}

// announce makes sure that a reader will know h, the type of v.
func (hs *heldTypes) announce(h *heldState, v reflect.Value) error {
	if h.announced {
		return nil
	}
	t := v.Type()
	var err error
	if h.announced = commonType(h.Name) == t; !h.announced {
		// A zero is small, and holds no other type that gob must know.
		if h.announced, err = h.try(reflect.New(indirect(t)).Elem()); !h.announced {
			h.announced, err = h.try(v)
		}
	}
	// If the fault lies with v's own methods, it costs this entry alone, and the
	// next value makes a better sample.
	if err != nil && (h.Sample == nil || methodsOf(indirect(t)) == nil) {
		return fmt.Errorf("an interface holds %v: %w", t, err)
	}
	hs.unsent = append(hs.unsent, h.heldType)
	return nil
}

// try makes v the sample, if it encodes, and reports whether it also decodes.
func (h *heldState) try(v reflect.Value) (bool, error) {
	if v.Kind() != reflect.Pointer {
		v = addressable(v).Addr() // its methods may need that
	}
	var buf bytes.Buffer
	var err error
	h.Sample = nil
	if guard(func() error { err = gob.NewEncoder(&buf).Encode(new(v.Interface())); return nil }) != nil {
		return false, errNoSample
	}
	if err != nil {
		return false, err
	}
	h.Sample = buf.Bytes()
	if t, _ := h.goType(); t != h.plan.typ {
		return false, errNoSample
	}
	return true, nil
}

var errNoSample = errors.New("gob cannot carry it: give it its own GobEncode and GobDecode methods")

// indirect returns what t points to, or else t.
func indirect(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}
