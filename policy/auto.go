package policy

import "slices"

// Auto lets the cache choose among candidates while it serves. With none given,
// they are [Reuse], [LRU] and, if the cache has a weigher or costs, [GDSF].
//
// The cache starts on the first candidate. It runs a small shadow cache for
// each on a sample of the keys, and moves to one whose misses are clearly and
// lastingly fewer, or cheaper if the cache has a Cost function. Cache.Policy then
// reads like "auto(gdsf)".
//
// The shadows add to the cost of inserts, most of all in a small cache, where
// the sample is every key. A read costs a little more than under the policy in
// use, and never waits for the shadows.
func Auto(candidates ...Factory) Factory {
	if len(candidates) == 0 {
		return autoFactory
	}
	return &auto{slices.Clone(candidates)}
}

var autoFactory = new(auto)

type auto struct{ candidates []Factory }

func (a *auto) Name() string { return "auto" }

// New returns a policy of the first candidate, since a segment on its own has
// no contest to follow.
func (a *auto) New(s Segment) Policy { return a.Candidates(false)[0].New(s) }

// Candidates returns the policies to choose among, none of which is an Auto.
// weighted says that entries differ in weight or cost. The cache recognises Auto
// by this method.
func (a *auto) Candidates(weighted bool) []Factory {
	if len(a.candidates) == 0 {
		if weighted {
			return []Factory{Reuse(), LRU(), GDSF()}
		}
		return []Factory{Reuse(), LRU()}
	}
	var flat []Factory
	for _, f := range a.candidates {
		if nested, ok := f.(*auto); ok {
			flat = append(flat, nested.Candidates(weighted)...)
		} else {
			flat = append(flat, f)
		}
	}
	return flat
}
