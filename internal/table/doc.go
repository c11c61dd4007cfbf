// Package table is the part of a segment that needs neither keys nor values:
// buckets of pointers to entries, and the [Header] with which every entry starts.
// Having no type parameters, it and all that is built on it are compiled once.
// Package segment adds the types, and defines the terms.
//
// # Claims and seals
//
// The table's mutex guards which slots are occupied. What an occupied slot holds
// can be changed without it, by way of two bits in the entry's header:
//
//   - A claim is the right to change an entry's value. It may last while user
//     code runs, so whoever has the mutex never waits for one.
//   - A seal is the right to change the slot, by removing the entry or replacing
//     it. An entry that has left its slot stays sealed for good.
//
// These rules make that safe:
//
//  1. A sealed entry cannot be claimed, nor sealed again.
//  2. Without the mutex, a seal lasts a few instructions: seal, check that the
//     table allows it, and then replace the entry or unseal it. The holder of the
//     mutex waits that out, with [Table.Settled].
//  3. To copy a table, forbid such replacing and then wait out every seal. A
//     writer seals and then checks, so one of the two sees the other.
//  4. An entry that is removed while it is claimed is orphaned: its value may
//     still change, so the claim's holder must report it.
package table
