// Package nearcache keeps decoded copies of values from Redis or Valkey in a
// local cache, and lets the server's client tracking invalidate them.
//
// It needs version 7 or later: one primary, a primary behind Sentinel, or a Cluster.
package nearcache

// Everything rests on four facts.
//
//  1. A key has one tracking connection at a time, or none (routes.go). The server
//     tracks each key that is read on it, present or not, and reports the key's
//     next change on it.
//  2. Replies and reports arrive in the server's order, and rueidis hands over a
//     report before it reads on. So once a command is answered, every earlier
//     change on that server has been applied to the local copies.
//  3. A read takes a ticket before it is sent (copies.go). A report, a flush or a
//     change of the key's tracking connection voids the ticket, and what was read
//     or loaded under a void ticket is stored nowhere.
//  4. What the server does not report, a heartbeat finds (conn.go): silence, a
//     demotion, a slot with a new owner (cluster.go), a new primary (sentinel.go).
//
// cluster.updating is locked before cluster.mu and copies.mu. No other locks nest,
// and none is held while waiting for a server or running the user's code.
