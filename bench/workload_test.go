package bench

import (
	"context"
	"time"

	"github.com/dashcache/dashcache/bench/internal/contender"
	"github.com/dashcache/dashcache/bench/internal/keys"
)

// A mix is what a goroutine does with the keys that it is handed.
type mix int

const (
	gets           mix = iota
	threeGetsToSet     // every fourth key is written, and not read
	sets
	getThenSet    // a key that misses is written
	getAndUpdate  // so is every fourth key
	loads         // get-or-load, with a context that can be cancelled
	increments    // an atomic addition
	setThenDelete // half of the keys are written, and then deleted
	fill          // all keys are written to a new map, time and again
)

// A population is the keys that a workload uses, and their order.
type population int

const (
	hot     population = iota // Zipf 0.99 over 32,768 resident keys
	wide                      // Zipf 0.9 over 1,048,576 keys
	few                       // Zipf 0.9 over 5,000 keys, with a limit of 500
	inTurn                    // 1,048,576 keys, one after another
	uniform                   // 1,048,576 resident keys, in random order
	passing                   // 1,048,576 keys in turn, beside 32,768 others that are resident
)

type workload struct {
	name         string
	mix          mix
	keys         population
	ttl, idleTTL time.Duration
	policy       string
}

// A script is a workload made ready for a pair of types. All contenders play the same one.
type script[K keys.Key, V any] struct {
	mix      mix
	config   contender.Config[K, V]
	resident pairs[K, V] // written before timing
	warmUp   int         // operations played before timing
	stream   pairs[K, V] // played in a loop; its length is a multiple of batch
}

// pairs is keys, and the value to write for each.
type pairs[K, V any] struct {
	keys   []K
	values []V
}

func (p pairs[K, V]) slice(from, to int) pairs[K, V] {
	return pairs[K, V]{p.keys[from:to], p.values[from:to]}
}

func newScript[K keys.Key, V any](w workload, valuesOf func([]K) []V) script[K, V] {
	s := script[K, V]{
		mix:    w.mix,
		config: contender.Config[K, V]{Entries: scaled(40_000), TTL: w.ttl, IdleTTL: w.idleTTL, Policy: w.policy},
	}
	var resident, stream []K
	million := scaled(1 << 20)
	switch w.keys {
	case hot:
		resident = keys.Distinct[K](scaled(1 << 15))
		stream = keys.Zipf(resident, 0.99, million)
	case wide:
		stream = keys.Zipf(keys.Distinct[K](million), 0.9, 2*million)
		s.warmUp = million // Or a faster cache, having seen more keys, would seem to hit more.
	case few:
		s.config.Entries = 500
		stream = keys.Zipf(keys.Distinct[K](5000), 0.9, million)
		s.warmUp = million / 16
	case inTurn:
		stream = keys.Distinct[K](million)
		s.warmUp = 5 * s.config.Entries
	case uniform:
		s.config.Entries = million + million/4
		resident = keys.Distinct[K](million)
		stream = keys.Shuffled(resident)
	case passing:
		all := keys.Distinct[K](million + scaled(1<<15))
		stream, resident = all[:million], all[million:]
	}
	s.resident, s.stream = pairs[K, V]{resident, valuesOf(resident)}, pairs[K, V]{stream, valuesOf(stream)}
	if w.mix == loads {
		loaded := s.stream.values[0]
		s.config.Loader = func(context.Context, K) (V, error) { return loaded, nil }
	}
	return s
}

// theKeys makes each key its own value.
func theKeys[K any](ks []K) []K { return ks }

// countsMisses reports whether apply does.
func (m mix) countsMisses() bool { return m == getThenSet || m == getAndUpdate }

// apply is the timed loop.
func apply[K comparable, V any](m mix, c contender.Cache[K, V], p pairs[K, V]) (misses int) {
	get, set, ks, vs := c.Get, c.Set, p.keys, p.values[:len(p.keys)]
	switch m {
	case gets:
		for _, k := range ks {
			get(k)
		}
	case threeGetsToSet:
		for i, k := range ks {
			if i%4 == 3 {
				set(k, vs[i])
			} else {
				get(k)
			}
		}
	case sets, fill:
		for i, k := range ks {
			set(k, vs[i])
		}
	case getThenSet:
		for i, k := range ks {
			if _, ok := get(k); !ok {
				set(k, vs[i])
				misses++
			}
		}
	case getAndUpdate:
		for i, k := range ks {
			_, ok := get(k)
			if !ok {
				misses++
			}
			if !ok || i%4 == 3 {
				set(k, vs[i])
			}
		}
	case loads:
		// Goroutines share no context, as requests do not.
		ctx, cancel := context.WithCancel(context.Background())
		defer cancel()
		for _, k := range ks {
			contender.Must(c.Load(ctx, k))
		}
	case increments:
		for _, k := range ks {
			c.Increment(k)
		}
	case setThenDelete:
		for i, k := range ks[:len(ks)/2] {
			set(k, vs[i])
		}
		for _, k := range ks[:len(ks)/2] {
			c.Delete(k)
		}
	}
	return misses
}
