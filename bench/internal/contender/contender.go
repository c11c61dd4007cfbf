// Package contender is the one kind of adapter through which every cache is measured.
//
// The adapters themselves are in the packages ours and peers. Both export only
// variables, so each cache is instantiated once, beside its adapter, where its
// small functions are inlined as in a program that imports it directly. And a
// change to dashcache does not compile the peers again.
package contender

import (
	"context"
	"time"
)

// Config is what a benchmark asks of a cache.
type Config[K comparable, V any] struct {
	// Entries is the entry limit. Under a weight limit it is only an estimate,
	// for the caches that size their tables ahead.
	Entries int
	// Grow withholds that estimate from the caches that can start small.
	Grow bool
	// MaxWeight, with Weigher, takes the entry limit's place.
	MaxWeight int64
	Weigher   func(V) int64
	// TTL is how long an entry lives after a write, and IdleTTL after any use.
	TTL, IdleTTL time.Duration
	// Loader is what [Cache.Load] calls on a miss.
	Loader func(context.Context, K) (V, error)
	// Policy names dashcache's eviction policy. The peers have only their own.
	Policy string
}

// Features is a set of the things that only some caches can do.
type Features uint8

// The features that a [Config] can ask for.
const (
	Weights Features = 1 << iota
	TTL
	SubsecondTTL
	IdleTTL
	Loading

	Everything = Weights | TTL | SubsecondTTL | IdleTTL | Loading
)

// Cache is an open cache.
//
// It is a struct of closures, not an interface, because a method of a generic
// type adds a wrapper to each call, which shows beside a Get of a few nanoseconds.
type Cache[K comparable, V any] struct {
	Get func(K) (V, bool)
	Set func(K, V)
	// Settle returns when the cache has applied the writes that it buffered.
	Settle func()
	// Close stops the cache's goroutines.
	Close func()

	// Load is the get-or-load call of a cache with the feature [Loading].
	Load func(context.Context, K) (V, error)
	// Increment atomically adds one to a value. It is there if V is int.
	Increment func(K)
	// Delete is there only in maps.
	Delete func(K)
	// SetWithTTL and Len are there only in dashcache and otter.
	SetWithTTL func(K, V, time.Duration)
	Len        func() int
	// Hold calls wait from a compute function. It is there only in dashcache,
	// as the others would keep writers from other keys too.
	Hold func(key K, wait func())
}

// Contender is a kind of cache, under the name that results give it.
type Contender[K comparable, V any] struct {
	Name     string
	Features Features
	Open     func(Config[K, V]) Cache[K, V]
}

// Supports reports whether the contender can do all that cfg asks for.
func (c Contender[K, V]) Supports(cfg Config[K, V]) bool {
	for feature, asked := range map[Features]bool{
		Weights:      cfg.Weigher != nil,
		TTL:          cfg.TTL > 0,
		SubsecondTTL: cfg.TTL%time.Second != 0,
		IdleTTL:      cfg.IdleTTL > 0,
		Loading:      cfg.Loader != nil,
	} {
		if asked && c.Features&feature == 0 {
			return false
		}
	}
	return true
}

// Record is what a pointer value points to.
type Record struct{ _ [64]byte }

// Nothing is the Settle or Close of a cache that needs none.
func Nothing() {}

// Must panics on a refused configuration, which is a bug in the benchmark.
func Must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
