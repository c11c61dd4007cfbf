// Package concurrent provides [Cache], a bounded in-process cache for many
// cores, and [Map], the same table under the names of sync.Map.
//
// Reads take no lock and allocate nothing. An overwrite claims one entry, an
// insert locks one small segment, and each is visible when it returns.
// Operations on one key are linearizable, and neither the entry limit nor the
// weight limit is ever exceeded.
//
// Not promised: that operations on several keys (All, Clear, DeleteFunc, Len,
// Stats, Save) see one instant; that a stored entry stays for any length of
// time; or that OnRemove hears of different writes in their order.
package concurrent
