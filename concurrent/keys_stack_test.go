//go:build (amd64 || arm64) && gc && !purego

package concurrent_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
)

// Elsewhere the key escapes, since a Hasher might keep it.
func TestReadingByAStringMadeOfBytesDoesNotAllocate(t *testing.T) {
	c := newCache(t, concurrent.Config[string, string]{MaxEntries: 100})
	c.Set("present", "value")
	m := c.AsMap()
	for _, b := range [][]byte{[]byte("present"), []byte("absent")} {
		for name, read := range map[string]func(){
			"Get":      func() { c.Get(string(b)) },
			"Peek":     func() { c.Peek(string(b)) },
			"Contains": func() { c.Contains(string(b)) },
			"Load":     func() { m.Load(string(b)) },
		} {
			require.Zero(t, testing.AllocsPerRun(100, read), "%s of %s", name, b)
		}
	}
}
