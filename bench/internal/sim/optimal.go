package sim

import (
	"container/heap"
	"math"
	"slices"

	"github.com/dashcache/dashcache/bench/internal/trace"
)

// never is the next use of an entry that will not be read again.
const never = math.MaxInt32

// playOptimal follows Belady's rule: evict the entry whose next use is furthest
// away. That may be the one that has just come, since a cache such as otter can
// decline to keep it. The rule is optimal only if every miss is refilled.
func playOptimal(t *trace.Trace, entries int) player {
	next := nextUses(t)
	h := &furthest{place: slices.Repeat([]int32{-1}, t.Distinct)}
	return func(i int) bool {
		r := resident{t.Keys[i], next[i]}
		at := int(h.place[r.key])
		switch {
		case t.Op(i) == trace.Delete:
			if at >= 0 {
				heap.Remove(h, at)
			}
		case at >= 0:
			h.put(at, r)
			heap.Fix(h, at)
		case h.Len() < entries:
			heap.Push(h, r)
		case r.next < h.residents[0].next:
			h.place[h.residents[0].key] = -1
			h.put(0, r)
			heap.Fix(h, 0)
		}
		return at >= 0 && t.Op(i) == trace.Get
	}
}

// nextUses returns, for each operation, the number of the next one on its key if
// that is a read. There is no use in keeping an entry until it is written or deleted.
func nextUses(t *trace.Trace) []int32 {
	next := make([]int32, len(t.Keys))
	upcoming := slices.Repeat([]int32{never}, t.Distinct)
	for i, key := range slices.Backward(t.Keys) {
		if next[i], upcoming[key] = upcoming[key], never; t.Op(i) == trace.Get {
			upcoming[key] = int32(i)
		}
	}
	return next
}

type resident struct {
	key  uint32
	next int32
}

// furthest is a [heap.Interface] with the furthest next use on top.
type furthest struct {
	residents []resident
	place     []int32 // each key's index in residents, or -1
}

func (h *furthest) put(i int, r resident) { h.residents[i], h.place[r.key] = r, int32(i) }

func (h *furthest) Len() int           { return len(h.residents) }
func (h *furthest) Less(i, j int) bool { return h.residents[i].next > h.residents[j].next }

func (h *furthest) Swap(i, j int) {
	a, b := h.residents[i], h.residents[j]
	h.put(i, b)
	h.put(j, a)
}

func (h *furthest) Push(r any) {
	h.residents = append(h.residents, resident{})
	h.put(h.Len()-1, r.(resident))
}

func (h *furthest) Pop() any {
	last := h.residents[h.Len()-1]
	h.residents, h.place[last.key] = h.residents[:h.Len()-1], -1
	return last
}
