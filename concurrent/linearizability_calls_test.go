package concurrent_test

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"time"

	"github.com/dashcache/dashcache/concurrent"
)

// call makes one random call, and records it.
func (h *history[V]) call(c *historyClient, key int) {
	cache, m := h.cache, h.cache.AsMap()
	n := int(h.now())
	value := h.wrap(n)
	read := func(saw int) { h.note(c, key, keyStep{kind: stepRead, saw: saw}) }
	write := func(saw, left int) { h.note(c, key, keyStep{stepWrite, saw, left}) }
	loadOrStore := func(actual V, loaded bool) {
		if loaded {
			read(h.seen(actual, true))
		} else {
			write(noValue, h.seen(actual, true))
		}
	}
	present := map[bool]int{true: someValue, false: noValue}

	switch op := c.rand.IntN(20); {
	case op < 4 && h.loads:
		h.load(c, key, n)
	case op >= 16 && h.ttl != 0:
		switch ttl := 1 + time.Duration(c.rand.Int64N(int64(h.ttl))); op {
		case 16:
			read(present[cache.SetTTL(key, ttl)])
		case 17:
			loadOrStore(cache.GetOrSetWithTTL(key, value, ttl))
		default:
			cache.SetWithTTL(key, value, ttl)
			write(anyValue, n)
		}
	case op == 4:
		read(h.seen(cache.Peek(key)))
	case op == 5:
		read(present[cache.Contains(key)])
	case op == 6:
		cache.Set(key, value)
		write(anyValue, n)
	case op == 7:
		write(h.seen(m.Swap(key, value)), n)
	case op == 8:
		if old, replaced, err := cache.TrySet(key, value); err == nil {
			write(h.seen(old, replaced), n)
		}
	case op == 9:
		write(h.seen(cache.Delete(key)), noValue)
	case op == 10:
		loadOrStore(cache.GetOrSet(key, value))
	case op == 11:
		loadOrStore(m.LoadOrCompute(key, func() V { runtime.Gosched(); return value }))
	case op == 12, op == 13:
		h.compute(c, key, n, computeOps[c.rand.IntN(len(computeOps))], runtime.Gosched)
	case op == 14, op == 15:
		old, found := m.Load(key)
		read(h.seen(old, found))
		switch saw := h.number(old); {
		case !found:
		case op == 14 && m.CompareAndSwap(key, old, value):
			write(saw, n)
		case op == 15 && m.CompareAndDelete(key, old):
			write(saw, noValue)
		default:
			h.note(c, key, keyStep{kind: stepDiffer, saw: saw})
		}
	default:
		read(h.seen(cache.Get(key)))
	}
}

// overwrite makes a call that, if the key is present, should need no lock.
func (h *history[V]) overwrite(c *historyClient, key int) {
	switch n := int(h.now()); c.rand.IntN(8) {
	case 0:
		h.compute(c, key, n, concurrent.OpSet, runtime.Gosched)
	case 1, 2, 3:
		h.compute(c, key, n, concurrent.OpSet, func() {})
	default:
		h.note(c, key, keyStep{stepWrite, h.seen(h.cache.AsMap().Swap(key, h.wrap(n))), n})
	}
}

var computeOps = []concurrent.Op{concurrent.OpKeep, concurrent.OpSet, concurrent.OpSet, concurrent.OpDelete}

func (h *history[V]) compute(c *historyClient, key, n int, op concurrent.Op, work func()) {
	var saw int
	left := h.seen(h.cache.Compute(key, func(old V, found bool) (V, concurrent.Op) {
		saw = h.seen(old, found)
		work()
		return h.wrap(n), op
	}))
	if op == concurrent.OpKeep {
		h.note(c, key, keyStep{kind: stepRead, saw: left})
	} else {
		h.note(c, key, keyStep{stepWrite, saw, left})
		c.steps[len(c.steps)-1].computed = true
	}
}

// historyFlight is the load that one call of GetOrLoad may start. It can outlast the call.
type historyFlight struct {
	key, value int // notFound if the loader says so
	// When the call began, the loader ran, and the call returned having waited for it.
	asked, ran, awaited int64
	timedOut            bool
}

func (h *history[V]) load(c *historyClient, key, n int) {
	f := &historyFlight{key: key, value: n, asked: c.began.Load()}
	if c.rand.IntN(4) == 0 {
		f.value = notFound
	}
	slow := h.loadTimeout != 0 && c.rand.IntN(4) == 0
	value, err := h.cache.GetOrLoad(context.Background(), key, func(ctx context.Context, _ int) (none V, _ error) {
		h.mu.Lock()
		f.ran, h.flights = h.now(), append(h.flights, f)
		h.mu.Unlock()
		if runtime.Gosched(); slow {
			<-ctx.Done()
		}
		if f.value == notFound {
			return none, concurrent.ErrNotFound
		}
		return h.wrap(n), nil
	})
	switch saw := h.seen(value, err == nil); {
	case saw == n:
		f.awaited = h.now()
	case errors.Is(err, concurrent.ErrNotFound), errors.Is(err, context.DeadlineExceeded):
		f.timedOut = errors.Is(err, context.DeadlineExceeded)
		h.note(c, key, keyStep{kind: stepRead, saw: noValue})
	default:
		h.note(c, key, keyStep{kind: stepShare, saw: saw})
	}
}

// loadSteps returns the start of each load, and the landing of each that was stored.
// The others were overruled by a write, or came too late.
func (h *history[V]) loadSteps() (steps []timedStep) {
	begin := stepBegin
	if h.refreshAfter != 0 {
		begin = stepRefresh
	}
	reported := make(map[int]int64)
	for _, r := range h.reports {
		reported[r.saw] = r.ret
	}
	for _, f := range h.flights {
		steps = append(steps, timedStep{keyStep: keyStep{kind: begin, left: f.value}, key: f.key, call: f.asked, ret: f.ran})
		// One that timed out gets no landing, so no order can explain its value.
		if at, stored := reported[f.value]; stored && !f.timedOut {
			steps = append(steps, timedStep{keyStep: keyStep{kind: stepLand, left: f.value}, key: f.key, call: f.ran, ret: cmp.Or(f.awaited, at)})
		}
	}
	return steps
}

// stepsByKey joins the clients' steps with the loaders' and the listener's.
func (h *history[V]) stepsByKey() map[int][]timedStep {
	h.mu.Lock()
	defer h.mu.Unlock()
	steps, deleted := append(h.loadSteps(), h.watched...), make(map[int]bool)
	for i := range h.clients {
		steps = append(steps, h.clients[i].steps...)
	}
	for _, s := range steps {
		if s.kind == stepWrite && s.left == noValue {
			deleted[s.saw] = true
		}
	}
	for _, r := range h.reports {
		if r.cause == concurrent.Replaced || r.cause == concurrent.Deleted && deleted[r.saw] {
			continue // a client's step, or a landing, says so
		}
		if r.cause == concurrent.Deleted && r.ret < h.squeezed {
			r.kind = stepRetract // nothing was cleared by then
		}
		steps = append(steps, r.timedStep)
	}
	byKey := make(map[int][]timedStep)
	for _, s := range steps {
		byKey[s.key] = append(byKey[s.key], s)
	}
	return byKey
}
