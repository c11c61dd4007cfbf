package main

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestWrongCommandLinesSayWhy(t *testing.T) {
	for args, want := range map[string]string{
		"-policy lur":                   `no policy is named "lur"; there are reuse,`,
		"-policy lru,":                  `no policy is named ""`,
		"-entries 0":                    "at least 1",
		"-entries -5":                   "not a positive number",
		"-entries 1,000":                "no thousands separators",
		"-entries 1.000":                "no thousands separators",
		"-entries 64MiB":                "the suffixes for -entries are k, M",
		"-weight 64M":                   "the suffixes for -weight are B, kB, KiB",
		"-weight 0.5B":                  "at least 1",
		"-weight 9999999TiB":            "too large",
		"-entries 1 -weight 1":          "not both",
		"-weight 1 -policy optimal":     "only for entry limits",
		"-refill=false -policy optimal": "only where misses are refilled",
		"-refill false":                 "write -refill=false",
		"-format json":                  "the formats are",
		"-plot out.gif":                 ".svg or .png",
		"-entries 1000 5000 requests":   "give one trace",
		"-entries":                      "needs an argument",
		"-nope":                         "not defined",
	} {
		got := cachesim(strings.NewReader(sized), strings.Fields(args)...)
		assert.Equal(t, 2, got.status, args)
		assert.Contains(t, got.err, want, args)
		assert.Empty(t, got.out, args)
	}
}

func TestFlagsMayFollowTheTrace(t *testing.T) {
	path := save(t, "trace", sized)
	assert.Equal(t, succeed(t, "", "-policy", "lru", "-csv", path), succeed(t, "", "-policy", "lru", path, "-csv"))
}

func TestHelpListsTheFlags(t *testing.T) {
	out := succeed(t, "", "-h")
	for _, name := range []string{"policy", "entries", "weight", "format", "key", "size", "op", "refill", "csv", "plot"} {
		assert.Contains(t, out, "\n  -"+name)
	}
}

func TestItDoesNotWaitForATraceFromTheKeyboard(t *testing.T) {
	var stderr strings.Builder
	assert.Equal(t, 2, run(nil, console{err: &stderr, inIsTerminal: true}))
	assert.Contains(t, stderr.String(), "name a trace file")
}

func TestWeightsReadBackAsTheyArePrinted(t *testing.T) {
	for text, n := range map[string]int64{
		"1B": 1, "1001B": 1001, "1kB": 1000, "1KiB": 1024, "64MiB": 64 << 20, "64MB": 64e6, "1.5GB": 15e8,
		"1.25TiB": 5 << 38, "9223372036854775807B": math.MaxInt64,
	} {
		assert.Equal(t, text, weight.format(n))
		got, err := weight.parse(strings.ToLower(text))
		require.NoError(t, err)
		assert.Equal(t, n, got)
	}
}
