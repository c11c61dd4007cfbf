package main

import (
	"cmp"
	"container/heap"

	"github.com/dashcache/dashcache/bench/internal/sim"
	"github.com/dashcache/dashcache/bench/internal/trace"
)

// A ranking gives an entry its priority when it is used. The age is the priority of the last victim.
type ranking func(e *entry, age float64) float64

// byRecency leaves the order to the tie-break, which is LRU.
func byRecency(*entry, float64) float64 { return 0 }

func byGDSF(e *entry, age float64) float64 { return age + float64(e.uses)/float64(max(e.size, 1)) }

type entry struct {
	key        uint32
	size, uses int64
	priority   float64
	lastUse    int64
	index      int // in the queue
}

// exact replays a policy under a weight limit with one order over all entries,
// which dashcache's segments only approach.
func exact(rank ranking) func(*trace.Trace, sim.Limit) (sim.Result, error) {
	return func(t *trace.Trace, limit sim.Limit) (sim.Result, error) {
		var (
			entries       = make([]*entry, t.Distinct)
			order         queue
			weight, clock int64
			age           float64
		)
		use := func(e *entry) {
			clock++
			e.uses++
			e.priority, e.lastUse = rank(e, age), clock
		}
		get := func(key uint32) bool {
			e := entries[key]
			if e != nil {
				use(e)
				heap.Fix(&order, e.index)
			}
			return e != nil
		}
		set := func(key uint32, size int64) {
			if size > limit.N {
				return
			}
			for weight += size; weight > limit.N; {
				victim := heap.Pop(&order).(*entry)
				entries[victim.key], weight, age = nil, weight-victim.size, victim.priority
			}
			entries[key] = &entry{key: key, size: size}
			use(entries[key])
			heap.Push(&order, entries[key])
		}
		return sim.Cache{Get: get, Set: set}.Replay(t), nil
	}
}

// A queue is a [heap.Interface] with the next victim on top.
type queue []*entry

func (q queue) Len() int { return len(q) }

func (q queue) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(q[i].priority, q[j].priority), cmp.Compare(q[i].lastUse, q[j].lastUse)) < 0
}

func (q queue) Swap(i, j int) {
	q[i], q[j] = q[j], q[i]
	q[i].index, q[j].index = i, j
}

func (q *queue) Push(e any) {
	e.(*entry).index = len(*q)
	*q = append(*q, e.(*entry))
}

func (q *queue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
