package concurrent_test

import (
	"cmp"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/dashcache/dashcache/policy"
)

const (
	historyClients = 6
	historyKeys    = 6 // recorded at a time; the keys that only fill the table are negative
	squeezedLimit  = 3
	squeezePhase   = 2
)

// historyPlan says what a history is taken under.
type historyPlan struct {
	unlimited bool // no limit while the table grows
	weighted  bool
	policy    policy.Factory
	switching bool
	hasher    func(int) uint64
	oneHash   bool // so segments grow, but cannot split
	costed    bool
	// unheard leaves out the listener, so that Compute stores in place too. The
	// model must then take on trust that a key was evicted, cleared or expired.
	unheard bool
	// overwrites makes most calls those that need no lock, so that they meet.
	overwrites bool
	loads      bool
	// Deadlines are microseconds on the real clock. Fake time stands still
	// while any call runs, so it would never pass one in the middle of a write.
	ttl                                time.Duration // the most that single calls name
	lifetime                           time.Duration // Config.TTL
	ttlFunc                            bool          // each value has from one to three lifetimes instead
	idleTTL, refreshAfter, loadTimeout time.Duration
}

func (p historyPlan) expires() bool { return p.ttl != 0 || p.allExpire() }

func (p historyPlan) allExpire() bool { return p.lifetime != 0 || p.idleTTL != 0 }

// skipsLock reports whether overwrites should be able to do without the segment's lock.
func (p historyPlan) skipsLock() bool {
	return (p.policy == nil || p.policy == policy.Reuse()) && p.idleTTL == 0 && p.refreshAfter == 0
}

// valueShape turns the numbers of a history into values, and back.
type valueShape[V comparable] struct {
	wrap   func(int) V
	number func(V) int
}

// A value of one word is overwritten in place, and others by a new entry.
var (
	wordShape = valueShape[int]{func(n int) int { return n }, func(n int) int { return n }}
	wideShape = valueShape[[4]int]{
		func(n int) [4]int { return [4]int{n, -n, 3 * n, 7 * n} },
		func(v [4]int) int {
			if n := v[0]; v != [4]int{n, -n, 3 * n, 7 * n} {
				return tornValue
			}
			return v[0]
		},
	}
)

func TestLinearizable(t *testing.T) {
	const moment = 20 * time.Microsecond
	plans := map[string]historyPlan{
		"no limit":     {unlimited: true},
		"weights":      {weighted: true},
		"switching":    {switching: true},
		"slow lock":    {policy: yieldingFactory{policy.LRU()}, weighted: true},
		"loads":        {loads: true},
		"ttl":          {ttl: moment},
		"idle ttl":     {idleTTL: moment},
		"ttl func":     {lifetime: moment, ttlFunc: true, loads: true},
		"costs":        {costed: true, policy: policy.GDSF()},
		"refreshes":    {loads: true, refreshAfter: moment},
		"load timeout": {loads: true, loadTimeout: 2 * moment},
		"all at once": {
			weighted: true, costed: true, switching: true, loads: true, ttlFunc: true,
			ttl: 10 * moment, lifetime: 5 * moment, idleTTL: 3 * moment, refreshAfter: moment, loadTimeout: 10 * moment,
		},
	}
	for name, hasher := range badHashers {
		plans["hasher "+name] = historyPlan{hasher: hasher, oneHash: name == "constant"}
	}
	checkPlans(t, plans)
}

func TestLinearizableOverwrites(t *testing.T) {
	const moment = 50 * time.Microsecond
	plans := map[string]historyPlan{
		"no limit":          {unlimited: true},
		"evicting":          {},
		"weights":           {weighted: true},
		"costs":             {costed: true},
		"switching":         {switching: true},
		"ttl":               {lifetime: moment},
		"ttl func":          {lifetime: moment, ttlFunc: true},
		"loads":             {lifetime: moment, loads: true},
		"refreshes":         {loads: true, refreshAfter: moment},
		"unheard":           {unheard: true},
		"unheard weights":   {unheard: true, weighted: true},
		"unheard ttl":       {unheard: true, lifetime: moment},
		"unheard switching": {unheard: true, switching: true},
	}
	for name, plan := range plans {
		plan.overwrites = true
		plans[name] = plan
	}
	checkPlans(t, plans)
}

func checkPlans(t *testing.T, plans map[string]historyPlan) {
	for name, plan := range plans {
		t.Run(name+"/word", func(t *testing.T) { checkHistories(t, plan, wordShape) })
		t.Run(name+"/wide", func(t *testing.T) { checkHistories(t, plan, wideShape) })
	}
}

func TestLinearizableUnderEveryPolicy(t *testing.T) {
	for _, f := range allPolicies() {
		t.Run(f.Name()+"/word", func(t *testing.T) { checkHistories(t, historyPlan{policy: f}, wordShape) })
		t.Run(f.Name()+"/wide", func(t *testing.T) { checkHistories(t, historyPlan{policy: f, weighted: true}, wideShape) })
	}
}

// yieldingFactory makes policies that give up the processor with their segment
// locked. That opens, on any number of cores, gaps that are otherwise nanoseconds.
type yieldingFactory struct{ policy.Factory }

func (f yieldingFactory) New(s policy.Segment) policy.Policy { return yieldingPolicy{f.Factory.New(s)} }

type yieldingPolicy struct{ policy.Policy }

func (p yieldingPolicy) Insert(e policy.Entry) {
	if e.Hash%4 == 0 {
		runtime.Gosched()
	}
	p.Policy.Insert(e)
}

func (p yieldingPolicy) Victim(newcomer uint64) int {
	runtime.Gosched()
	return p.Policy.Victim(newcomer)
}

func checkHistories[V comparable](t *testing.T, plan historyPlan, shape valueShape[V]) {
	// With more threads than cores, the kernel stops them at any instruction.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(max(4, runtime.NumCPU())))
	for round := range scaled(4) {
		h := newHistory(t, plan, shape, uint64(round))
		h.take(t)
		for key, steps := range h.stepsByKey() {
			for i := range steps {
				steps[i].lossy = plan.unheard && (plan.expires() || key/historyKeys == squeezePhase)
			}
			if !linearizable(steps) {
				slices.SortFunc(steps, func(a, b timedStep) int { return cmp.Compare(a.call, b.call) })
				t.Fatalf("key %d is not linearizable:\n%v", key, steps)
			}
		}
	}
}
