package segment

import (
	"unsafe"

	"github.com/dashcache/dashcache/internal/prefetch"
)

// Prefetch asks for the cache lines that a write to hash will change, so that
// they arrive together. overwrite says that it will try [Entry.Overwrite].
func (s *Segment[K, V]) Prefetch(hash uint64, overwrite bool) {
	prefetch.Write(prefetch.Of(&s.Mutex))
	// An overwrite in place leaves the bucket to the readers who share it.
	if overwrite && inPlace[V]() {
		if e := s.Guess(hash); e != nil {
			prefetch.Write(prefetch.Of(&e.value))
			return
		}
	}
	prefetch.Write(prefetch.Of(s.table().HomeBucket(hash)))
}

// Address returns where a slot is in memory, for others to prefetch it.
func (s *Segment[K, V]) Address(slot int) uintptr { return s.table().Address(slot) }

// Prefetch asks for the cache lines that a read of a timed entry needs.
func (e *Entry[K, V]) Prefetch() {
	prefetch.Read(prefetch.Of(e) - 8) // the deadline
	prefetch.Read(prefetch.Of(e) + unsafe.Sizeof(*e) - 1)
}
