package sim

import (
	"slices"

	"github.com/dashcache/dashcache/bench/internal/trace"
)

// maxSuggested is the most limits that are suggested.
const maxSuggested = 8

// SuggestEntries returns round entry limits, from well under a hundredth of the
// trace's keys up to the first that holds them all.
func SuggestEntries(t *trace.Trace) []int64 {
	var limits []int64
	for decade := int64(1); ; decade *= 10 {
		for _, step := range []int64{1, 2, 5} {
			limits = append(limits, step*decade)
			if step*decade >= int64(t.Distinct) {
				return largest(limits)
			}
		}
	}
}

// SuggestWeights is [SuggestEntries] for weight limits, in powers of two.
func SuggestWeights(t *trace.Trace) []int64 {
	total, limits := footprint(t), []int64{1}
	for n := int64(1); float64(n) < total && n < 1<<62; n *= 2 {
		limits = append(limits, 2*n)
	}
	return largest(limits)
}

// footprint returns the weight of all keys, each at the largest size that a cache
// with room for all would store. In a trace of reads alone, that is its first.
func footprint(t *trace.Trace) (total float64) {
	stored := slices.Repeat([]int64{-1}, t.Distinct)
	for i, size := range t.Sizes {
		if old := stored[t.Keys[i]]; old < 0 || t.Ops != nil && size > old {
			total += float64(size - max(old, 0))
			stored[t.Keys[i]] = size
		}
	}
	return total
}

func largest(limits []int64) []int64 {
	return slices.Clone(limits[max(0, len(limits)-maxSuggested):])
}
