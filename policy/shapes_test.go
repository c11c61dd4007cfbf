package policy_test

import (
	"math/rand/v2"

	"github.com/dashcache/dashcache/policy"
)

// A client sends traffic to a cache, and counts what it did.
type client struct {
	cache  *cache
	limit  int
	random *rand.Rand

	steps, writes, reads, hits int
}

func newClient(f policy.Factory, limit int, seed uint64) *client {
	c := newCache(f, config{MaxEntries: limit, Hasher: func(key uint64) uint64 { return key + seed<<44 }})
	return &client{cache: c, limit: limit, random: rand.New(rand.NewPCG(seed, 1))}
}

// newWeightedClient has room for about limit entries, which weigh from 1 to 1023.
func newWeightedClient(f policy.Factory, limit int) *client {
	c := newClient(f, limit, 0)
	c.cache = newCache(f, config{
		MaxWeight: 512 * int64(limit),
		Weigher:   func(key uint64, _ int64) int64 { return 1 + int64(hashOf(key)%1023) },
	})
	return c
}

func (c *client) percent(n int) int { return c.limit * n / 100 }

func (c *client) set(key int) {
	c.writes++
	c.cache.Set(uint64(key), 1)
}

// get reads a key. Negative ones are from before the traffic began.
func (c *client) get(key int) (hit bool) {
	if key < 0 {
		return true
	}
	c.reads++
	if _, hit = c.cache.Get(uint64(key)); hit {
		c.hits++
	}
	return hit
}

func (c *client) getOrFill(key int) {
	if !c.get(key) {
		c.set(key)
	}
}

// play sends traffic until it has written five times the limit, and returns the
// percentage of reads that hit.
func (c *client) play(s shape) float64 {
	c.writes, c.reads, c.hits = 0, 0, 0
	for ; c.writes < 5*c.limit; c.steps++ {
		s(c, c.steps)
	}
	return 100 * float64(c.hits) / float64(c.reads)
}

// lap reads a loop of 1.25 times the limit once, and returns the percentage of
// hits. At best that is 80.
func (c *client) lap() float64 {
	c.reads, c.hits = 0, 0
	for key := range c.percent(125) {
		c.getOrFill(2<<32 + key)
	}
	return 100 * float64(c.hits) / float64(c.reads)
}

// A shape is a kind of traffic. It makes the requests of step i.
type shape func(c *client, i int)

// Distances are in percent of the limit.

// lagged reads each key some time after it was written, once for each lag.
func lagged(lags ...int) shape {
	return func(c *client, i int) {
		c.set(i)
		for _, lag := range lags {
			c.get(i - c.percent(lag))
		}
	}
}

// scattered reads keys at random among those lately written.
func scattered(window, reads int) shape {
	return func(c *client, i int) {
		c.set(i)
		for range reads {
			c.get(i - c.random.IntN(c.percent(window)))
		}
	}
}

// seldomRead reads one key in every so many.
func seldomRead(lag, every int) shape {
	return func(c *client, i int) {
		if c.set(i); i%every == 0 {
			c.get(i - c.percent(lag))
		}
	}
}

// batches writes a batch, and then reads it.
func batches(size int) shape {
	return func(c *client, i int) {
		c.set(i)
		if n := c.percent(size); i%n == n-1 {
			for key := range n {
				c.get(i + 1 - n + key)
			}
		}
	}
}

// logins reads each key once and deletes it, but abandons some.
func logins(lag, abandoned int) shape {
	return func(c *client, i int) {
		c.set(i)
		if key := i - c.percent(lag); key >= 0 && c.random.IntN(100) >= abandoned && c.get(key) {
			c.cache.Delete(uint64(key))
		}
	}
}

// besideScratchKeys adds keys that are read and deleted soon after they were written.
// They are not counted.
func besideScratchKeys(s shape, each int) shape {
	return func(c *client, i int) {
		s(c, i)
		for key := 4<<32 + i*each; key < 4<<32+(i+1)*each; key++ {
			c.cache.Set(uint64(key), 1)
			if _, ok := c.cache.Get(uint64(key - 3)); ok {
				c.cache.Delete(uint64(key - 3))
			}
		}
	}
}

// renewed overwrites each key once, and reads it before and after.
func renewed(lag int) shape {
	return func(c *client, i int) {
		c.set(i)
		if key := i - c.percent(lag); key >= 0 && c.get(key) {
			c.cache.Set(uint64(key), 1)
		}
		c.get(i - 2*c.percent(lag))
	}
}

// twice asks for each key twice, and fills it on a miss.
func twice(apart int) shape {
	return func(c *client, i int) {
		c.getOrFill(i)
		c.getOrFill(i - c.percent(apart))
	}
}

// besideHotSet adds reads of a fixed set of keys, which are filled on a miss.
func besideHotSet(s shape, size int) shape {
	return func(c *client, i int) {
		s(c, i)
		c.getOrFill(1<<32 + c.random.IntN(c.percent(size)))
	}
}

// besideUnknownKeys adds reads of keys that were never written.
func besideUnknownKeys(s shape, reads int) shape {
	return func(c *client, i int) {
		s(c, i)
		for range reads {
			c.cache.Get(3<<32 + c.random.Uint64N(1<<30))
		}
	}
}

// recent holds traffic on which LRU hits all, or nearly all, that can be hit.
var recent = map[string]shape{
	"lag 2":                   lagged(2),
	"lag 10":                  lagged(10),
	"lag 50":                  lagged(50),
	"lag 80":                  lagged(80),
	"lags 1 and 40":           lagged(1, 40),
	"lags 5, 20 and 60":       lagged(5, 20, 60),
	"lags 10 and 50":          lagged(10, 50),
	"lags 10, 20 and 30":      lagged(10, 20, 30),
	"lags 10, 15 and 50":      lagged(10, 15, 50),
	"scattered 50":            scattered(50, 1),
	"scattered 50, often":     scattered(50, 5),
	"scattered 90":            scattered(90, 1),
	"a fifth read at 30":      seldomRead(30, 5),
	"batches of 10":           batches(10),
	"batches of 50":           batches(50),
	"batches of 80":           batches(80),
	"logins 10":               logins(10, 10),
	"logins 50":               logins(50, 10),
	"logins 30, half left":    logins(30, 50),
	"renewed 20":              renewed(20),
	"twice 30":                twice(30),
	"twice 45":                twice(45),
	"hot set, lag 2":          besideHotSet(lagged(2), 30),
	"hot set, lag 10":         besideHotSet(lagged(10), 50),
	"hot set, lag 50":         besideHotSet(lagged(50), 30),
	"hot set, batches of 30":  besideHotSet(batches(30), 30),
	"hot set, batches of 50":  besideHotSet(batches(50), 20),
	"hot set, logins 30":      besideHotSet(logins(30, 10), 30),
	"hot set, twice 30":       besideHotSet(twice(30), 20),
	"unknown keys, lag 30":    besideUnknownKeys(lagged(30), 10),
	"scratch keys, lag 50":    besideScratchKeys(lagged(50), 4),
	"hot set, scattered 40":   besideHotSet(scattered(40, 2), 30),
	"hot set, logins 10":      besideHotSet(logins(10, 10), 50),
	"hot set, lags 10 and 30": besideHotSet(lagged(10, 30), 30),
	"hot set, renewed 10":     besideHotSet(renewed(10), 50),
	"unknown keys, batches":   besideUnknownKeys(batches(30), 3),
}
