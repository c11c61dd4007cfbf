package concurrent

import (
	"fmt"
	"io"
	"os"

	"github.com/dashcache/dashcache/internal/snapshot"
)

// A Codec turns values into bytes and back, for snapshots. See [Config].Codec.
// Snapshots that are saved or restored at the same time call it concurrently.
type Codec[V any] interface {
	// Encode returns the bytes of value. An error fails the save.
	Encode(value V) ([]byte, error)
	// Decode undoes Encode, and may keep data. An error skips the entry.
	Decode(data []byte) (V, error)
}

// Save writes the entries, with their deadlines and use counts, to w, for
// [Cache.Restore]. The most used come first. The cache serves meanwhile, and
// Save's own memory does not grow with it.
//
// Values go through Config.Codec, if there is one. Otherwise they are saved as
// keys are: by their GobEncode or MarshalBinary methods, or else field by field.
// A type of your own that an interface holds needs [encoding/gob.Register]. What
// would be lost is an error: an unexported field other than a mutex, a func, a
// channel, a pointer in a key, or a cycle. No value may be changed in place
// while Save runs.
func (c *Cache[K, V]) Save(w io.Writer) error {
	return snapshotError("save", snapshot.Write(w, c.records(), c.codec))
}

// SaveFile is [Cache.Save] to a file, which it replaces atomically once the new
// contents are on disk. A save that fails or is killed leaves the old file whole.
//
// It follows symbolic links, and keeps the old file's permissions and, where it
// may, its group. A new file is open to its owner alone.
func (c *Cache[K, V]) SaveFile(path string) error {
	return snapshotError("save to "+path, snapshot.ReplaceFile(path, func(w io.Writer) error {
		return snapshot.Write(w, c.records(), c.codec)
	}))
}

// Restore reads r to its end, and adds the entries that [Cache.Save] wrote there.
// Each keeps its deadline, by the wall clock, whatever Config.TTL is. Restore
// never overwrites or evicts: it skips an entry that has expired, whose key is
// present, or that does not fit the limits.
//
// An entry that does not decode is skipped too, and the error counts those. A
// snapshot that is truncated, damaged or of other types gives an error, and the
// entries before the fault stay in the cache. Each is as it was saved. Restore
// is not hardened against input that was made to do harm.
func (c *Cache[K, V]) Restore(r io.Reader) error {
	return snapshotError("restore", snapshot.Read(r, c.restore, c.codec))
}

// RestoreFile is [Cache.Restore] from a file. If there is none, as on a first
// start, the error matches [io/fs.ErrNotExist].
func (c *Cache[K, V]) RestoreFile(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return snapshotError("restore", err)
	}
	defer f.Close() //nolint:errcheck // it was only read
	return snapshotError("restore from "+path, snapshot.Read(f, c.restore, c.codec))
}

// snapshotError says what was being done, if err is not nil.
func snapshotError(action string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("dashcache: %s: %w", action, err)
}
