package store

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/internal/keymap"
	"github.com/dashcache/dashcache/policy"
)

type noLoads struct{ filter keymap.Filter }

func (n *noLoads) Filter() *keymap.Filter { return &n.filter }
func (*noLoads) Revoke(uint64, int)       {}
func (*noLoads) RevokeAll()               {}

func makeStore[V any](o Options, f Funcs[int, V]) *Store[int, V] {
	if o.Policy == nil {
		o.Policy = policy.Reuse()
	}
	o.CountReads, o.CountWrites = true, true
	s := new(Store[int, V])
	s.Init(o, f, new(noLoads))
	return s
}

// newStore returns a store that is checked when the test ends.
func newStore[V any](t *testing.T, o Options, f Funcs[int, V]) *Store[int, V] {
	s := makeStore(o, f)
	t.Cleanup(func() {
		if !t.Failed() {
			require.NoError(t, Check(s))
		}
	})
	return s
}

// put is Set where the result does not matter.
func put[V any](s *Store[int, V], key int, value V) { _, _, _ = s.Set(key, value, nil) }

// A site is where a key is stored.
type site struct {
	g    *seg
	hash uint64
	slot int
	e    *header
}

func locate[V any](s *Store[int, V], key int) site {
	at := site{hash: s.Hash(key)}
	at.g = s.segmentOf(at.hash)
	at.slot, at.e = s.find(at.g, at.hash, key)
	return at
}
