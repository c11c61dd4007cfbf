// Package weight holds a cache's two limits, on the number of entries and on
// their total weight, and the atomic totals that are kept within them.
//
// Users of the cache need [Func], [Len] and the errors. [Budget] is the part
// that the cache is built on.
package weight

import "errors"

// Func returns the weight of an entry, in any unit. It must not return less
// than zero. It is called once per write, with no segment locked.
type Func[K comparable, V any] func(key K, value V) int64

// Len is a [Func] that weighs a value by its length in bytes. Empty values weigh
// nothing, so a cache that may hold only those needs a limit on entries too.
func Len[K comparable, V ~string | ~[]byte](_ K, value V) int64 {
	return int64(len(value))
}

// The reasons for which a write is refused.
var (
	// ErrFull means that there is no room now. Evicting would make some.
	ErrFull = errors.New("dashcache: no room without evicting")
	// ErrTooLarge means that the entry is heavier than MaxWeight, so it can never fit.
	ErrTooLarge = errors.New("dashcache: entry is heavier than MaxWeight")
	// ErrNegative means that the weigher returned less than zero.
	ErrNegative = errors.New("dashcache: weigher returned a negative weight")
)
