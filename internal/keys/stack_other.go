//go:build !((amd64 || arm64) && gc && !purego)

package keys

// onHeap returns key. On this target the compiler sees it escape, and so keeps all
// that it points to on the heap.
func onHeap[K comparable](key K, _ []uintptr) K { return key }
