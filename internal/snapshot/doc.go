// Package snapshot writes and reads the snapshot format, which
// docs/snapshots.md specifies. It knows nothing of caches.
//
// The format has three layers:
//
//   - blocks.go carries a stream of bytes in checksummed blocks, and releases no
//     byte that it has not verified.
//   - write.go and read.go cut the stream into records. Each has its length in
//     front, so an entry that does not decode costs no other.
//   - encode.go and decode.go turn values into bytes and back. Both follow a
//     plan (shape.go), which lays the structure that was saved over a Go type.
//
// It takes two things from encoding/gob: the methods by which a type encodes
// itself (methods.go), and the registry of types that an interface may hold
// (held.go). Version 1 was a gob stream throughout, and version1.go reads it.
package snapshot
