package store

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/weight"
)

func TestAnInsertEvictsNothingWhileResizeLiftsTheLimit(t *testing.T) {
	s := newStore(t, Options{Limits: weight.Amount{Entries: 100}}, Funcs[int, int]{})
	put(s, 1, 1)
	s.donor.Store(1) // as after a time when it was full
	// Resize has changed the limits, but not yet the settings.
	s.budget.SetLimits(weight.Amount{})
	put(s, 2, 2)
	require.Equal(t, 2, s.Len())
}
