package store

import (
	"reflect"
	"unsafe"
)

// same reports whether b is a copy of a. Unlike ==, it takes any type, and a NaN is the
// same as itself. It follows no pointers and runs no user code.
func same[V any](a, b V) bool {
	return sameAt(reflect.TypeFor[V](), unsafe.Pointer(&a), unsafe.Pointer(&b))
}

// sameAt compares bytes, but not those of padding, which a copy need not keep.
func sameAt(t reflect.Type, a, b unsafe.Pointer) bool {
	if unsafe.String((*byte)(a), t.Size()) == unsafe.String((*byte)(b), t.Size()) {
		return true
	}
	switch t.Kind() {
	case reflect.Struct:
		for f := range t.Fields() {
			if f.Name != "_" && !sameAt(f.Type, unsafe.Add(a, f.Offset), unsafe.Add(b, f.Offset)) {
				return false
			}
		}
		return true
	case reflect.Array:
		for at := uintptr(0); at < t.Size(); at += t.Elem().Size() {
			if !sameAt(t.Elem(), unsafe.Add(a, at), unsafe.Add(b, at)) {
				return false
			}
		}
		return true
	case reflect.String:
		return *(*string)(a) == *(*string)(b)
	case reflect.Interface:
		// Storing one value in an interface twice makes two copies of it.
		x, y := reflect.NewAt(t, a).Elem().Elem(), reflect.NewAt(t, b).Elem().Elem()
		return x.IsValid() && y.IsValid() && x.Type() == y.Type() && sameAt(x.Type(), copyOf(x), copyOf(y))
	default:
		return false
	}
}

func copyOf(v reflect.Value) unsafe.Pointer {
	p := reflect.New(v.Type())
	p.Elem().Set(v)
	return p.UnsafePointer()
}
