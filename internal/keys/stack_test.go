//go:build (amd64 || arm64) && gc && !purego

package keys

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestOnlyAStringOnTheStackIsCopiedAndOnlyForACustomHasher(t *testing.T) {
	builtIn, custom := NewHasher[string](nil), NewHasher(func(key string) uint64 { return uint64(len(key)) })
	b, long := []byte("short"), strings.Repeat("long", 100)
	require.Zero(t, testing.AllocsPerRun(100, func() { builtIn.Hash(string(b)) }))
	require.Zero(t, testing.AllocsPerRun(100, func() { custom.Hash(long); custom.Hash("constant") }))
	require.EqualValues(t, 1, testing.AllocsPerRun(100, func() { custom.Hash(string(b)) }))
}
