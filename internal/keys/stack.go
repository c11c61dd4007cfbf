//go:build (amd64 || arm64) && gc && !purego

package keys

import (
	"strings"
	"unsafe"
)

// onHeap returns a key that a custom hasher may keep, without making the compiler
// think that key escapes. Otherwise every cache would pay an allocation for
// Get(string(b)), whether or not it has such a hasher. Strings that are on the
// stack are copied; the caller must make any other pointers escape.
func onHeap[K comparable](key K, stringsAt []uintptr) K {
	kept := *(*K)(hide(unsafe.Pointer(&key)))
	for _, offset := range stringsAt {
		if s := (*string)(unsafe.Add(unsafe.Pointer(&kept), offset)); mayBeOnStack(unsafe.StringData(*s)) {
			*s = strings.Clone(*s)
		}
	}
	return kept
}

// hide returns p, where escape analysis cannot follow it.
//
//go:noescape
func hide(p unsafe.Pointer) unsafe.Pointer

// mayBeOnStack compares p with the bounds of the goroutine's stack, which are the
// first two words of its descriptor: cgo relies on that too. If they do not
// enclose the stack pointer, it returns true.
//
//go:noescape
func mayBeOnStack(p *byte) bool
