// Package store keeps a cache's entries under its limits: it reads, writes, makes
// room, rebuilds segments and sweeps out what has expired. It knows nothing of
// loaders, contexts or files.
//
// [Store] is the part that handles keys and values. All else works on entries'
// headers, in core, txn and seg, and so is compiled only once.
//
// # Three ways to write
//
//   - Overwriting a value of one word claims the entry, and stores in place, if the
//     deadline is to stay as it is.
//   - Any other overwrite seals the entry, and swaps the slot's pointer.
//   - All the rest locks the segment: inserts, deletes, a change of weight, an
//     earlier deadline, a policy that must be told, any write in a cache that has an
//     idle time or refreshes, and whatever meets contention. Plain inserts and
//     deletes have short paths; apply does everything else.
//
// Whoever removes an entry may rebuild its segment on unlocking it, to shrink it or to
// spread its writers. So a slot's number is good only while the segment is locked, or
// its entry is sealed.
//
// Package table defines claims and seals. A compute function runs under its
// entry's claim or, if the key is absent, under the key's lock.
//
// # Locks
//
// They are taken from the top down:
//
//	key lock, claim  the right to write one key
//	core.collecting  the turn to evict from segments other than one's own
//	segment          which slots are occupied, its policy and its deadline index
//	leaves           the directory, the schedule, the budget, the maps of keys
//
// A goroutine that has a segment takes a claim or a second segment only if that is
// free. core.tuning orders changes of the limits and the policy, and no other lock
// is taken under it.
//
// Policies run under a segment lock, and so may the hasher when a policy asks. No
// other user code does. All that a call has taken is recorded in a txn, whose
// deferred cleanup gives it back after a panic or runtime.Goexit.
//
// # Invariants
//
//  1. A key is locked only by the holder of its segment's lock, and that holder
//     does not let go before it has the entry's claim, or has lent the key's lock
//     to whoever has. A compute function that finds its key locked after claiming
//     backs out. So at most one runs for a key, and writers queue behind it.
//  2. Nothing waits for a claim while it has a segment. Eviction spares a claimed
//     entry if it can. Expiry and Clear orphan it, and lock its key for the holder.
//  3. A load is in flight only for a key that is absent or expired, or in a cache
//     that refreshes. All writes of such keys lock the segment, and revoke it there.
//  4. A deadline that anyone saw pass is replaced by dead, and never changes again.
//  5. Room is reserved in the budget before an entry appears, and given back after
//     it has gone.
package store
