package main

import (
	"bytes"
	"fmt"
	"sync/atomic"

	"github.com/Yiling-J/theine-go"
	"github.com/dgraph-io/ristretto/v2"
	golangarc "github.com/hashicorp/golang-lru/arc/v2"
	golanglru "github.com/hashicorp/golang-lru/v2"

	"github.com/dashcache/dashcache/bench/internal/sim"
	"github.com/dashcache/dashcache/bench/internal/trace"
)

// A peer is a column of a table of baselines.
type peer struct {
	name   string
	replay func(*trace.Trace, sim.Limit) (sim.Result, error)
}

var (
	peers = []peer{
		{"lru", replayLRU}, {"arc", replayARC}, simulated(sim.Otter),
		{"theine", replayTheine}, {"ristretto", replayRistretto}, simulated(sim.Optimal),
	}
	sizedPeers = []peer{{"lru", exact(byRecency)}, simulated(sim.Otter), {"theine", replayTheine}, {"gdsf", exact(byGDSF)}}
)

// baselines is a table of the peers' hit ratios, as tab-separated text.
type baselines struct {
	sized bool
	peers []peer
	text  bytes.Buffer
}

func newBaselines(sized bool) *baselines {
	b, limit := &baselines{sized: sized, peers: peers}, "max_entries"
	if sized {
		b.peers, limit = sizedPeers, "max_weight"
	}
	b.text.WriteString("trace\t" + limit)
	for _, p := range b.peers {
		b.text.WriteString("\t" + p.name)
		if sized {
			b.text.WriteString("\t" + p.name + "_bytes")
		}
	}
	b.text.WriteString("\n")
	return b
}

// measure adds a row for each of the recipe's limits.
func (b *baselines) measure(r recipe, t *trace.Trace) error {
	for _, n := range r.limits {
		fmt.Fprintf(&b.text, "%s\t%d", r.name, n)
		for _, p := range b.peers {
			result, err := p.replay(t, sim.Limit{N: n, Weight: b.sized})
			if err != nil {
				return fmt.Errorf("%s on %s: %w", p.name, r.name, err)
			}
			fmt.Fprintf(&b.text, "\t%.2f", result.Requests)
			if b.sized {
				fmt.Fprintf(&b.text, "\t%.2f", result.Bytes)
			}
		}
		b.text.WriteString("\n")
	}
	return nil
}

// simulated returns a peer that cachesim replays too.
func simulated(name string) peer {
	return peer{name, func(t *trace.Trace, limit sim.Limit) (sim.Result, error) {
		return sim.Replay(t, sim.Setup{Policy: name, Limit: limit}, new(atomic.Int64))
	}}
}

// hit drops the value that a cache's Get returns.
func hit(get func(uint32) (struct{}, bool)) func(uint32) bool {
	return func(key uint32) bool {
		_, ok := get(key)
		return ok
	}
}

func replayLRU(t *trace.Trace, limit sim.Limit) (sim.Result, error) {
	c, err := golanglru.New[uint32, struct{}](int(limit.N))
	if err != nil {
		return sim.Result{}, err
	}
	return sim.Cache{Get: hit(c.Get), Set: func(key uint32, _ int64) { c.Add(key, struct{}{}) }}.Replay(t), nil
}

func replayARC(t *trace.Trace, limit sim.Limit) (sim.Result, error) {
	c, err := golangarc.NewARC[uint32, struct{}](int(limit.N))
	if err != nil {
		return sim.Result{}, err
	}
	return sim.Cache{Get: hit(c.Get), Set: func(key uint32, _ int64) { c.Add(key, struct{}{}) }}.Replay(t), nil
}

// replayTheine waits after each write, so that the cache is within its limit at the next read.
func replayTheine(t *trace.Trace, limit sim.Limit) (sim.Result, error) {
	c, err := theine.NewBuilder[uint32, struct{}](limit.N).Build()
	if err != nil {
		return sim.Result{}, err
	}
	defer c.Close()
	return sim.Cache{Get: hit(c.Get), Set: func(key uint32, size int64) {
		if !limit.Weight {
			size = 1
		}
		c.Set(key, struct{}{}, max(size, 1)) // A cost of 0 asks for a cost function.
		c.Wait()
	}}.Replay(t), nil
}

// replayRistretto waits after each write, so that none is dropped or still in a
// buffer. The counters and buffers are those that its documentation advises.
func replayRistretto(t *trace.Trace, limit sim.Limit) (sim.Result, error) {
	c, err := ristretto.NewCache(&ristretto.Config[uint32, struct{}]{
		NumCounters: 10 * limit.N, MaxCost: limit.N, BufferItems: 64, IgnoreInternalCost: true,
	})
	if err != nil {
		return sim.Result{}, err
	}
	defer c.Close()
	return sim.Cache{Get: hit(c.Get), Set: func(key uint32, _ int64) {
		c.Set(key, struct{}{}, 1)
		c.Wait()
	}}.Replay(t), nil
}
