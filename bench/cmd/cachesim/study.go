package main

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/dashcache/dashcache/bench/internal/sim"
	"github.com/dashcache/dashcache/bench/internal/trace"
)

// A study is one trace, replayed for each policy at each limit.
type study struct {
	name   string // of the trace, as the user gave it
	trace  *trace.Trace
	unit   *unit
	limits []int64
	setup  func(policy string, limit int64) sim.Setup
	curves []curve
}

// A curve is a policy's results, one for each of the study's limits.
type curve struct {
	policy  string
	results []sim.Result
}

func newStudy(name string, t *trace.Trace, opts options) *study {
	s := &study{name: name, trace: t, unit: opts.unit, limits: opts.limits, setup: opts.setup}
	if s.limits == nil {
		s.limits = s.unit.suggest(t)
	}
	policies := opts.policies
	if policies == nil {
		policies = []string{"reuse", "lru", "s3fifo", sim.Otter}
		if s.unit == weight {
			policies = append(policies, "gdsf")
		}
	}
	if s.setup(sim.Optimal, 0).Check() == nil && !slices.Contains(policies, sim.Optimal) {
		policies = append(policies, sim.Optimal)
	}
	for _, policy := range policies {
		s.curves = append(s.curves, curve{policy, make([]sim.Result, len(s.limits))})
	}
	return s
}

// operations returns how many operations replay plays in all.
func (s *study) operations() int64 {
	return int64(len(s.trace.Keys)) * int64(len(s.curves)*len(s.limits))
}

// replay fills in the curves, one replay to a core. After a failure it starts no more.
func (s *study) replay(progress *atomic.Int64) error {
	var (
		wg      sync.WaitGroup
		failure atomic.Pointer[error]
		cores   = make(chan struct{}, runtime.GOMAXPROCS(0))
	)
	for i, n := range s.limits {
		for _, c := range s.curves {
			cores <- struct{}{}
			wg.Go(func() {
				defer func() { <-cores }()
				if failure.Load() != nil {
					return
				}
				var err error
				if c.results[i], err = sim.Replay(s.trace, s.setup(c.policy, n), progress); err != nil {
					failure.Store(&err)
				}
			})
		}
	}
	wg.Wait()
	if err := failure.Load(); err != nil {
		return *err
	}
	return nil
}

// A measure is one kind of hit ratio.
type measure struct {
	title, column string
	of            func(sim.Result) float64
	// hasOptimum is false for bytes, where Belady's rule is no bound.
	hasOptimum bool
}

var (
	requestHits = measure{"Request hit ratio (%)", "hit_ratio", func(r sim.Result) float64 { return r.Requests }, true}
	byteHits    = measure{"Byte hit ratio (%)", "byte_hit_ratio", func(r sim.Result) float64 { return r.Bytes }, false}
)

func (m measure) covers(c curve) bool { return m.hasOptimum || c.policy != sim.Optimal }

func (s *study) measures() []measure {
	if s.trace.Sizes == nil || !slices.ContainsFunc(s.curves, byteHits.covers) {
		return []measure{requestHits}
	}
	return []measure{requestHits, byteHits}
}
