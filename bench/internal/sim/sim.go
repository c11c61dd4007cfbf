// Package sim replays traces through real caches.
package sim

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/dashcache/dashcache/bench/internal/trace"
)

// The policies that can be replayed besides dashcache's own.
const (
	// Otter is the otter cache. It seeds itself at random, so its results vary a little.
	Otter = "otter"
	// Optimal is the best that any policy could do. See [Setup.Check].
	Optimal = "optimal"
)

// Limit is the size of a cache.
type Limit struct {
	N int64
	// Weight says that N bounds the sum of the entries' sizes, not their number.
	Weight bool
}

// Result is the share of a trace's reads that hit, in percent.
type Result struct {
	Requests float64
	// Bytes is 0 if the trace has no sizes.
	Bytes float64
}

var builtIn = []string{"reuse", "coldest", "gdsf", "lfuda", "lru", "fifo", "sieve", "s3fifo", "arc", "auto"}

// Policies returns the name of each real cache that can be replayed.
func Policies() []string { return append(slices.Clone(builtIn), Otter) }

// ParsePolicy checks a policy's name, and returns it as [Replay] wants it.
func ParsePolicy(name string) (string, error) {
	name = strings.ToLower(strings.TrimSpace(name))
	if name != Optimal && !slices.Contains(Policies(), name) {
		return "", fmt.Errorf("no policy is named %q; there are %s", name, strings.Join(Policies(), ", "))
	}
	return name, nil
}

// Setup is what a trace is replayed through.
type Setup struct {
	Policy string
	Limit  Limit
	// NoRefill leaves a miss at that, so only the trace's writes store entries.
	NoRefill bool
}

// Check reports whether the policy can be replayed in this way, whatever the trace.
func (s Setup) Check() error {
	switch {
	case s.Policy == Optimal && s.Limit.Weight:
		return errors.New("the optimum is known only for entry limits")
	case s.Policy == Optimal && s.NoRefill:
		return errors.New("the optimum is known only where misses are refilled")
	}
	return nil
}

// A Cache is an open cache, whose values are the entries' sizes.
type Cache struct {
	Get    func(key uint32) (hit bool)
	Set    func(key uint32, size int64)
	Delete func(key uint32)
}

// A player plays operation number i of the trace that it was made for.
type player func(i int) (hit bool)

func (c Cache) player(t *trace.Trace, refill bool) player {
	return func(i int) bool {
		switch key, op := t.Keys[i], t.Op(i); {
		case op == trace.Delete:
			c.Delete(key)
		case op == trace.Get && c.Get(key):
			return true
		case op == trace.Set || refill:
			c.Set(key, sizeOf(t, i))
		}
		return false
	}
}

// Replay plays a trace from an empty cache. As it goes it adds the number of
// operations that it has played to progress.
func Replay(t *trace.Trace, s Setup, progress *atomic.Int64) (Result, error) {
	play, err := open(t, s)
	if err != nil {
		return Result{}, err
	}
	return play.all(t, progress), nil
}

// Replay plays a trace through a cache that the caller has opened, and refills its misses.
func (c Cache) Replay(t *trace.Trace) Result { return c.player(t, true).all(t, new(atomic.Int64)) }

func (play player) all(t *trace.Trace, progress *atomic.Int64) Result {
	const stride = 1 << 14
	var hits, requests, hitBytes, allBytes float64
	for from := 0; from < len(t.Keys); from += stride {
		to := min(from+stride, len(t.Keys))
		for i := from; i < to; i++ {
			size := float64(sizeOf(t, i))
			if t.Op(i) == trace.Get {
				requests++
				allBytes += size
			}
			if play(i) {
				hits++
				hitBytes += size
			}
		}
		progress.Add(int64(to - from))
	}
	return Result{100 * hits / max(requests, 1), 100 * hitBytes / max(allBytes, 1)}
}

func sizeOf(t *trace.Trace, i int) int64 {
	if t.Sizes == nil {
		return 0
	}
	return t.Sizes[i]
}

func open(t *trace.Trace, s Setup) (player, error) {
	if err := s.Check(); err != nil {
		return nil, err
	}
	limit := s.Limit
	if !limit.Weight {
		// Room for more keys than there are changes nothing, and otter would allocate it.
		limit.N = min(limit.N, int64(t.Distinct))
	} else if t.Sizes == nil {
		return nil, errors.New("a weight limit needs sizes, and the trace has none; choose their column with -size")
	}
	var c Cache
	var err error
	switch s.Policy {
	case Optimal:
		return playOptimal(t, int(limit.N)), nil
	case Otter:
		c, err = openOtter(t, limit)
	default:
		c, err = openDashcache(s.Policy, limit)
	}
	return c.player(t, !s.NoRefill), err
}
