package loader

import "context"

// Load returns the value of a key that missed, from its flight or from a new one.
func (g *Group[K, V, P]) Load(ctx context.Context, hash uint64, key K, load func(context.Context, K) (V, error)) (V, error) {
	var none V
	if load == nil {
		return none, ErrNilLoader
	}
	for {
		if err := ctx.Err(); err != nil {
			return none, err
		}
		s := g.newSingle(ctx, hash, key, load, false)
		value, f := g.joinOrList(&s.flight)
		if f == nil {
			return value, nil
		}

		c := f.call
		if f == &s.flight {
			c.start(s, g.timeout)
			if err := c.awaitAsStarter(ctx, s); err != nil {
				return none, err
			}
		} else if err := c.awaitAsJoiner(ctx); err != nil {
			c.leave()
			return none, err
		}
		switch {
		case !c.failed && f.found:
			return f.value, nil
		case c.err != nil && !c.interrupted:
			return none, c.err
		}
		// Another's call was interrupted, or was a bulk one that left the key out.
	}
}

// Refresh reloads in the background a key that was found with a stale value, unless
// ctx has ended or somebody else has seen to it.
//
// Callers join a refresh only once the old value is gone. It is then a load like
// any other, which they cancel by leaving, so it cannot block the key for good.
func (g *Group[K, V, P]) Refresh(ctx context.Context, hash uint64, key K, value V, load func(context.Context, K) (V, error)) {
	if load == nil || ctx.Err() != nil || !g.store.ClaimRefresh(hash, key) {
		return
	}
	if s := g.newSingle(ctx, hash, key, load, true); g.listRefresh(&s.flight, value) {
		s.call.start(s, g.timeout)
	}
}

// single is a call for one key. With its flight and its context it is one allocation.
type single[K comparable, V, P any] struct {
	call   call
	flight flight[K, V]
	group  *Group[K, V, P]
	load   func(context.Context, K) (V, error)
}

func (g *Group[K, V, P]) newSingle(ctx context.Context, hash uint64, key K, load func(context.Context, K) (V, error), refresh bool) *single[K, V, P] {
	s := &single[K, V, P]{group: g, load: load}
	s.call.init(ctx, g.timeout, refresh)
	s.flight.init(&s.call, hash, key)
	return s
}

func (s *single[K, V, P]) fetch() outcome {
	f := &s.flight
	var err error
	f.value, err = s.load(&s.call.ctx, f.key)
	f.found = err == nil
	return s.call.outcomeOf(err)
}

func (s *single[K, V, P]) quick() bool { return s.group.store.FillsQuickly(s.flight.hash) }

func (s *single[K, V, P]) tryStore() bool {
	f := &s.flight
	return f.Revoked() || !f.found || s.group.store.TryFill(f.hash, f.key, f.value, &f.ticket)
}

func (s *single[K, V, P]) store(outcome) {
	c, f, store := &s.call, &s.flight, s.group.store
	switch {
	case f.Revoked():
	case f.found:
		if prepared := store.Prepare(f.key, f.value); c.commit() {
			store.Fill(f.hash, f.key, f.value, prepared, &f.ticket)
		}
	case c.refresh && c.commit():
		store.Drop(f.hash, f.key, &f.ticket)
	}
}

func (s *single[K, V, P]) retire(failed bool) {
	s.group.retire(&s.flight)
	s.group.store.CountLoad(failed)
}

func (s *single[K, V, P]) notify() { s.flight.runDeferred() }
