package store

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/weight"
)

func TestCheckCatchesCorruption(t *testing.T) {
	type store = Store[int, int]
	plain := Terms{Weight: 1, Cost: 1, TTL: Forever}
	for name, test := range map[string]struct {
		corrupt func(s *store, at site)
		want    string
	}{
		"duplicate key":    {func(s *store, at site) { at.g.Insert(at.hash, s.newEntry(at.hash, 7, 0, plain, nil)) }, "not found in its slot"},
		"wrong hash":       {func(s *store, at site) { at.g.Replace(at.slot, s.newEntry(at.hash, -1, 0, plain, nil)) }, "under another hash"},
		"lost entry":       {func(_ *store, at site) { at.g.Remove(at.slot) }, "the budget counts"},
		"segment weight":   {func(_ *store, at site) { at.g.weight++ }, "but counts"},
		"leaked room":      {func(s *store, _ site) { s.budget.Add(weight.Amount{Entries: 1}) }, "the budget counts"},
		"over the limit":   {func(s *store, _ site) { s.budget.SetLimits(weight.Amount{Entries: 10}) }, "over the limits"},
		"shard count":      {func(s *store, _ site) { s.shards[3].unmetered.Add(1) }, "shard 3"},
		"statistics":       {func(s *store, _ site) { s.count(Inserts) }, "the statistics add up to"},
		"leaked claim":     {func(_ *store, at site) { at.e.TryClaim() }, "still in use"},
		"leaked seal":      {func(_ *store, at site) { at.e.TrySeal() }, "still in use"},
		"leaked key lock":  {func(s *store, at site) { s.locks.TryLock(at.hash, 7) }, "still locked"},
		"unswept deadline": {func(s *store, at site) { s.schedule.Drop(at.g.deadlines) }, "would not be swept"},
		"no policy":        {func(_ *store, at site) { at.g.policy = nil }, "has none"},
		"policy forgets":   {func(_ *store, at site) { at.g.tellRemove(at.slot, at.e, false) }, "policy: "},
	} {
		t.Run(name, func(t *testing.T) {
			build := func() *store {
				s := makeStore(Options{Limits: weight.Amount{Entries: 10_000}, TTL: time.Hour, SizeHint: 10_000}, Funcs[int, int]{})
				for key := range 2000 {
					put(s, key, key)
				}
				return s
			}
			require.NoError(t, Check(build()))
			s := build()
			test.corrupt(s, locate(s, 7))
			require.ErrorContains(t, Check(s), test.want)
		})
	}
}
