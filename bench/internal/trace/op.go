package trace

import "strings"

// Op is a kind of operation.
type Op uint8

// The operations.
const (
	Get Op = iota
	Set
	Delete
	// other touches no entry, and is never in a Trace.
	other
)

// opWords has the words of memcached, HTTP and storage traces. The numbers are SCSI's.
var opWords = byWord(map[Op]string{
	Get:    "get gets gat gats read r head lookup fetch 28 88",
	Set:    "set put write w add replace cas prepend store insert update post patch 2a 8a",
	Delete: "delete del d remove invalidate purge",
	other:  "options connect trace ping",
})

// parseOp reads a cell of the -op column, in any letter case. It also knows the
// Redis commands that are one kind of operation.
func parseOp(cell string) (op Op, known bool) {
	cell = strings.ToLower(cell)
	if op, known = opWords[cell]; known {
		return op, true
	}
	c, known := redisCommands[cell]
	return c.op, known
}

// byWord turns lists of words into a map from each word.
func byWord[V comparable](lists map[V]string) map[string]V {
	m := map[string]V{}
	for v, list := range lists {
		for word := range strings.FieldsSeq(list) {
			m[word] = v
		}
	}
	return m
}
