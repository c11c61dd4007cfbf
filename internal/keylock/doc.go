// Package keylock provides a lock for each key. Every operation takes constant
// time, however many keys are locked, and a key that is not locked takes no memory.
//
// A lock has no fixed owner: one goroutine may take it, and another release it.
// Releasing passes it straight to the first waiter, so waiters go in order of
// arrival, and nobody can slip in between two of them.
//
// No method blocks. Those that may have to wait return a [Turn], so that the
// caller can let go of its other locks first.
package keylock
