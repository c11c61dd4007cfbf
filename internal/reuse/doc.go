// Package reuse is the default eviction policy, for one segment. A newcomer
// displaces a resident only if it was reused sooner than that resident has been
// idle, which is the idea of LIRS. Hits reach it only through the entries' 2-bit
// counters.
//
// # Terms
//
//	         trial                        main
//	new -> [ fresh | probation ] -----> [ CLOCK ] <-.
//	                           |                |   | returned soon enough
//	                           '--> history <---'   |
//	                                   '------------'
//
// In the order in which a key meets them:
//
//   - Trial is a FIFO queue of newcomers. Hits in its fresh part do not count, so
//     that a burst is not taken for reuse. An entry that reaches its head moves
//     to main if it has two hits, or one hit and a lower age than main's victim,
//     or is light while main is the longer queue, or trial is over its share.
//     Otherwise it is evicted.
//   - Main is a CLOCK: its head goes to the back while it has hits left. The first
//     head with none is main's victim.
//   - History holds about two evicted keys for each entry. A key in it is wanted
//     when a read misses it, or when it is inserted again.
//   - Time is counted in inserts, less those that fill the room of a deleted
//     entry. An entry's stamp is when it was last known to be used, and its age is
//     the time since.
//   - The share is the part of the segment's weight that should be on trial, from
//     1% to 95%. Each wanted key moves it: see share.go. With a short trial queue
//     the policy resists scans and loops, and with a long one it is close to LRU.
//
// # Invariants
//
//   - Each occupied slot has one item, in one of the two queues.
//   - A wanted key moves the share once, by its first miss or by its return.
//   - No stamp is older than three quarters of the clock's range: see clock.go.
//   - Miss touches only the miss box. Everything else needs the segment's lock.
//
// # Cost
//
// Queues are rings of 4-byte items. The common eviction, of an entry that had no
// hit on trial, writes the first 32 bytes of the Policy, one item and one set of
// history. Removal from the middle of a queue leaves a hole, and finds its place
// by an index that only such removals build and update. Every operation takes
// amortised constant time.
package reuse
