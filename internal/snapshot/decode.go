package snapshot

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"reflect"
)

var errBadRecord = fmt.Errorf("%w: a record does not fit its types", errDamaged)

// A decoder undoes an encoder, into values that are zero. After its first
// error it reads only zeros, which ends every loop and recursion.
type decoder struct {
	data []byte
	held map[uint64]heldPlan
	err  error
}

func (d *decoder) fail(err error) {
	if d.err == nil {
		d.data, d.err = nil, err
	}
}

func (d *decoder) uint() uint64 {
	n, size := binary.Uvarint(d.data)
	if size <= 0 {
		d.fail(errBadRecord)
		return 0
	}
	d.data = d.data[size:]
	return n
}

func (d *decoder) float() float64 { return math.Float64frombits(bits.ReverseBytes64(d.uint())) }

// length checks that n values can follow. Each takes a byte at least.
func (d *decoder) length(n uint64) int {
	if n > uint64(len(d.data)) {
		d.fail(errBadRecord)
		return 0
	}
	return int(n)
}

func (d *decoder) take(n uint64) []byte {
	size := d.length(n)
	taken := d.data[:size]
	d.data = d.data[size:]
	return taken
}

// value returns the decoder's error so far.
func (d *decoder) value(p *plan, v reflect.Value, depth int) error {
	switch k := v.Kind(); {
	case p.methods != nil:
		d.byMethod(p, v)
	case k == reflect.Bool:
		v.SetBool(d.uint() != 0)
	case v.CanInt():
		u := d.uint()
		n := int64(u>>1) ^ -int64(u&1)
		if v.SetInt(n); v.Int() != n {
			d.fail(fmt.Errorf("a number overflows %v", p.typ))
		}
	case v.CanUint():
		n := d.uint()
		if v.SetUint(n); v.Uint() != n {
			d.fail(fmt.Errorf("a number overflows %v", p.typ))
		}
	case v.CanFloat():
		v.SetFloat(d.float())
	case v.CanComplex():
		v.SetComplex(complex(d.float(), d.float()))
	case k == reflect.String:
		v.SetString(string(d.take(d.uint())))
	case k == reflect.Struct:
		if len(p.fields) == 0 {
			d.uint()
		}
		for _, f := range p.fields {
			_ = d.value(f.plan, fieldOf(v, f.index), depth+1)
		}
	case k == reflect.Array:
		if d.uint() != uint64(v.Len()) {
			d.fail(errBadRecord)
		}
		d.elements(p, v, depth+1)
	default:
		if n := d.uint(); n > 0 {
			d.follow(p, v, n, depth)
		}
	}
	return d.err
}

func (d *decoder) byMethod(p *plan, v reflect.Value) {
	n := d.uint()
	if n == 0 {
		return
	}
	data := bytes.Clone(d.take(n - 1)) // the method may keep it
	if d.err != nil {
		return
	}
	if err := guard(func() error { return p.methods.decode(v.Addr().Interface(), data) }); err != nil {
		d.fail(fmt.Errorf("decoding %v: %w", p.typ, err))
	}
}

// follow decodes an interface, pointer, slice or map, whose first number was n.
func (d *decoder) follow(p *plan, v reflect.Value, n uint64, depth int) {
	switch k := v.Kind(); {
	case depth > maxDepth:
		d.fail(errTooDeep)
	case k == reflect.Interface:
		d.dynamic(v, n, depth+1)
	case k == reflect.Pointer:
		v.Set(reflect.New(p.elem.typ))
		_ = d.value(p.elem, v.Elem(), depth+1)
	case k == reflect.Map:
		d.pairs(p, v, d.length(n-1), depth+1)
	default:
		size := d.length(n - 1)
		v.Set(reflect.MakeSlice(p.typ, size, size))
		d.elements(p, v, depth+1)
	}
}

func (d *decoder) elements(p *plan, v reflect.Value, depth int) {
	if p.elem.isByte() {
		copy(v.Bytes(), d.take(uint64(v.Len())))
		return
	}
	for i := 0; i < v.Len() && d.err == nil; i++ {
		_ = d.value(p.elem, v.Index(i), depth)
	}
}

func (d *decoder) pairs(p *plan, v reflect.Value, n, depth int) {
	v.Set(reflect.MakeMapWithSize(p.typ, n))
	key, elem := reflect.New(p.key.typ).Elem(), reflect.New(p.elem.typ).Elem()
	for ; n > 0 && d.value(p.key, key, depth) == nil && d.value(p.elem, elem, depth) == nil; n-- {
		v.SetMapIndex(key, elem)
		key.SetZero()
		elem.SetZero()
	}
}

func (d *decoder) dynamic(v reflect.Value, id uint64, depth int) {
	switch h, ok := d.held[id]; {
	case !ok:
		d.fail(errBadRecord)
	case h.err != nil:
		d.fail(h.err)
	case !h.plan.typ.Implements(v.Type()):
		d.fail(fmt.Errorf("%w: %v does not implement %v", errOtherTypes, h.plan.typ, v.Type()))
	default:
		held := reflect.New(h.plan.typ).Elem()
		_ = d.value(h.plan, held, depth)
		v.Set(held)
	}
}
