package concurrent

import "strconv"

// Cause says why a value left the cache.
type Cause uint8

const (
	// Deleted means that the key was deleted, or the cache cleared.
	Deleted Cause = iota
	// Replaced means that the key was written again.
	Replaced
	// Evicted means that the entry made room for others.
	Evicted
	// Expired means that the entry's deadline passed.
	Expired
)

// String returns the cause's name in lower case.
func (c Cause) String() string {
	switch c {
	case Deleted:
		return "deleted"
	case Replaced:
		return "replaced"
	case Evicted:
		return "evicted"
	case Expired:
		return "expired"
	default:
		return "Cause(" + strconv.Itoa(int(c)) + ")"
	}
}
