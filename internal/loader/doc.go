// Package loader runs a cache's loaders: one load for each key at a time, singly
// or in bulk, on a miss or as a refresh. It reaches the entries through a [Store].
//
// # Terms
//
//   - A call is one call of a user's loader, on a goroutine of its own.
//   - A flight is the load of one key. A call has one flight, or many in bulk.
//   - The starter is the caller whose loader is called, and joiners are those who
//     wait for it in place of calling their own. A refresh's starter does not wait.
//   - A flight is listed while the [Group] has it under its key. A write of the key
//     revokes it: it is unlisted, and its result reaches its waiters but not the store.
//
// # Invariants
//
//  1. A flight is listed and joined only while its key is locked, in the same hold
//     as the look at the key's entry. So a key is loaded once, and no write is missed.
//  2. No user code runs between listing a flight and starting its call, so a panic
//     cannot leave a flight that nobody will finish.
//  3. A call is finished once: by its goroutine if that stops the timer, or else by
//     the timer. The goroutine stops it before it stores anything, and before it
//     hands a waiting starter the rest of a call. The starter runs no user code and
//     waits for no writer: if that is needed, it starts another goroutine.
//  4. All of a call's values are prepared before any is stored.
//  5. Finishing unlists the flights, releases the joiners, runs the removal listener
//     and releases the starter, in that order. The listener may thus ask for these
//     keys, or wait for a joiner.
//  6. Waiters read a flight's result only if its call did not fail, since a loader
//     that timed out may still write it.
//
// The map of flights is used under a key's lock, and never the other way round.
// Nothing else is locked while a call's mutex is held.
package loader
