package snapshot

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/bits"
	"reflect"
	"slices"
)

const (
	maxDepth   = 10_000 // well below what would overflow a 32-bit stack
	cycleDepth = 32     // few values go deeper, so few pay for the search for cycles
)

var (
	errTooDeep = fmt.Errorf("it is nested more than %d levels deep", maxDepth)
	errCyclic  = errors.New("it is cyclic")
)

// An encoder appends values to buf. They must be addressable.
type encoder struct {
	buf       []byte
	held      heldTypes
	enclosing map[address]bool // of the value in hand, past cycleDepth
}

type address struct {
	plan *plan
	at   uintptr
	len  int
}

func (e *encoder) uint(n uint64) { e.buf = binary.AppendUvarint(e.buf, n) }

// float puts the exponent in the low bytes, which makes round numbers short.
func (e *encoder) float(f float64) { e.uint(bits.ReverseBytes64(math.Float64bits(f))) }

// field is value for a struct's field, or an entry's key or value. There, as in
// gob, a type's methods need not cope with its zero value.
func (e *encoder) field(p *plan, v reflect.Value, depth int) error {
	if p.omitZero && v.IsZero() {
		e.uint(0)
		return nil
	}
	return e.value(p, v, depth)
}

func (e *encoder) value(p *plan, v reflect.Value, depth int) error {
	switch k := v.Kind(); {
	case p.methods != nil:
		return e.byMethod(p, v)
	case k == reflect.Bool && v.Bool():
		e.uint(1)
	case k == reflect.Bool:
		e.uint(0)
	case v.CanInt():
		e.buf = binary.AppendVarint(e.buf, v.Int())
	case v.CanUint():
		e.uint(v.Uint())
	case v.CanFloat():
		e.float(v.Float())
	case v.CanComplex():
		e.float(real(v.Complex()))
		e.float(imag(v.Complex()))
	case k == reflect.String:
		e.uint(uint64(v.Len()))
		e.buf = append(e.buf, v.String()...)
	case k == reflect.Struct:
		return e.fields(p, v, depth+1)
	case k == reflect.Array:
		e.uint(uint64(v.Len()))
		return e.elements(p, v, depth+1)
	case v.IsNil():
		e.uint(0)
	case !encodable(p.typ):
		return errNotEncodable(p.typ)
	case depth > maxDepth:
		return errTooDeep
	case k == reflect.Interface:
		return e.dynamic(v.Elem(), depth+1)
	default:
		return e.follow(p, v, depth+1)
	}
	return nil
}

func (e *encoder) byMethod(p *plan, v reflect.Value) error {
	var data []byte
	if err := guard(func() (err error) { data, err = p.methods.encode(v.Addr().Interface()); return err }); err != nil {
		return fmt.Errorf("encoding %v: %w", p.typ, err)
	}
	start := len(e.buf)
	e.uint(uint64(len(data)) + 1)
	e.buf = append(e.buf, data...)
	if !p.inherited {
		return nil
	}
	got, err := e.reread(p, start)
	if err != nil {
		return nil //nolint:nilerr // the reader will skip the entry, and count it
	}
	return checkKept(v, got)
}

// reread decodes what has been appended since start.
func (e *encoder) reread(p *plan, start int) (reflect.Value, error) {
	d, got := decoder{data: e.buf[start:], held: e.held.plans}, reflect.New(p.typ).Elem()
	return got, d.value(p, got, 0)
}

// checkKept returns an error if a field that is set in a struct is not in its copy.
func checkKept(v, got reflect.Value) error {
	parts, unsaved := fieldsOf(v.Type())
	for _, f := range slices.AppendSeq(unsaved, maps.Values(parts)) {
		if !v.FieldByIndex(f.Index).IsZero() && got.FieldByIndex(f.Index).IsZero() {
			return fmt.Errorf("%v would lose its field %s: it inherits the encoding of an embedded field", v.Type(), f.Name)
		}
	}
	return nil
}

func (e *encoder) fields(p *plan, v reflect.Value, depth int) error {
	for _, f := range p.unsaved {
		if !v.FieldByIndex(f.Index).IsZero() {
			return errUnexported(p.typ, f)
		}
	}
	if len(p.fields) == 0 {
		e.uint(0) // no value is empty, so a reader can check a length against its input
	}
	for _, f := range p.fields {
		if err := e.field(f.plan, fieldOf(v, f.index), depth); err != nil {
			return err
		}
	}
	return nil
}

// follow encodes a pointer, slice or map that is not nil.
func (e *encoder) follow(p *plan, v reflect.Value, depth int) error {
	n := 0
	if v.Kind() != reflect.Pointer {
		n = v.Len()
	}
	if depth > cycleDepth { // maxDepth alone would let a cycle fill the memory first
		here := address{p, v.Pointer(), n}
		if e.enclosing[here] {
			return errCyclic
		}
		e.enclosing[here] = true
		defer delete(e.enclosing, here)
	}
	e.uint(uint64(n) + 1)
	switch v.Kind() {
	case reflect.Pointer:
		return e.value(p.elem, v.Elem(), depth)
	case reflect.Map:
		return e.pairs(p, v, depth)
	default:
		return e.elements(p, v, depth)
	}
}

func (e *encoder) elements(p *plan, v reflect.Value, depth int) error {
	if p.elem.isByte() {
		e.buf = append(e.buf, v.Bytes()...)
		return nil
	}
	for i := range v.Len() {
		if err := e.value(p.elem, v.Index(i), depth); err != nil {
			return err
		}
	}
	return nil
}

func (e *encoder) pairs(p *plan, v reflect.Value, depth int) error {
	key, elem := reflect.New(p.key.typ).Elem(), reflect.New(p.elem.typ).Elem()
	for it := v.MapRange(); it.Next(); {
		key.SetIterKey(it)
		elem.SetIterValue(it)
		if err := e.key(p.key, key, depth); err != nil {
			return err
		}
		if err := e.value(p.elem, elem, depth); err != nil {
			return err
		}
	}
	return nil
}

// key encodes the key of an entry or of a map, and refuses one by which nothing
// could be found again.
func (e *encoder) key(p *plan, v reflect.Value, depth int) error {
	start := len(e.buf)
	if err := e.field(p, v, depth); err != nil {
		return err
	}
	if p.methods == nil && (v.Kind() == reflect.String || v.CanInt() || v.CanUint()) {
		return nil
	}
	got, err := e.reread(p, start)
	if same := v; err == nil && !got.Equal(v) && v.Equal(same) { // a NaN never did equal itself
		return fmt.Errorf("a key of type %v would not equal itself once decoded, as with a pointer, or a time.Time that is not in UTC", p.typ)
	}
	return nil
}

// dynamic encodes what an interface holds.
func (e *encoder) dynamic(v reflect.Value, depth int) error {
	h, err := e.held.lookup(v.Type())
	if err != nil {
		return err
	}
	e.uint(h.ID)
	if err := e.value(h.plan, addressable(v), depth); err != nil {
		return err
	}
	return e.held.announce(h, v) // only now is v known to be free of cycles
}

func (p *plan) isByte() bool { return p.methods == nil && p.typ.Kind() == reflect.Uint8 }

// fieldOf returns a field that can be set, even if it embeds an unexported type.
func fieldOf(v reflect.Value, index int) reflect.Value {
	f := v.Field(index)
	if !f.CanSet() {
		return reflect.NewAt(f.Type(), f.Addr().UnsafePointer()).Elem()
	}
	return f
}

func addressable(v reflect.Value) reflect.Value {
	c := reflect.New(v.Type()).Elem()
	c.Set(v)
	return c
}

func valueAt[T any](p *T) reflect.Value { return reflect.ValueOf(p).Elem() }
