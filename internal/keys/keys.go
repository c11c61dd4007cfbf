// Package keys hashes and orders keys of any comparable type.
package keys

import (
	"cmp"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"unsafe"

	"github.com/zeebo/xxh3"
)

// fixedSeed keeps a custom hash of 0 from mixing to 0.
const fixedSeed = 0x2d358dccaa6c78a5

// maxShortText is the longest string that xxh3 hashes faster than the runtime does.
const maxShortText = 64

type kind uint8

const (
	other kind = iota
	signed
	unsigned
	text
)

// Hasher hashes keys in the way that suits their kind. The casts in this
// package are safe because kind was taken from K.
//
// Hash is too large to be inlined, which a read would feel. So a read tries
// Word and then ShortText first.
type Hasher[K comparable] struct {
	seed    uint64
	mapSeed maphash.Seed
	custom  func(K) uint64
	strings []uintptr // where a key holds strings, if there is a custom function
	kind    kind
	word    bool
	text    bool
}

// NewHasher returns a Hasher with a random seed or, if custom is not nil, one
// that is as repeatable as custom is.
func NewHasher[K comparable](custom func(K) uint64) Hasher[K] {
	h := Hasher[K]{custom: custom}
	t := reflect.TypeFor[K]()
	switch t.Kind() {
	case reflect.Int, reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64:
		h.kind = signed
	case reflect.Uint, reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64, reflect.Uintptr:
		h.kind = unsigned
	case reflect.String:
		h.kind = text
	}
	if custom == nil {
		h.seed, h.mapSeed = rand.Uint64(), maphash.MakeSeed()
		h.word = (h.kind == signed || h.kind == unsigned) && t.Size() == 8
		h.text = h.kind == text
	} else {
		h.strings = stringOffsets(t, 0)
	}
	return h
}

// IsWord reports whether keys are 64-bit integers, to be hashed by Word.
func (h *Hasher[K]) IsWord() bool { return unsafe.Sizeof(*new(K)) == 8 && h.word }

// Word returns the hash of key, if IsWord.
func (h *Hasher[K]) Word(key K) uint64 { return mix(*(*uint64)(unsafe.Pointer(&key)) ^ h.seed) }

// ShortText returns a string and a seed for [xxh3.HashStringSeed], or false if the
// key is hashed in another way.
func (h *Hasher[K]) ShortText(key K) (s string, seed uint64, ok bool) {
	if unsafe.Sizeof(key) != unsafe.Sizeof(s) || !h.text {
		return "", 0, false
	}
	s = *(*string)(unsafe.Pointer(&key))
	return s, h.seed, len(s) <= maxShortText
}

// Hash returns a hash with all bits well mixed. Like a built-in map, it panics
// on a key that holds an uncomparable value in an interface.
func (h *Hasher[K]) Hash(key K) uint64 {
	if h.IsWord() {
		return h.Word(key)
	}
	if s, seed, ok := h.ShortText(key); ok {
		return xxh3.HashStringSeed(s, seed)
	}
	if h.custom == nil {
		if any(key) == nil {
			return h.seed // maphash panics on it under the purego tag
		}
		// This also makes all that a key points to escape, other than its strings.
		return maphash.Comparable(h.mapSeed, key)
	}
	if h.kind == other {
		// Fail now, rather than store a key that makes later lookups panic.
		_ = SelfEqual(key)
	}
	// People pass the identity, and the table needs the high bits.
	return mix(h.custom(onHeap(key, h.strings)) ^ fixedSeed)
}

// Unmixed returns the custom function's own value, or Hash if there is none.
func (h *Hasher[K]) Unmixed(key K) uint64 {
	if h.custom != nil {
		return h.custom(key)
	}
	return h.Hash(key)
}

// Compare orders strings and integers. It returns 0 for all other keys.
func (h *Hasher[K]) Compare(a, b K) int {
	switch h.kind {
	case signed:
		signUp := 64 - 8*unsafe.Sizeof(a)
		return cmp.Compare(int64(widen(a)<<signUp), int64(widen(b)<<signUp))
	case unsigned:
		return cmp.Compare(widen(a), widen(b))
	case text:
		return cmp.Compare(*(*string)(unsafe.Pointer(&a)), *(*string)(unsafe.Pointer(&b)))
	default:
		return 0
	}
}

// SelfEqual reports whether a key can be looked up. One that holds a NaN cannot.
func SelfEqual[K comparable](key K) bool {
	same := key
	return key == same
}

// stringOffsets returns where a value of type t, at this offset, holds strings.
func stringOffsets(t reflect.Type, at uintptr) (offsets []uintptr) {
	switch t.Kind() {
	case reflect.String:
		return []uintptr{at}
	case reflect.Array:
		for _, inner := range stringOffsets(t.Elem(), at) {
			for i := range uintptr(t.Len()) {
				offsets = append(offsets, inner+i*t.Elem().Size())
			}
		}
	case reflect.Struct:
		for field := range t.Fields() {
			offsets = append(offsets, stringOffsets(field.Type, at+field.Offset)...)
		}
	}
	return offsets
}

// widen returns the bits of an integer key.
func widen[K comparable](key K) uint64 {
	switch p := unsafe.Pointer(&key); unsafe.Sizeof(key) {
	case 8:
		return *(*uint64)(p)
	case 4:
		return uint64(*(*uint32)(p))
	case 2:
		return uint64(*(*uint16)(p))
	default:
		return uint64(*(*uint8)(p))
	}
}

// mix multiplies and folds twice. One round has collisions that no seed removes.
func mix(x uint64) uint64 {
	hi, lo := bits.Mul64(x, 0x9e3779b97f4a7c15)
	hi, lo = bits.Mul64(hi^lo, 0xd6e8feb86659fd93)
	return hi ^ lo
}
