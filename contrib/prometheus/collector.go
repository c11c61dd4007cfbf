// Package prometheus reports the statistics, sizes and limits of caches to
// Prometheus.
package prometheus

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"sync"
	"unicode/utf8"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/dashcache/dashcache/concurrent"
)

// Cache is what a [Collector] reads. A [concurrent.Cache] of any key and value
// types is one.
//
// If it also has the methods Connected() bool and RemoteErrors() uint64, as a near
// cache does, those are reported too.
type Cache interface {
	Stats() concurrent.Stats
	Len() int
	Weight() int64
	Limits() (maxEntries int, maxWeight int64)
}

// Collector is a [prometheus.Collector] for any number of named caches. It reads
// them only when it is scraped. Its methods are safe for concurrent use, before
// and after it is registered.
type Collector struct {
	mu     sync.Mutex // guards caches
	caches map[string]Cache
}

// NewCollector returns a collector with no caches, as is the zero value. A
// registry takes only one.
func NewCollector() *Collector { return new(Collector) }

// Add reports cache under the label cache="name". The name must be valid UTF-8,
// not empty, and not in use. The collector keeps the cache alive until Remove.
func (c *Collector) Add(name string, cache Cache) error {
	switch v := reflect.ValueOf(cache); {
	case name == "":
		return errors.New("dashcache/prometheus: the cache's name is empty")
	case !utf8.ValidString(name):
		return fmt.Errorf("dashcache/prometheus: the name %q is not valid UTF-8", name)
	case cache == nil, v.Kind() == reflect.Pointer && v.IsNil():
		return fmt.Errorf("dashcache/prometheus: the cache named %q is nil", name)
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	if _, taken := c.caches[name]; taken {
		return fmt.Errorf("dashcache/prometheus: the name %q is already in use", name)
	}
	if c.caches == nil {
		c.caches = make(map[string]Cache)
	}
	c.caches[name] = cache
	return nil
}

// Remove stops reporting the cache of that name, and says whether there was one.
func (c *Collector) Remove(name string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	_, found := c.caches[name]
	delete(c.caches, name)
	return found
}

// Describe implements [prometheus.Collector].
func (c *Collector) Describe(ch chan<- *prometheus.Desc) {
	for _, m := range metrics {
		ch <- m.desc
	}
}

// Collect implements [prometheus.Collector].
func (c *Collector) Collect(ch chan<- prometheus.Metric) {
	c.mu.Lock()
	caches := maps.Clone(c.caches)
	c.mu.Unlock()

	for name, cache := range caches {
		r := read(cache)
		for _, m := range metrics {
			if m.omit == nil || !m.omit(r) {
				ch <- prometheus.MustNewConstMetric(m.desc, m.kind, m.value(r), name)
			}
		}
	}
}
