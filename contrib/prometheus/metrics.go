package prometheus

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/dashcache/dashcache/concurrent"
)

// reading is what one scrape sees of one cache.
type reading struct {
	concurrent.Stats
	entries, maxEntries int
	weight, maxWeight   int64

	remote, connected bool
	remoteErrors      uint64
}

// remote is a cache in front of a server. Naming only its methods keeps the near
// cache's module, and its Redis client, out of this one.
type remote interface {
	Connected() bool
	RemoteErrors() uint64
}

func read(c Cache) reading {
	r := reading{Stats: c.Stats(), entries: c.Len(), weight: c.Weight()}
	r.maxEntries, r.maxWeight = c.Limits()
	if c, ok := c.(remote); ok {
		r.remote, r.connected, r.remoteErrors = true, c.Connected(), c.RemoteErrors()
	}
	return r
}

type metric struct {
	desc  *prometheus.Desc
	kind  prometheus.ValueType
	value func(reading) float64
	omit  func(reading) bool // nil means never
}

var metrics = []metric{
	counter("hits", "Lookups that found their key.",
		func(r reading) uint64 { return r.Hits }),
	counter("misses", "Lookups that did not find their key.",
		func(r reading) uint64 { return r.Misses }),
	counter("inserts", "Writes of absent keys.",
		func(r reading) uint64 { return r.Inserts }),
	counter("updates", "Writes of present keys.",
		func(r reading) uint64 { return r.Updates }),
	counter("removes", "Entries deleted, cleared, or dropped by a write that could not be stored.",
		func(r reading) uint64 { return r.Removes }),
	counter("evictions", "Entries removed to keep within a limit.",
		func(r reading) uint64 { return r.Evictions }),
	counter("expirations", "Entries removed after their deadline.",
		func(r reading) uint64 { return r.Expirations }),
	counter("rejections", "Writes refused for their weight or for lack of room.",
		func(r reading) uint64 { return r.Rejections }),
	counter("loads", "Finished calls of loaders, refreshes and failures included.",
		func(r reading) uint64 { return r.Loads }),
	counter("load_errors", "Calls of loaders that failed or panicked.",
		func(r reading) uint64 { return r.LoadErrors }),
	gauge("entries", "Entries in the cache.",
		func(r reading) float64 { return float64(r.entries) }),
	gauge("weight", "Total weight of the entries, in the weigher's unit.",
		func(r reading) float64 { return float64(r.weight) }),
	limit("max_entries", "Limit on the entries. Absent if there is none.",
		func(r reading) float64 { return float64(r.maxEntries) }),
	limit("max_weight", "Limit on the total weight. Absent if there is none.",
		func(r reading) float64 { return float64(r.maxWeight) }),
	ifRemote(gauge("remote_connected", "1 if a near cache is connected to the primary of every key, else 0.",
		func(r reading) float64 {
			if r.connected {
				return 1
			}
			return 0
		})),
	ifRemote(counter("remote_errors", "Requests and connections of a near cache that failed.",
		func(r reading) uint64 { return r.remoteErrors })),
}

func counter(name, help string, count func(reading) uint64) metric {
	return metric{
		desc:  describe(name+"_total", help),
		kind:  prometheus.CounterValue,
		value: func(r reading) float64 { return float64(count(r)) },
	}
}

func gauge(name, help string, value func(reading) float64) metric {
	return metric{desc: describe(name, help), kind: prometheus.GaugeValue, value: value}
}

// limit is a gauge that is left out when there is no limit: a 0 would make the
// cache look infinitely full to a query that divides by it.
func limit(name, help string, value func(reading) float64) metric {
	m := gauge(name, help, value)
	m.omit = func(r reading) bool { return value(r) == 0 }
	return m
}

// ifRemote leaves m out for a cache with no server, which would look disconnected.
func ifRemote(m metric) metric {
	m.omit = func(r reading) bool { return !r.remote }
	return m
}

func describe(name, help string) *prometheus.Desc {
	return prometheus.NewDesc("dashcache_"+name, help, []string{"cache"}, nil)
}
