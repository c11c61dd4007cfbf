package bench

import (
	"fmt"
	"math"
	"sync/atomic"
	"testing"
	"time"

	"github.com/dashcache/dashcache/bench/internal/contender"
	"github.com/dashcache/dashcache/bench/internal/keys"
)

// A player plays a script on one cache.
type player interface {
	// open brings a new cache to its steady state.
	open() error
	// play does the next n operations, or as many as the time allows.
	play(goroutines, n int, limit time.Duration) tally
	close()
}

// The bounds of play that do not bind.
const (
	endless = math.MaxInt / 2
	untimed = time.Duration(math.MaxInt64)
)

// A tally is what a player did.
type tally struct {
	ops, lookups, misses int64
	mallocs              uint64
	took                 time.Duration
}

func (t tally) nsPerOp() float64      { return float64(t.took) / float64(t.ops) }
func (t tally) mallocsPerOp() float64 { return float64(100*t.mallocs/uint64(t.ops)) / 100 }
func (t tally) hitPercent() float64   { return 100 - 100*float64(t.misses)/float64(t.lookups) }

func (t *tally) add(u tally) {
	*t = tally{t.ops + u.ops, t.lookups + u.lookups, t.misses + u.misses, t.mallocs + u.mallocs, t.took + u.took}
}

func sum(tallies []tally) (total tally) {
	for _, t := range tallies {
		total.add(t)
	}
	return total
}

type scriptPlayer[K keys.Key, V any] struct {
	script[K, V]
	who    contender.Contender[K, V]
	cache  contender.Cache[K, V]
	played int // where in the stream the next run starts
}

func (p *scriptPlayer[K, V]) open() error {
	p.close()
	p.cache, p.played = p.who.Open(p.config), 0
	if p.mix == fill {
		return nil
	}
	p.advance(1, p.warmUp, untimed)
	// Settling as we go keeps a cache with a lossy buffer from dropping writes.
	resident := p.resident.keys
	for i := 0; i < len(resident); i += batch {
		apply(sets, p.cache, p.resident.slice(i, min(i+batch, len(resident))))
		p.cache.Settle()
	}
	// A miss is cheaper than a hit. Caches with fixed shards do lose a few keys.
	sample, absent := resident[:min(batch, len(resident))], 0
	for _, k := range sample {
		if _, ok := p.cache.Get(k); !ok {
			absent++
		}
	}
	if absent > len(sample)/10 && !testing.Short() {
		return fmt.Errorf("%s lacks %d of %d keys that should be resident", p.who.Name, absent, len(sample))
	}
	p.cache.Settle()
	return nil
}

func (p *scriptPlayer[K, V]) close() {
	if p.cache.Close != nil {
		p.cache.Close()
	}
	p.cache = contender.Cache[K, V]{}
}

func (p *scriptPlayer[K, V]) play(goroutines, n int, limit time.Duration) (total tally) {
	if p.mix != fill {
		return p.advance(goroutines, n, limit)
	}
	// Part of a fill would miss the largest growth, so n counts whole ones.
	for ; n > 0 && total.took < limit; n-- {
		p.close()
		p.cache = p.who.Open(p.config)
		total.add(p.advance(goroutines, len(p.stream.keys), untimed))
	}
	return total
}

// advance plays on from where the last run stopped.
func (p *scriptPlayer[K, V]) advance(goroutines, n int, limit time.Duration) (t tally) {
	var misses atomic.Int64
	length, mallocs, start := len(p.stream.keys), memStats().Mallocs, time.Now()
	done := inBatches(goroutines, n, limit, func(from, to int) {
		at := (p.played + from) % length
		if m := apply(p.mix, p.cache, p.stream.slice(at, at+to-from)); m > 0 {
			misses.Add(int64(m))
		}
	})
	t.took = time.Since(start)
	t.ops, t.mallocs = int64(done), memStats().Mallocs-mallocs
	if p.mix.countsMisses() {
		t.lookups, t.misses = t.ops, misses.Load()
	}
	p.played = (p.played + (done+batch-1)/batch*batch) % length
	p.cache.Settle()
	return t
}
