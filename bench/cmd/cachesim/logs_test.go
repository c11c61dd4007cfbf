package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func sample(args string) outcome {
	words := strings.Fields(args)
	return cachesim(nil, append(words[1:], "-policy", "lru", "-entries", "10", filepath.Join("testdata", words[0]))...)
}

func TestSampleLogsAreRead(t *testing.T) {
	for args, want := range map[string]string{
		"iis.log": ": 4 requests, 3 distinct keys\n",
		"iis.log -key cs-uri-stem -size sc-bytes": ": 4 requests, 3 distinct keys\n",
		"combined.log":                     ": 201 requests, 3 distinct keys\n",
		"combined.log -key 7 -size 10":     ": 201 requests, 3 distinct keys\n",
		"common-304.log":                   "Byte hit ratio (%)\n  entries    lru\n       10  25.00\n",
		"monitor.txt":                      ": 4 requests, 3 distinct keys\n",
		"monitor-get-set.txt":              "(writes: 4, deletes: 0)\nRead as: Redis MONITOR\n\nRequest hit ratio (%)\n  entries   lru  optimal\n       10  0.00     0.00\n",
		"method-and-path.txt -key 2 -op 1": ": 4 requests, 3 distinct keys\n",
		"two-word-header.txt -key 2":       ": 4 requests, 3 distinct keys\n",
		"one-column.csv":                   ": 4 requests, 3 distinct keys\n",
		"time-key-op-size.txt -key 2":      ": 4 requests, 3 distinct keys\n",
		"quoted-query.tsv":                 ": 2 requests, 2 distinct keys\n",
	} {
		got := sample(args)
		assert.Empty(t, got.err, args)
		assert.Contains(t, got.out, want, args)
	}
}

func TestAmbiguousSamplesAreRefused(t *testing.T) {
	for args, want := range map[string]string{
		"method-and-path.txt -size none": "-key NUMBER",
		"two-word-header.txt":            "wider than every row",
		"time-key-op-size.txt":           "-key NUMBER",
		"stray-quotes.csv":               "lines 3 to 6",
	} {
		got := sample(args)
		assert.Equal(t, 1, got.status, args)
		assert.Contains(t, got.err, want, args)
	}
}

func TestWithoutRefillsOnlyWritesStoreAndThereIsNoOptimum(t *testing.T) {
	const store = "op,key\nget,a\nget,a\nset,a\nget,a\nget,b\n"
	args := strings.Fields("-csv -policy lru -entries 2 -op op")
	assert.Equal(t, "policy,max_entries,hit_ratio\nlru,2,50.0000\noptimal,2,50.0000\n", succeed(t, store, args...))
	assert.Equal(t, "policy,max_entries,hit_ratio\nlru,2,25.0000\n", succeed(t, store, append(args, "-refill=false")...))
}

func TestNotesPointToAMissingFlag(t *testing.T) {
	got := cachesim(strings.NewReader("op,key\nset,a\nget,a\n"), "-refill=false")
	assert.Zero(t, got.status)
	assert.Contains(t, got.err, "-op 1 replays the operations")
	assert.Contains(t, got.err, "nothing is ever stored")
}
