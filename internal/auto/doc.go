// Package auto finds out which of several policies suits a cache's traffic. It
// knows keys only by their hashes.
//
// # Terms
//
//   - A shadow is a small cache of hashes that one candidate runs. The shadows see
//     all the traffic of one key in 2^shift, and have that fraction of the real
//     limits, so each hits about as often as the cache would under its policy. The
//     shift follows the contents, and keeps a shadow at one or two thousand entries.
//   - The leader is the candidate in use. The judge scores each read, hit or miss,
//     by its cost, and replaces the leader once another is clearly ahead.
//   - A fill is an insert that follows a miss of its key. Where the cache hits and
//     a shadow misses, nobody is there to fill the shadow, so it fills itself. It
//     does not if the key was written unasked, as sessions and job results are.
//
// # Invariants
//
//   - Nothing waits. Events queue in a buffer, and are dropped if it is full.
//   - Only Insert runs the candidates or allocates.
//   - Every shadow is within its limits, and all have seen the same events.
package auto
